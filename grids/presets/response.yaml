# What if the first wave's whole response, policies and behaviour alike, had come a week earlier?
# It needs no θ. The answer depends on the first day that changes, so that day is swept.
# Caution stays at 0: above that, people's reaction to deaths would be left out of what moves.
data: us-2020
paths: false
draws: 8  # the samples' draws are pooled
fixed: {disease: covid-2020, response_shift: -7, count_until: 2020-05-03}
axes:
  response_from: [2020-03-08, 2020-03-01, 2020-03-15, 2020-03-22]
sample:
  method: latin_hypercube
  n: 128
  parameters:
    # The disease's ranges are those of the preset `assumptions`, which gives their sources.
    latent_days: [1.8, 3.6]
    resolve_days: [2.2, 4]
    death_days: [18, 28]
    fatality_rate: {distribution: loguniform, low: 0.4%, high: 1.26%}
    susceptibility_cv: {distribution: triangular, low: 0, mode: 0.3, high: 1.48}
