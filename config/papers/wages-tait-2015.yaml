# Wages and Tait (2015), table 3: how the length of the randomisation phase, and the association
# between DLT and response, change the selection.
trials: 10000
safeguards: none # as in the paper
sample_sizes: [48]
published: published/wages-tait-2015.csv

trial:
  doses: [1, 2, 3, 4, 5]
  limits: {dlt: 0.33, response: 0.20}

scenarios: scenarios/wages-tait-2015.csv

variants:  # the log odds ratio between DLT and response
  independent: {association: 0}
  negative: {association: -2, designs: [randomize-12]}
  positive: {association: 2, designs: [randomize-12]}

designs:  # the default skeletons are the paper's
  randomize-12: {method: wages-tait, randomised: 12, max_step: none}
  randomize-24: {method: wages-tait, randomised: 24, max_step: none}
  randomize-36: {method: wages-tait, randomised: 36, max_step: none}
  randomize-48: {method: wages-tait, randomised: 48, max_step: none}
