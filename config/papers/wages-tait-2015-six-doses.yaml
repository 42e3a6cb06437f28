# Wages and Tait (2015), table 2: their design against a reconstruction of Hoering's. R1 to R3 are
# the response curves and T1 to T4 the toxicity curves. The best and good doses are the paper's.
trials: 10000
safeguards: none # as in the paper
sample_sizes: [64]
published: published/wages-tait-2015-six-doses.csv

trial:
  doses: [1, 2, 3, 4, 5, 6]
  limits: {dlt: 0.33, response: 0.05}

designs:  # the default skeletons are the paper's
  wages-tait: {method: wages-tait, randomised: 16, max_step: none}
  hoering: {method: hoering, arm_size: 16}
  # Two stricter screens for toxicity. The paper does not say which its comparator had.
  hoering-3-of-8: {method: hoering, arm_size: 16, close_arm: {dlts: 3, patients: 8}}
  hoering-5-of-16: {method: hoering, arm_size: 16, close_arm: {dlts: 5, patients: 16}}

scenarios:
  R1T1:
    dlt: [0.05, 0.10, 0.20, 0.28, 0.50, 0.50]
    response: [0.05, 0.13, 0.25, 0.38, 0.50, 0.63]
    association: 4.6
    correct_doses: [4]
    good_doses: [4]
  R1T2:
    dlt: [0.05, 0.10, 0.20, 0.28, 0.40, 0.55]
    response: [0.05, 0.13, 0.25, 0.38, 0.50, 0.63]
    association: 4.6
    correct_doses: [4]
    good_doses: [4]
  R1T3:
    dlt: [0.05, 0.10, 0.15, 0.20, 0.35, 0.40]
    response: [0.05, 0.13, 0.25, 0.38, 0.50, 0.63]
    association: 4.6
    correct_doses: [4]
    good_doses: [4]
  R1T4:
    dlt: [0.05, 0.05, 0.05, 0.05, 0.05, 0.05]
    response: [0.05, 0.13, 0.25, 0.38, 0.50, 0.63]
    association: 4.6
    correct_doses: [6]
    good_doses: [4, 5, 6]
  R2T1:
    dlt: [0.05, 0.10, 0.20, 0.28, 0.50, 0.50]
    response: [0.05, 0.23, 0.47, 0.70, 0.70, 0.70]
    association: 4.6
    correct_doses: [4]
    good_doses: [3, 4]
  R2T2:
    dlt: [0.05, 0.10, 0.20, 0.28, 0.40, 0.55]
    response: [0.05, 0.23, 0.47, 0.70, 0.70, 0.70]
    association: 4.6
    correct_doses: [4]
    good_doses: [3, 4]
  R2T3:
    dlt: [0.05, 0.10, 0.15, 0.20, 0.35, 0.40]
    response: [0.05, 0.23, 0.47, 0.70, 0.70, 0.70]
    association: 4.6
    correct_doses: [4]
    good_doses: [3, 4]
  R2T4:
    dlt: [0.05, 0.05, 0.05, 0.05, 0.05, 0.05]
    response: [0.05, 0.23, 0.47, 0.70, 0.70, 0.70]
    association: 4.6
    correct_doses: [4, 5, 6]
    good_doses: [3, 4, 5, 6]
  R3T1:
    dlt: [0.05, 0.10, 0.20, 0.28, 0.50, 0.50]
    response: [0.70, 0.70, 0.70, 0.70, 0.70, 0.70]
    association: 4.6
    correct_doses: [1, 2, 3, 4]
    good_doses: [1, 2, 3, 4]
  R3T2:
    dlt: [0.05, 0.10, 0.20, 0.28, 0.40, 0.55]
    response: [0.70, 0.70, 0.70, 0.70, 0.70, 0.70]
    association: 4.6
    correct_doses: [1, 2, 3, 4]
    good_doses: [1, 2, 3, 4]
  R3T3:
    dlt: [0.05, 0.10, 0.15, 0.20, 0.35, 0.40]
    response: [0.70, 0.70, 0.70, 0.70, 0.70, 0.70]
    association: 4.6
    correct_doses: [1, 2, 3, 4]
    good_doses: [1, 2, 3, 4]
  R3T4:
    dlt: [0.05, 0.05, 0.05, 0.05, 0.05, 0.05]
    response: [0.70, 0.70, 0.70, 0.70, 0.70, 0.70]
    association: 4.6
    correct_doses: [1, 2, 3, 4, 5, 6]
    good_doses: [1, 2, 3, 4, 5, 6]
