# Helman (2023), chapter 5: tables 5.3, 5.6 and 5.7. The dissertation shows one artificial trial for
# each degree of regrowth and does not publish its data, so this study simulates trials of the same
# kind and shows the tables' pattern. Read efficacy_estimands and efficacy_selection.
seed: 1
trials: 5000
safeguards: none # as in the paper
sample_sizes: [18]

trial:
  doses: [1, 2, 3]
  time_unit: week
  windows: {dlt: 48, reduction: 48}
  # The illustration puts six patients on each dose and finds all three safe. A DLT limit that no
  # dose can exceed makes the design below do the same.
  limits: {dlt: 0.99}
  cohort_size: 6

scenarios:
  small-regrowth: &illustration
    dlt: [0, 0.17, 0.33] # 0, 1 and 2 of the illustration's six patients
    reduction: [0.17, 0.33, 0.50] # 1, 2 and 3
    tumor: &tumor
      shrinkage: [15, 50, 65] # assumed: best changes near table 5.7's
      regrowth: small
      dropout: 0.33 # 2 of six
  medium-regrowth: {<<: *illustration, tumor: {<<: *tumor, regrowth: medium}}
  large-regrowth: {<<: *illustration, tumor: {<<: *tumor, regrowth: large}}

efficacy:
  visits: [8, 16, 24, 32, 40, 48]
  follow_up: 48 # the dropout above includes the end of the trial
  cutoffs: {complete: -80, partial: -30, progressive: 0}
  imputations: 20
  after_dlt: lowest

variants: # the same trials, under each of the dissertation's two targets
  response-rate:
    efficacy: {selection: {summary: response_rate, min_response_rate: 0.5}}
  mean-change:
    efficacy: {selection: {summary: mean_change, min_shrinkage: 30}}

designs:
  six-per-dose: {method: tite-crm, skeleton: [0.05, 0.17, 0.33]}
