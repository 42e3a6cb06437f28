name: comparison
trials: 1000
sample_sizes: [24]
safeguards: standard
trial:
  doses: [10, 20, 40, 80]
  limits: {dlt: 0.25}
scenarios:
  steep: {dlt: [0.10, 0.25, 0.45, 0.60]}
  shallow: {dlt: [0.02, 0.06, 0.12, 0.25]}
designs:
  boin: {method: boin}
  crm: {method: crm}
