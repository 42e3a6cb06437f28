# yaml-language-server: $schema=../study.schema.json
# Two drugs that are taken for months, judged by dose reductions as well as DLTs.
name: tolerability-combination
seed: 1
trials: 500
sample_sizes: [42]
safeguards: standard

trial:
  doses:
    new: [10, 20, 40]
    partner: [100, 200, 300]
  dose_unit: mg
  time_unit: week
  windows: {dlt: 24, reduction: 24}
  limits: {dlt: 0.20, reduction: 0.40}
  accrual: {pattern: poisson, mean_gap: 2}

# A row for each dose of the first drug, and a column for each dose of the second.
scenarios:
  both-matter:
    dlt:
      - [0.04, 0.08, 0.19]
      - [0.09, 0.19, 0.33]
      - [0.30, 0.40, 0.52]
    reduction:
      - [0.12, 0.22, 0.39]
      - [0.24, 0.39, 0.55]
      - [0.52, 0.60, 0.68]
  reductions-first: # every pair is within the DLT limit
    dlt:
      - [0.02, 0.04, 0.07]
      - [0.04, 0.07, 0.12]
      - [0.06, 0.10, 0.16]
    reduction:
      - [0.08, 0.12, 0.18]
      - [0.25, 0.30, 0.38]
      - [0.60, 0.66, 0.72]

designs:
  tolerability: {method: tolerability}
  pocrm: {method: pocrm} # sees only DLTs, and waits for each one's window
