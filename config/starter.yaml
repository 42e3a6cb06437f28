# yaml-language-server: $schema=study.schema.json
# A study runs each design on each scenario at each sample size.
name: example # results go to results/example/
seed: 1
trials: 500 # simulated trials in each cell; raise it later, and only the new ones run
sample_sizes: [30]
safeguards: standard # five rules that make any design fit for patients

trial:
  doses: [10, 20, 40, 65, 100] # amounts, ascending; dose levels count from 1
  dose_unit: mg
  time_unit: week
  windows: {dlt: 24, reduction: 24} # how long each outcome is watched for
  limits: {dlt: 0.20, reduction: 0.40} # the highest acceptable probabilities
  accrual: {pattern: poisson, mean_gap: 2} # a patient every two weeks, on average

# What may be true: each dose's probability of each outcome within its window.
# The correct dose is the highest within every limit.
scenarios:
  middle:
    dlt: [0.06, 0.11, 0.20, 0.30, 0.40]
    reduction: [0.14, 0.25, 0.40, 0.54, 0.63]
  reductions-first:
    dlt: [0.03, 0.06, 0.11, 0.19, 0.28]
    reduction: [0.22, 0.39, 0.58, 0.70, 0.76]
    onset: {distribution: weibull, shape: 0.8} # events tend to come early

# Variants repeat the scenarios with a change, for a sensitivity analysis.
# variants:
#   no-dropout: {}
#   dropout: {dropout: 0.2}

designs:
  tolerability: {method: tolerability} # models dose reductions as well as DLTs
  illness-death: # the published design for the same outcomes
    method: illness-death
    prior: {best_guess: 3, give_or_take: 2} # `dosefind check` shows what this implies
  tite-crm: {method: tite-crm}
  boin: {method: boin, cohort_size: 3}
