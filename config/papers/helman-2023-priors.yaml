# yaml-language-server: $schema=../study.schema.json
# Helman (2023), table 4.1: three priors for the constant-hazard model, on constant hazards.
trials: 3000
safeguards: none # as in the paper
sample_sizes: [30, 60]
published: published/helman-2023-priors.csv

trial:
  doses: [10, 20, 40, 65, 100]
  time_unit: week
  windows: {dlt: 52, reduction: 52}
  limits: {dlt: 0.2, reduction: 0.4}
  accrual: {pattern: poisson, mean_gap: 1.4286} # ten days

variants:
  as-described: {} # every trial starts at dose 1
  warm-start: {start_dose: correct} # nearer to how the published table was computed

designs:
  constant-uninformative: &constant
    method: illness-death
    hazard: constant
    prior: uninformative
    assign: total-distance
    select: total-distance
    max_step: none
  constant-informative: {<<: *constant, prior: informative}
  constant-uniform: {<<: *constant, prior: uniform}

scenarios:
  s1: {hazards: {lambda1: 0.111, lambda2: 0.038, beta1: -0.5}}
  s2: {hazards: {lambda1: 0.029, lambda2: 0.011, beta1: -0.5}}
  s3: {hazards: {lambda1: 0.0113, lambda2: 0.0045, beta1: -0.5}}
  s4: {hazards: {lambda1: 0.062, lambda2: 0.04, beta1: -0.5}}
  s5: {hazards: {lambda1: 0.0156, lambda2: 0.0108, beta1: -0.5}}
  s6: {hazards: {lambda1: 0.0063, lambda2: 0.0045, beta1: -0.5}}
  s7: {hazards: {lambda1: 0.174, lambda2: 0.036, beta1: -0.5}, correct_doses: [1]} # no dose is safe
  s8: {hazards: {lambda1: 0.0447, lambda2: 0.011, beta1: -0.5}}
  s9: {hazards: {lambda1: 0.0181, lambda2: 0.0047, beta1: -0.5}}
