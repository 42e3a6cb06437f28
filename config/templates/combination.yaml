# yaml-language-server: $schema=../study.schema.json
# A new drug with an approved one: designs that search the grid, beside a 3+3 along one path.
name: combination
seed: 1
trials: 2000
sample_sizes: [42] # the most patients; the 3+3 ends by its own rule
safeguards: standard # five rules that make any design fit for patients

trial:
  doses: # any two names; an amount of 0 would be the other drug alone
    new: [10, 20, 40]
    partner: [100, 200, 300, 400]
  left_out: [[40, 400]] # pairs that will never be given
  dose_unit: mg
  start_dose: [10, 100]
  time_unit: day
  windows: {dlt: 28}
  limits: {dlt: 0.30} # the target, and the limit that the safeguards test
  cohort_size: 3
  accrual: {pattern: poisson, mean_gap: 10} # three patients a month, on average

# A row for each dose of the first drug, and a column for each dose of the second.
# `dosefind check` shows which pairs are correct, and which are overdoses.
scenarios:
  all-too-toxic:
    dlt:
      - [0.50, 0.56, 0.62, 0.68]
      - [0.58, 0.64, 0.70, 0.76]
      - [0.66, 0.72, 0.78, null]
  low:
    dlt:
      - [0.12, 0.30, 0.45, 0.55]
      - [0.30, 0.46, 0.56, 0.65]
      - [0.48, 0.58, 0.68, null]
  expected:
    dlt:
      - [0.04, 0.08, 0.15, 0.30]
      - [0.08, 0.16, 0.30, 0.46]
      - [0.16, 0.30, 0.48, null]
  new-drug-drives:
    dlt:
      - [0.03, 0.05, 0.07, 0.10]
      - [0.12, 0.15, 0.18, 0.30]
      - [0.45, 0.50, 0.55, null]
  all-safe:
    dlt:
      - [0.01, 0.02, 0.04, 0.07]
      - [0.02, 0.05, 0.09, 0.22]
      - [0.05, 0.10, 0.22, null]

designs:
  boin: {method: boin}
  pocrm: {method: pocrm}
  blrm:
    method: blrm
    reference_doses: [40, 400]
    # Each drug alone, at its reference dose. `dosefind check` shows what the priors imply.
    prior_a: {guess: 0.1} # a weak prior for the new drug
    prior_b: {mean: [-2.5, 0], sd: [0.5, 0.5]} # the partner is known: a risk of 3% to 18%
    cuts: [0.20, 0.35] # under-dosing, the target interval, over-dosing
    max_over: 0.25 # overdose control
  3+3: # a design for one drug needs a path, from low to high
    method: 3+3
    path: [[10, 100], [10, 200], [20, 200], [20, 300], [40, 300]]
