# Stay-at-home orders by a rule, on each state's deaths or on the nation's: deaths against days.
data: us-2020
paths: false
draws: 8  # the samples' draws are pooled
fixed: {disease: covid-2020, scenario: triggered_stay}
axes:
  stay_trigger: [1, 0.1, 0.3, 2, 4, 8]  # daily deaths in a million
  trigger_on: [region, nation]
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
    caution: [0, 0.1]
    theta_stay: {distribution: triangular, low: 0.32, mode: 0.64, high: 0.82}
