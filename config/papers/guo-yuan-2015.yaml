# Guo and Yuan (2015), Statistics in Medicine 34, 1721-1732: tables 1 to 5.
published: published/guo-yuan-2015.csv
trials: 1000
safeguards: none # as in the paper
sample_sizes: [51]

trial:
  doses: [0.1, 0.3, 0.5, 0.7, 0.9]
  time_unit: month
  windows: {dlt: 0, response: 3}
  limits: {dlt: 0.30, response: 0.25}
  accrual: {pattern: poisson, mean_gap: 0.333333333, together: always}
  cohort_size: 3

designs:
  proposed: {method: frailty-dropout}
  # EffTox's model with vague priors, under the proposed design's dose rule.
  efftox-1: &efftox
    method: efftox
    dropouts: failure
    dose_scale: amount
    positive_slopes: true
    prior:
      dlt_intercept: [0, 10]
      dlt_slope: [0, 10]
      response_intercept: [0, 10]
      response_slope: [0, 10]
      response_quadratic: [0, 10]
      association: none
    contour: none
    start_up: step-back
    efficacy_cutoff: {start: 0.035, rise: 0.085}
    safety_cutoff: {start: 0.035, rise: 0.095}
    escalation_cutoff: 0.5
    assign_from: tried
    select_from: tried
  efftox-2:
    <<: *efftox
    dropouts: discard

scenarios:
  s1:
    response: [0.42, 0.45, 0.46, 0.47, 0.48]
    dlt: [0.05, 0.45, 0.65, 0.75, 0.85]
  s2:
    response: [0.41, 0.48, 0.56, 0.63, 0.70]
    dlt: [0.03, 0.13, 0.45, 0.77, 0.89]
  s3:
    response: [0.30, 0.36, 0.43, 0.51, 0.60]
    dlt: [0.01, 0.05, 0.17, 0.45, 0.77]
  s4:
    response: [0.21, 0.26, 0.32, 0.38, 0.46]
    dlt: [0.01, 0.04, 0.10, 0.23, 0.47]
  s5:
    response: [0.11, 0.17, 0.24, 0.34, 0.45]
    dlt: [0.03, 0.04, 0.04, 0.05, 0.06]
  s6:
    response: [0.40, 0.40, 0.40, 0.40, 0.40]
    dlt: [0.03, 0.30, 0.50, 0.65, 0.80]
  s7:
    response: [0.12, 0.30, 0.57, 0.30, 0.12]
    dlt: [0.03, 0.04, 0.04, 0.05, 0.06]
  s8:
    response: [0.27, 0.52, 0.30, 0.24, 0.20]
    dlt: [0.02, 0.03, 0.05, 0.06, 0.07]
  s9:
    response: [0.01, 0.02, 0.03, 0.04, 0.05]
    dlt: [0.01, 0.01, 0.01, 0.01, 0.30]
  s10:
    response: [0.10, 0.30, 0.05, 0.05, 0.05]
    dlt: [0.01, 0.01, 0.01, 0.01, 0.30]
  interaction-1:
    response: [0.24, 0.28, 0.32, 0.43, 0.57]
    dlt: [0.01, 0.04, 0.10, 0.23, 0.47]
    # The paper does not print its interactions: these ratios are a choice.
    response_after_dlt: &interaction [0.5, 0.7, 1, 1.4, 2]
  interaction-2:
    response: [0.13, 0.32, 0.59, 0.33, 0.15]
    dlt: [0.02, 0.04, 0.08, 0.13, 0.21]
    response_after_dlt: *interaction

variants:
  # The paper does not print how much a DLT hastens dropout; 5 is inferred from its results.
  dropout-30:
    dropout: &dropout-30 {rate: 0.3, frailty_variance: 3.5, after_dlt: 5}
  dropout-50:
    scenarios: [s1, s2, s3, s4, s5, s6, s7, s8, s9, s10]
    dropout: {rate: 0.5, frailty_variance: 3.5, after_dlt: 5}
  dropout-0:
    scenarios: [s1, s2, s3]
    dropout: {rate: 0, frailty_variance: 3.5}

  # Nor does it print these shapes. A log-logistic hazard with a shape above 1 rises and then
  # falls: at 4 it rises over most of the window, and at 1.5 it peaks early.
  weibull-response-increasing-dropout-increasing:
    <<: &sensitivity {scenarios: [s1, s2], designs: [proposed], dropout: *dropout-30}
    onset:
      response: {distribution: weibull, shape: 2}
      dropout: {distribution: weibull, shape: 2}
  weibull-response-increasing-dropout-decreasing:
    <<: *sensitivity
    onset:
      response: {distribution: weibull, shape: 2}
      dropout: {distribution: weibull, shape: 0.5}
  weibull-response-decreasing-dropout-increasing:
    <<: *sensitivity
    onset:
      response: {distribution: weibull, shape: 0.5}
      dropout: {distribution: weibull, shape: 2}
  weibull-response-decreasing-dropout-decreasing:
    <<: *sensitivity
    onset:
      response: {distribution: weibull, shape: 0.5}
      dropout: {distribution: weibull, shape: 0.5}
  log-logistic-response-increasing-dropout-increasing:
    <<: *sensitivity
    onset:
      response: {distribution: log-logistic, shape: 4}
      dropout: {distribution: log-logistic, shape: 4}
  log-logistic-response-decreasing-dropout-increasing:
    <<: *sensitivity
    onset:
      response: {distribution: log-logistic, shape: 0.7}
      dropout: {distribution: log-logistic, shape: 4}
  log-logistic-response-hump-dropout-increasing:
    <<: *sensitivity
    onset:
      response: {distribution: log-logistic, shape: 1.5}
      dropout: {distribution: log-logistic, shape: 4}
