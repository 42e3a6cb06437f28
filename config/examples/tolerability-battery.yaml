# A battery for dose-reduction designs: 12 of Helman's scenarios (h-), 20 smooth random curves, 15
# pseudo-uniform ones (pu-) and two with no tolerable dose. docs/designs/tolerability.md reports it.
seed: 9
trials: 500
sample_sizes: [30, 60]
trial:
  doses: [10, 20, 40, 65, 100]
  time_unit: week
  windows: {dlt: 52, reduction: 52}
  limits: {dlt: 0.2, reduction: 0.4}
  accrual: {pattern: poisson, mean_gap: 1.4286}
scenarios:
  h-constant-s2-40-20:
    hazards: {lambda1: 0.029, lambda2: 0.011, beta1: -0.5}
  h-constant-s3-40-20:
    hazards: {lambda1: 0.0113, lambda2: 0.0045, beta1: -0.5}
  h-constant-s5-40-20:
    hazards: {lambda1: 0.0156, lambda2: 0.0108, beta1: -0.5}
  h-constant-s6-40-20:
    hazards: {lambda1: 0.0063, lambda2: 0.0045, beta1: -0.5}
  h-constant-s8-40-20:
    hazards: {lambda1: 0.0447, lambda2: 0.011, beta1: -0.5}
  h-constant-s9-40-20:
    hazards: {lambda1: 0.0181, lambda2: 0.0047, beta1: -0.5}
  h-large-decreasing-s2-40-20:
    hazards:
      form: cox-weibull
      beta0: -0.5
      beta1: 2
      dose_scale: [0.1, 0.2, 0.4, 0.6, 0.7]
      below_lowest: 0.05
      alpha: 0.5
      lambda1: 0.037
      lambda2: 0.0165
  h-large-decreasing-s3-40-20:
    hazards:
      form: cox-weibull
      beta0: -0.5
      beta1: 2
      dose_scale: [0.1, 0.2, 0.4, 0.6, 0.7]
      below_lowest: 0.05
      alpha: 0.5
      lambda1: 0.0202
      lambda2: 0.0087
  h-large-decreasing-s5-40-20:
    hazards:
      form: cox-weibull
      beta0: -0.5
      beta1: 2
      dose_scale: [0.1, 0.2, 0.4, 0.6, 0.7]
      below_lowest: 0.05
      alpha: 0.5
      lambda1: 0.0204
      lambda2: 0.0153
  h-large-decreasing-s6-40-20:
    hazards:
      form: cox-weibull
      beta0: -0.5
      beta1: 2
      dose_scale: [0.1, 0.2, 0.4, 0.6, 0.7]
      below_lowest: 0.05
      alpha: 0.5
      lambda1: 0.0112
      lambda2: 0.0082
  h-large-decreasing-s8-40-20:
    hazards:
      form: cox-weibull
      beta0: -0.5
      beta1: 2
      dose_scale: [0.1, 0.2, 0.4, 0.6, 0.7]
      below_lowest: 0.05
      alpha: 0.5
      lambda1: 0.06
      lambda2: 0.0178
  h-large-decreasing-s9-40-20:
    hazards:
      form: cox-weibull
      beta0: -0.5
      beta1: 2
      dose_scale: [0.1, 0.2, 0.4, 0.6, 0.7]
      below_lowest: 0.05
      alpha: 0.5
      lambda1: 0.0326
      lambda2: 0.0093
  smooth-1:
    dlt: [0.152, 0.279, 0.44, 0.558, 0.727]
    reduction: [0.337, 0.507, 0.662, 0.797, 0.8]
    onset: {distribution: weibull, shape: 0.8}
  smooth-2:
    dlt: [0.061, 0.128, 0.248, 0.36, 0.573]
    reduction: [0.243, 0.358, 0.516, 0.695, 0.8]
    onset: {distribution: weibull, shape: 1.4}
  smooth-3:
    dlt: [0.021, 0.054, 0.138, 0.253, 0.444]
    reduction: [0.196, 0.256, 0.347, 0.442, 0.593]
    onset: {distribution: weibull, shape: 1.0}
  smooth-4:
    dlt: [0.01, 0.029, 0.057, 0.13, 0.249]
    reduction: [0.016, 0.075, 0.167, 0.313, 0.474]
    onset: {distribution: weibull, shape: 1.0}
  smooth-5:
    dlt: [0.001, 0.003, 0.008, 0.041, 0.089]
    reduction: [0.008, 0.018, 0.034, 0.084, 0.215]
    onset: {distribution: weibull, shape: 1.4}
  smooth-6:
    dlt: [0.155, 0.239, 0.341, 0.481, 0.671]
    reduction: [0.259, 0.357, 0.563, 0.786, 0.8]
    onset: {distribution: weibull, shape: 0.8}
  smooth-7:
    dlt: [0.087, 0.181, 0.27, 0.421, 0.75]
    reduction: [0.137, 0.175, 0.301, 0.44, 0.586]
    onset: {distribution: weibull, shape: 0.8}
  smooth-8:
    dlt: [0.027, 0.088, 0.188, 0.334, 0.673]
    reduction: [0.083, 0.15, 0.216, 0.277, 0.506]
    onset: {distribution: weibull, shape: 1.0}
  smooth-9:
    dlt: [0.061, 0.087, 0.149, 0.199, 0.252]
    reduction: [0.035, 0.048, 0.143, 0.27, 0.47]
    onset: {distribution: weibull, shape: 1.4}
  smooth-10:
    dlt: [0.025, 0.045, 0.073, 0.123, 0.167]
    reduction: [0.013, 0.03, 0.044, 0.082, 0.165]
    onset: {distribution: weibull, shape: 1.4}
  smooth-11:
    dlt: [0.11, 0.18, 0.25, 0.406, 0.643]
    reduction: [0.346, 0.486, 0.574, 0.71, 0.8]
    onset: {distribution: weibull, shape: 0.8}
  smooth-12:
    dlt: [0.026, 0.086, 0.156, 0.339, 0.509]
    reduction: [0.163, 0.358, 0.659, 0.77, 0.8]
    onset: {distribution: weibull, shape: 0.6}
  smooth-13:
    dlt: [0.045, 0.084, 0.128, 0.217, 0.421]
    reduction: [0.117, 0.215, 0.366, 0.731, 0.8]
    onset: {distribution: weibull, shape: 1.4}
  smooth-14:
    dlt: [0.007, 0.012, 0.024, 0.066, 0.14]
    reduction: [0.025, 0.046, 0.108, 0.22, 0.54]
    onset: {distribution: weibull, shape: 1.4}
  smooth-15:
    dlt: [0.013, 0.022, 0.059, 0.097, 0.161]
    reduction: [0.038, 0.077, 0.146, 0.247, 0.366]
    onset: {distribution: weibull, shape: 0.8}
  smooth-16:
    dlt: [0.192, 0.315, 0.444, 0.661, 0.75]
    reduction: [0.202, 0.306, 0.54, 0.703, 0.8]
    onset: {distribution: weibull, shape: 1.0}
  smooth-17:
    dlt: [0.125, 0.18, 0.245, 0.352, 0.496]
    reduction: [0.042, 0.091, 0.171, 0.486, 0.77]
    onset: {distribution: weibull, shape: 0.6}
  smooth-18:
    dlt: [0.019, 0.065, 0.113, 0.261, 0.475]
    reduction: [0.055, 0.096, 0.218, 0.352, 0.598]
    onset: {distribution: weibull, shape: 0.6}
  smooth-19:
    dlt: [0.016, 0.031, 0.081, 0.166, 0.261]
    reduction: [0.18, 0.216, 0.259, 0.35, 0.466]
    onset: {distribution: weibull, shape: 1.4}
  smooth-20:
    dlt: [0.005, 0.01, 0.034, 0.053, 0.166]
    reduction: [0.015, 0.033, 0.056, 0.114, 0.31]
    onset: {distribution: weibull, shape: 0.8}
  toxic-1:
    dlt: [0.4, 0.5, 0.6, 0.68, 0.75]
    reduction: [0.5, 0.56, 0.6, 0.62, 0.64]
  toxic-2:
    dlt: [0.15, 0.25, 0.35, 0.45, 0.55]
    reduction: [0.65, 0.72, 0.76, 0.78, 0.8]
random_scenarios:
  pu: {count: 15}
safeguards: standard
designs:
  tolerability: {method: tolerability}
  illness-death: {method: illness-death}
  illness-death-unguarded: {method: illness-death, safeguards: none}
  illness-death-complete: {method: illness-death, final_analysis: complete}
  tite-crm-mc: {method: tite-crm-mc}
  benchmark: {method: optimal-benchmark, safeguards: none}
