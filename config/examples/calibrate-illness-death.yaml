# yaml-language-server: $schema=../study.schema.json
# Calibrate the illness-death design for 30 patients, and judge the winner on other scenarios.
trials: 120 # in each of 30 scenarios, for each of 36 candidates
safeguards: none # the dissertation's design as it stands
sample_sizes: [30]

trial:
  doses: [10, 20, 40, 65, 100]
  time_unit: week
  windows: {dlt: 52, reduction: 52}
  limits: {dlt: 0.2, reduction: 0.4}
  accrual: {pattern: poisson, mean_gap: 1.4286} # ten days

random_scenarios:
  search: {count: 10}
  search-early: {count: 10, onset: &early {distribution: weibull, shape: 0.6}}
  unseen: {count: 10}
  unseen-early: {count: 10, onset: *early}

designs:
  calibrated:
    method: illness-death
    sweep:
      prior.best_guess: [2, 3, 4]
      prior.give_or_take: [2, 5]
      assign: [total-distance, weighted-total-distance, mutd]
      hazard: [weibull, constant]
  dissertation:
    method: illness-death
    hazard: weibull
    prior: uninformative
    assign: total-distance
    select: mutd
    max_step: none
  # The two CRMs are as in the dissertation. BOIN waits for each cohort's 52 weeks.
  tite-crm-mc:
    method: tite-crm-mc
    skeleton: [0.14005, 0.25, 0.3762, 0.50185, 0.61495]
    final_analysis: next-arrival
  tite-crm:
    method: tite-crm
    skeleton: [0.05, 0.12, 0.20, 0.30, 0.50]
    prior_sd: 1.2247
    final_analysis: next-arrival
  boin: {method: boin, cohort_size: 3}

calibration:
  no_more_overdose_than: dissertation
  confirmation_factor: 5
  held_out:
    [unseen, unseen-early,
     constant-1, constant-2, constant-3, constant-4, constant-5, constant-6, constant-7, constant-8,
     constant-9, falling-1, falling-2, falling-3, falling-4, falling-5, falling-6, falling-7,
     falling-8, falling-9]

scenarios:
  # For the search: curves whose correct dose is at a limit, which random ones seldom are.
  steep-1: {dlt: [0.20, 0.38, 0.52, 0.64, 0.75], reduction: [0.32, 0.48, 0.60, 0.68, 0.72]}
  steep-2: {dlt: [0.06, 0.15, 0.30, 0.45, 0.60], reduction: [0.20, 0.40, 0.58, 0.70, 0.76]}
  steep-3: {dlt: [0.03, 0.08, 0.20, 0.36, 0.52], reduction: [0.08, 0.18, 0.35, 0.52, 0.64]}
  steep-4: {dlt: [0.01, 0.03, 0.08, 0.16, 0.30], reduction: [0.05, 0.11, 0.24, 0.40, 0.58]}
  steep-5: {dlt: [0.01, 0.02, 0.05, 0.10, 0.20], reduction: [0.02, 0.05, 0.10, 0.19, 0.33]}
  flat-1: {dlt: [0.15, 0.21, 0.28, 0.35, 0.42], reduction: [0.40, 0.50, 0.58, 0.65, 0.70], onset: *early}
  flat-2: {dlt: [0.13, 0.20, 0.28, 0.36, 0.44], reduction: [0.22, 0.30, 0.39, 0.47, 0.55], onset: *early}
  flat-3: {dlt: [0.08, 0.12, 0.16, 0.22, 0.29], reduction: [0.22, 0.30, 0.40, 0.50, 0.59], onset: *early}
  flat-4: {dlt: [0.06, 0.10, 0.14, 0.20, 0.28], reduction: [0.14, 0.20, 0.28, 0.36, 0.45], onset: *early}
  flat-5: {dlt: [0.04, 0.06, 0.09, 0.12, 0.16], reduction: [0.13, 0.18, 0.24, 0.31, 0.40], onset: *early}

  # Held out: the nine scenarios of Helman (2023), with constant and with steeply falling hazards.
  constant-1: {hazards: {lambda1: 0.111, lambda2: 0.038, beta1: -0.5}}
  constant-2: {hazards: {lambda1: 0.029, lambda2: 0.011, beta1: -0.5}}
  constant-3: {hazards: {lambda1: 0.0113, lambda2: 0.0045, beta1: -0.5}}
  constant-4: {hazards: {lambda1: 0.062, lambda2: 0.04, beta1: -0.5}}
  constant-5: {hazards: {lambda1: 0.0156, lambda2: 0.0108, beta1: -0.5}}
  constant-6: {hazards: {lambda1: 0.0063, lambda2: 0.0045, beta1: -0.5}}
  constant-7: {hazards: {lambda1: 0.174, lambda2: 0.036, beta1: -0.5}, correct_doses: [1]}
  constant-8: {hazards: {lambda1: 0.0447, lambda2: 0.011, beta1: -0.5}}
  constant-9: {hazards: {lambda1: 0.0181, lambda2: 0.0047, beta1: -0.5}}
  falling-1:
    hazards: &falling
      {form: cox-weibull, alpha: 0.5, lambda1: 0.068, lambda2: 0.029, beta0: -0.5, beta1: 2,
       dose_scale: [0.1, 0.2, 0.4, 0.6, 0.7], below_lowest: 0.05}
  falling-2: {hazards: {<<: *falling, lambda1: 0.037, lambda2: 0.0165}}
  falling-3: {hazards: {<<: *falling, lambda1: 0.0202, lambda2: 0.0087}}
  falling-4: {hazards: {<<: *falling, lambda1: 0.0374, lambda2: 0.0275}}
  falling-5: {hazards: {<<: *falling, lambda1: 0.0204, lambda2: 0.0153}}
  falling-6: {hazards: {<<: *falling, lambda1: 0.0112, lambda2: 0.0082}}
  falling-7: {hazards: {<<: *falling, lambda1: 0.1085, lambda2: 0.031}, correct_doses: [1]}
  falling-8: {hazards: {<<: *falling, lambda1: 0.06, lambda2: 0.0178}}
  falling-9: {hazards: {<<: *falling, lambda1: 0.0326, lambda2: 0.0093}}
