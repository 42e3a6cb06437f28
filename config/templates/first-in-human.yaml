# yaml-language-server: $schema=../study.schema.json
# A first-in-human trial of one drug with a 28-day DLT window: four usual designs side by side.
name: first-in-human
seed: 1
trials: 2000
sample_sizes: [36] # the most patients; the 3+3 ends by its own rule
safeguards: standard # five rules that make any design fit for patients

trial:
  doses: [5, 10, 20, 40, 60, 90, 120]
  dose_unit: mg
  start_dose: 5 mg
  time_unit: day
  windows: {dlt: 28}
  limits: {dlt: 0.30} # the target, and the limit that the safeguards test
  cohort_size: 3
  accrual: {pattern: poisson, mean_gap: 10} # three patients a month, on average

# The correct dose is the highest whose true DLT probability is within the limit.
scenarios:
  all-too-toxic: {dlt: [0.50, 0.58, 0.65, 0.72, 0.78, 0.82, 0.86]}
  low: {dlt: [0.10, 0.27, 0.45, 0.58, 0.66, 0.74, 0.80]}
  expected: {dlt: [0.02, 0.05, 0.12, 0.27, 0.44, 0.56, 0.66]}
  steep: {dlt: [0.01, 0.02, 0.04, 0.08, 0.22, 0.55, 0.75]}
  all-safe: {dlt: [0.01, 0.02, 0.03, 0.05, 0.08, 0.13, 0.24]}

variants:
  with-dropout: {dropout: 0.1} # one patient in ten proves unevaluable

designs:
  3+3: {method: 3+3, de_escalate: true}
  boin:
    method: boin
    titration: {until_dose: 20 mg} # single patients until the first DLT or this dose
    stop_on_stay: 18
  tite-boin:
    method: tite-boin
    titration: {until_dose: 20 mg}
    stop_on_stay: 18
  blrm:
    method: blrm
    reference_dose: 60
    # A guess of 25% at 60 mg, and a start dose that is very probably safe. Put your own knowledge
    # here: under the default prior, which is vaguer, one DLT in a single patient can end the trial.
    prior: {mean: [-1.1, 0.2], sd: [1.25, 0.5]}
    cuts: [0.16, 0.33] # under-dosing, the target interval, over-dosing
    max_over: 0.25 # overdose control
    increments: {by_dose: {from: [0, 40], values: [1, 0.5]}} # doubling, then 50% from 40 mg
    cohort_sizes:
      by_dose: {from: [0, 20], values: [1, 3]}
      by_dlts: {from: [0, 1], values: [1, 3]}
    declare: {at_dose: 9, dlts: 1, target: 0.5, patients: 21}
