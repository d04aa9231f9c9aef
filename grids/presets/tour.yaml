# A first sweep: masks in a simulated country, with intervals. It needs no download.
data: demo-noisy
fixed: {method: ensemble}
axes:
  theta_mask: [0.45, 0.58, 0.7, 0.79]
  resolve_days: [10, 14, 20]
  scenario: [strict_mask, strict_all, loose_mask]
  scope: [federal, Alder, Hazel]
  mask_start: {start: 2020-03-20, stop: 2020-04-17, step: 7}
