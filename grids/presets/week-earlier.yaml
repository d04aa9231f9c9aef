# What if every state had started its own measures a week earlier, or a week later?
data: us-2020
axes:
  method: [ensemble, kalman]
  death_lag: [0, 9]
  mask_shift: [-7, 0, 7]
  stay_shift: [-7, 0, 7]
  travel_shift: [-7, 0, 7]
