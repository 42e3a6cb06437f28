# yaml-language-server: $schema=study.schema.json
# The default study: the dose-reduction design beside the usual ones. README.md explains each key.
name: default
seed: 1
trials: 1000
sample_sizes: [30, 60]
safeguards: standard

trial:
  doses: [10, 20, 40, 65, 100]
  time_unit: week
  windows: {dlt: 52, reduction: 52}
  limits: {dlt: 0.20, reduction: 0.40}
  accrual: {pattern: poisson, mean_gap: 1.43}

scenarios:
  low:
    dlt: [0.11, 0.20, 0.33, 0.46, 0.58]
    reduction: [0.23, 0.40, 0.56, 0.65, 0.70]
  middle:
    dlt: [0.06, 0.11, 0.20, 0.30, 0.40]
    reduction: [0.14, 0.25, 0.40, 0.54, 0.63]
    onset: {distribution: weibull, shape: 0.8}
    tumor: {shrinkage: [25, 45, 58, 64, 66], regrowth: medium} # percent, at the nadir
  high:
    dlt: [0.02, 0.04, 0.08, 0.13, 0.20]
    reduction: [0.05, 0.10, 0.19, 0.29, 0.40]
  reductions-first: # reductions, not DLTs, set the limit
    dlt: [0.03, 0.06, 0.11, 0.19, 0.28]
    reduction: [0.22, 0.39, 0.58, 0.70, 0.76]

efficacy: # for the scenarios with a tumor
  selection: {min_response_rate: 0.20}

designs:
  tolerability: {method: tolerability}
  illness-death: {method: illness-death}
  tite-crm: {method: tite-crm, skeleton: [0.05, 0.12, 0.20, 0.30, 0.50]}
  boin: {method: boin, cohort_size: 3}
  benchmark: {method: optimal-benchmark}
