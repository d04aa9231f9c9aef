# The paper's main table, with the authors' Jacobian and with the exact one.
data: us-2020
scenarios:
  strict_travel_from_02-12: {travel: strict, travel_start: 2020-02-12}
  strict_mask_from_03-19: {mask: strict, mask_start: 2020-03-19}
axes:
  jacobian: [replication, exact]
  scenario:
    - strict_all
    - strict_stay
    - strict_mask
    - strict_travel
    - loose_all
    - loose_stay
    - loose_mask
    - loose_travel
    - strict_travel_from_02-12
    - strict_mask_from_03-19
