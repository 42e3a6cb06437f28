# yaml-language-server: $schema=../study.schema.json
# Helman (2023), chapter 4: 72 scenarios, the six model and rule combinations, three comparators.
# Scenarios are named by hazard, number, and the limits for reduction and DLT in percent. Their
# hazards are those of appendix A. Scenario 7 has no safe dose; the dissertation counts dose 1.
trials: 1000
safeguards: none # as in the paper
sample_sizes: [30, 60, 100]

trial:
  doses: [10, 20, 40, 65, 100]
  time_unit: week
  windows: {dlt: 52, reduction: 52}
  limits: {dlt: 0.2, reduction: 0.4}
  accrual: {pattern: poisson, mean_gap: 1.4286} # ten days

designs:
  constant-total-distance: &constant
    method: illness-death
    hazard: constant
    assign: total-distance
    select: total-distance
    max_step: none
  constant-mutd: {<<: *constant, select: mutd}
  constant-weighted: {<<: *constant, assign: weighted-total-distance, select: weighted-total-distance}
  weibull-total-distance: &weibull {<<: *constant, hazard: weibull}
  weibull-mutd: {<<: *weibull, select: mutd}
  weibull-weighted-mutd: {<<: *weibull, assign: weighted-total-distance, select: mutd}
  tite-crm:
    method: tite-crm
    skeleton: [0.05, 0.12, 0.20, 0.30, 0.50]
    prior_sd: 1.2247 # variance 1.5
    final_analysis: next-arrival
  crm-mc: {method: crm-mc, skeleton: &lee [0.14005, 0.25, 0.3762, 0.50185, 0.61495]}
  tite-crm-mc: {method: tite-crm-mc, skeleton: *lee, final_analysis: next-arrival}

scenarios:
  constant-s1-40-20:
    hazards: {lambda1: 0.111, lambda2: 0.038, beta1: -0.5}
  constant-s1-50-30:
    hazards: {lambda1: 0.162, lambda2: 0.058, beta1: -0.5}
    limits: {dlt: 0.3, reduction: 0.5}
  constant-s2-40-20:
    hazards: {lambda1: 0.029, lambda2: 0.011, beta1: -0.5}
  constant-s2-50-30:
    hazards: {lambda1: 0.042, lambda2: 0.0175, beta1: -0.5}
    limits: {dlt: 0.3, reduction: 0.5}
  constant-s3-40-20:
    hazards: {lambda1: 0.0113, lambda2: 0.0045, beta1: -0.5}
  constant-s3-50-30:
    hazards: {lambda1: 0.017, lambda2: 0.0074, beta1: -0.5}
    limits: {dlt: 0.3, reduction: 0.5}
  constant-s4-40-20:
    hazards: {lambda1: 0.062, lambda2: 0.04, beta1: -0.5}
  constant-s4-50-30:
    hazards: {lambda1: 0.1, lambda2: 0.061, beta1: -0.5}
    limits: {dlt: 0.3, reduction: 0.5}
  constant-s5-40-20:
    hazards: {lambda1: 0.0156, lambda2: 0.0108, beta1: -0.5}
  constant-s5-50-30:
    hazards: {lambda1: 0.0255, lambda2: 0.0175, beta1: -0.5}
    limits: {dlt: 0.3, reduction: 0.5}
  constant-s6-40-20:
    hazards: {lambda1: 0.0063, lambda2: 0.0045, beta1: -0.5}
  constant-s6-50-30:
    hazards: {lambda1: 0.0105, lambda2: 0.0073, beta1: -0.5}
    limits: {dlt: 0.3, reduction: 0.5}
  constant-s7-40-20:
    hazards: {lambda1: 0.174, lambda2: 0.036, beta1: -0.5}
    correct_doses: [1]
  constant-s7-50-30:
    hazards: {lambda1: 0.248, lambda2: 0.0545, beta1: -0.5}
    limits: {dlt: 0.3, reduction: 0.5}
    correct_doses: [1]
  constant-s8-40-20:
    hazards: {lambda1: 0.0447, lambda2: 0.011, beta1: -0.5}
  constant-s8-50-30:
    hazards: {lambda1: 0.066, lambda2: 0.0177, beta1: -0.5}
    limits: {dlt: 0.3, reduction: 0.5}
  constant-s9-40-20:
    hazards: {lambda1: 0.0181, lambda2: 0.0047, beta1: -0.5}
  constant-s9-50-30:
    hazards: {lambda1: 0.027, lambda2: 0.0077, beta1: -0.5}
    limits: {dlt: 0.3, reduction: 0.5}
  large-decreasing-s1-40-20:
    hazards: {alpha: 0.5, lambda1: 0.068, lambda2: 0.029, <<: &cox {form: cox-weibull, beta0: -0.5, beta1: 2, dose_scale: [0.1, 0.2, 0.4, 0.6, 0.7], below_lowest: 0.05}}
  large-decreasing-s1-50-30:
    hazards: {alpha: 0.5, lambda1: 0.104, lambda2: 0.049, <<: *cox}
    limits: {dlt: 0.3, reduction: 0.5}
  large-decreasing-s2-40-20:
    hazards: {alpha: 0.5, lambda1: 0.037, lambda2: 0.0165, <<: *cox}
  large-decreasing-s2-50-30:
    hazards: {alpha: 0.5, lambda1: 0.057, lambda2: 0.028, <<: *cox}
    limits: {dlt: 0.3, reduction: 0.5}
  large-decreasing-s3-40-20:
    hazards: {alpha: 0.5, lambda1: 0.0202, lambda2: 0.0087, <<: *cox}
  large-decreasing-s3-50-30:
    hazards: {alpha: 0.5, lambda1: 0.031, lambda2: 0.015, <<: *cox}
    limits: {dlt: 0.3, reduction: 0.5}
  large-decreasing-s4-40-20:
    hazards: {alpha: 0.5, lambda1: 0.0374, lambda2: 0.0275, <<: *cox}
  large-decreasing-s4-50-30:
    hazards: {alpha: 0.5, lambda1: 0.0613, lambda2: 0.0454, <<: *cox}
    limits: {dlt: 0.3, reduction: 0.5}
  large-decreasing-s5-40-20:
    hazards: {alpha: 0.5, lambda1: 0.0204, lambda2: 0.0153, <<: *cox}
  large-decreasing-s5-50-30:
    hazards: {alpha: 0.5, lambda1: 0.034, lambda2: 0.026, <<: *cox}
    limits: {dlt: 0.3, reduction: 0.5}
  large-decreasing-s6-40-20:
    hazards: {alpha: 0.5, lambda1: 0.0112, lambda2: 0.0082, <<: *cox}
  large-decreasing-s6-50-30:
    hazards: {alpha: 0.5, lambda1: 0.0185, lambda2: 0.0139, <<: *cox}
    limits: {dlt: 0.3, reduction: 0.5}
  large-decreasing-s7-40-20:
    hazards: {alpha: 0.5, lambda1: 0.1085, lambda2: 0.031, <<: *cox}
    correct_doses: [1]
  large-decreasing-s7-50-30:
    hazards: {alpha: 0.5, lambda1: 0.167, lambda2: 0.052, <<: *cox}
    limits: {dlt: 0.3, reduction: 0.5}
    correct_doses: [1]
  large-decreasing-s8-40-20:
    hazards: {alpha: 0.5, lambda1: 0.06, lambda2: 0.0178, <<: *cox}
  large-decreasing-s8-50-30:
    hazards: {alpha: 0.5, lambda1: 0.093, lambda2: 0.031, <<: *cox}
    limits: {dlt: 0.3, reduction: 0.5}
  large-decreasing-s9-40-20:
    hazards: {alpha: 0.5, lambda1: 0.0326, lambda2: 0.0093, <<: *cox}
  large-decreasing-s9-50-30:
    hazards: {alpha: 0.5, lambda1: 0.0504, lambda2: 0.0161, <<: *cox}
    limits: {dlt: 0.3, reduction: 0.5}
  small-decreasing-s1-40-20:
    hazards: {alpha: 0.8, lambda1: 0.0206, lambda2: 0.0088, <<: *cox}
  small-decreasing-s1-50-30:
    hazards: {alpha: 0.8, lambda1: 0.0315, lambda2: 0.0148, <<: *cox}
    limits: {dlt: 0.3, reduction: 0.5}
  small-decreasing-s2-40-20:
    hazards: {alpha: 0.8, lambda1: 0.0113, lambda2: 0.005, <<: *cox}
  small-decreasing-s2-50-30:
    hazards: {alpha: 0.8, lambda1: 0.0175, lambda2: 0.0087, <<: *cox}
    limits: {dlt: 0.3, reduction: 0.5}
  small-decreasing-s3-40-20:
    hazards: {alpha: 0.8, lambda1: 0.0062, lambda2: 0.0027, <<: *cox}
  small-decreasing-s3-50-30:
    hazards: {alpha: 0.8, lambda1: 0.0095, lambda2: 0.0045, <<: *cox}
    limits: {dlt: 0.3, reduction: 0.5}
  small-decreasing-s4-40-20:
    hazards: {alpha: 0.8, lambda1: 0.0114, lambda2: 0.0084, <<: *cox}
  small-decreasing-s4-50-30:
    hazards: {alpha: 0.8, lambda1: 0.0188, lambda2: 0.014, <<: *cox}
    limits: {dlt: 0.3, reduction: 0.5}
  small-decreasing-s5-40-20:
    hazards: {alpha: 0.8, lambda1: 0.0062, lambda2: 0.0046, <<: *cox}
  small-decreasing-s5-50-30:
    hazards: {alpha: 0.8, lambda1: 0.0103, lambda2: 0.0078, <<: *cox}
    limits: {dlt: 0.3, reduction: 0.5}
  small-decreasing-s6-40-20:
    hazards: {alpha: 0.8, lambda1: 0.0034, lambda2: 0.0025, <<: *cox}
  small-decreasing-s6-50-30:
    hazards: {alpha: 0.8, lambda1: 0.0056, lambda2: 0.0042, <<: *cox}
    limits: {dlt: 0.3, reduction: 0.5}
  small-decreasing-s7-40-20:
    hazards: {alpha: 0.8, lambda1: 0.0332, lambda2: 0.0094, <<: *cox}
    correct_doses: [1]
  small-decreasing-s7-50-30:
    hazards: {alpha: 0.8, lambda1: 0.0508, lambda2: 0.0159, <<: *cox}
    limits: {dlt: 0.3, reduction: 0.5}
    correct_doses: [1]
  small-decreasing-s8-40-20:
    hazards: {alpha: 0.8, lambda1: 0.0183, lambda2: 0.0054, <<: *cox}
  small-decreasing-s8-50-30:
    hazards: {alpha: 0.8, lambda1: 0.0288, lambda2: 0.0097, <<: *cox}
    limits: {dlt: 0.3, reduction: 0.5}
  small-decreasing-s9-40-20:
    hazards: {alpha: 0.8, lambda1: 0.01, lambda2: 0.0028, <<: *cox}
  small-decreasing-s9-50-30:
    hazards: {alpha: 0.8, lambda1: 0.0154, lambda2: 0.0049, <<: *cox}
    limits: {dlt: 0.3, reduction: 0.5}
  small-increasing-s1-40-20:
    hazards: {alpha: 1.1, lambda1: 0.0063, lambda2: 0.0027, <<: *cox}
  small-increasing-s1-50-30:
    hazards: {alpha: 1.1, lambda1: 0.0097, lambda2: 0.0046, <<: *cox}
    limits: {dlt: 0.3, reduction: 0.5}
  small-increasing-s2-40-20:
    hazards: {alpha: 1.1, lambda1: 0.00345, lambda2: 0.00153, <<: *cox}
  small-increasing-s2-50-30:
    hazards: {alpha: 1.1, lambda1: 0.0054, lambda2: 0.0026, <<: *cox}
    limits: {dlt: 0.3, reduction: 0.5}
  small-increasing-s3-40-20:
    hazards: {alpha: 1.1, lambda1: 0.0019, lambda2: 0.00082, <<: *cox}
  small-increasing-s3-50-30:
    hazards: {alpha: 1.1, lambda1: 0.0029, lambda2: 0.00138, <<: *cox}
    limits: {dlt: 0.3, reduction: 0.5}
  small-increasing-s4-40-20:
    hazards: {alpha: 1.1, lambda1: 0.00345, lambda2: 0.00255, <<: *cox}
  small-increasing-s4-50-30:
    hazards: {alpha: 1.1, lambda1: 0.0058, lambda2: 0.0043, <<: *cox}
    limits: {dlt: 0.3, reduction: 0.5}
  small-increasing-s5-40-20:
    hazards: {alpha: 1.1, lambda1: 0.0019, lambda2: 0.0014, <<: *cox}
  small-increasing-s5-50-30:
    hazards: {alpha: 1.1, lambda1: 0.00315, lambda2: 0.0024, <<: *cox}
    limits: {dlt: 0.3, reduction: 0.5}
  small-increasing-s6-40-20:
    hazards: {alpha: 1.1, lambda1: 0.00104, lambda2: 0.00077, <<: *cox}
  small-increasing-s6-50-30:
    hazards: {alpha: 1.1, lambda1: 0.00173, lambda2: 0.0013, <<: *cox}
    limits: {dlt: 0.3, reduction: 0.5}
  small-increasing-s7-40-20:
    hazards: {alpha: 1.1, lambda1: 0.0101, lambda2: 0.00284, <<: *cox}
    correct_doses: [1]
  small-increasing-s7-50-30:
    hazards: {alpha: 1.1, lambda1: 0.0156, lambda2: 0.0049, <<: *cox}
    limits: {dlt: 0.3, reduction: 0.5}
    correct_doses: [1]
  small-increasing-s8-40-20:
    hazards: {alpha: 1.1, lambda1: 0.0056, lambda2: 0.0017, <<: *cox}
  small-increasing-s8-50-30:
    hazards: {alpha: 1.1, lambda1: 0.0088, lambda2: 0.00295, <<: *cox}
    limits: {dlt: 0.3, reduction: 0.5}
  small-increasing-s9-40-20:
    hazards: {alpha: 1.1, lambda1: 0.00305, lambda2: 0.00087, <<: *cox}
  small-increasing-s9-50-30:
    hazards: {alpha: 1.1, lambda1: 0.0047, lambda2: 0.0015, <<: *cox}
    limits: {dlt: 0.3, reduction: 0.5}
