# Zhang, Cao, Zhang, Jin and Zang (2020), Biometrics, doi:10.1111/biom.13347, section 3.
#
#   table 2   weibull-70: da, odo, old        table 5   weibull-70: da-normal-gamma
#   table 3   uniform-70: da                  table 6   weibull-30: da, odo, old
#   table 4   weibull-70: da-6-pieces         figures S2 to S4   weibull-70: da, full
#
# The `conduct` table has the counts of each event, the sample size and the duration.
published: published/zhang-2020.csv
seed: 1
trials: 5000 # as in the paper
safeguards: none # as in the paper
sample_sizes: [60]

trial:
  doses: [1, 2, 3, 4, 5] # the model uses only the levels
  time_unit: month
  windows: {dlt: 3, progression: 3}
  limits: {dlt: 0.25, progression: 0.6}
  cohort_size: 3
  accrual: {pattern: fixed, mean_gap: 0.6666666666666666, together: always} # a cohort in 2 months

scenarios: scenarios/zhang-2020.csv

variants: # the share of the events that occur before the next cohort arrives
  weibull-70:
    onset: {distribution: weibull, early_share: 0.7, early_time: 2}
  uniform-70:
    onset: {distribution: uniform, early_share: 0.7, early_time: 2}
    scenarios: [s1, s3, s5, s7]
    designs: [da]
  weibull-30:
    onset: {distribution: weibull, early_share: 0.3, early_time: 2}
    scenarios: [s1, s2, s3, s4]
    designs: [da, odo, old]

designs:
  da: {method: competing-risks}
  odo: {method: competing-risks, pending: observed-only}
  old: {method: competing-risks, pending: one-level-down}
  da-6-pieces: {method: competing-risks, pieces: 6}
  da-normal-gamma: {method: competing-risks, prior: normal-gamma}
  full: {method: competing-risks, pending: full-follow-up, accrual: {mean_gap: 1}} # every 3 months
