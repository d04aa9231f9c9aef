# An early mask mandate under every mix of the paper's alternative assumptions: 11,664 cells.
data: us-2020
fixed: {scenario: strict_mask}
axes:
  theta_mask: [0.29, 0.58, 0.79]
  theta_stay: [0.32, 0.64, 0.82]
  theta_travel: [0.05, 0.1, 0.55]
  gamma: [0.05, 0.07, 0.1]
  delta: [0.0003, 0.0004, 0.0007]
  kappa: [0.001, 0.01]
  mask_start: [2020-03-19, 2020-03-25, 2020-03-31, 2020-04-06, 2020-04-12, 2020-04-17]
  scope: [federal, CA, FL, TX]
