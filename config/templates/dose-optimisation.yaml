# yaml-language-server: $schema=../study.schema.json
# Escalation with backfill, and then a randomised comparison of two doses.
name: dose-optimisation
seed: 1
trials: 2000
sample_sizes: [30] # the escalation's patients; backfill and the arms come on top
safeguards: standard # five rules that make any design fit for patients

trial:
  doses: [25, 50, 100, 200, 300]
  dose_unit: mg
  time_unit: week
  windows: {dlt: 4, response: 8}
  limits: {dlt: 0.30, response: 0.15} # a ceiling and a floor
  cohort_size: 3
  accrual: {pattern: poisson, mean_gap: 1}

# The best dose has the highest true utility among those within the limits.
correct:
  rule: highest-utility
  utilities: {response: 100, both: 50, neither: 30, dlt: 0}

scenarios:
  plateau: # the dose below the MTD works as well, and is safer
    dlt: [0.03, 0.06, 0.10, 0.27, 0.48]
    response: [0.10, 0.25, 0.45, 0.45, 0.45]
  rising: # the MTD is the best dose
    dlt: [0.03, 0.06, 0.12, 0.25, 0.48]
    response: [0.05, 0.12, 0.25, 0.50, 0.55]
  early-plateau: # the best dose is two below the MTD
    dlt: [0.02, 0.04, 0.14, 0.27, 0.48]
    response: [0.20, 0.45, 0.45, 0.45, 0.45]

designs:
  escalation-only: {method: boin, stop_on_stay: 12}
  arms-of-20:
    method: boin
    stop_on_stay: 12
    backfill: {cap: 12, needs: response}
    compare: {doses: 2, patients: 20, choose: utility}
  arms-of-30:
    method: boin
    stop_on_stay: 12
    backfill: {cap: 12, needs: response}
    compare: {doses: 2, patients: 30, choose: utility}
