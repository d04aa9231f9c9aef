# What the vaccines prevented, with their assumptions sampled beside the disease's and caution.
# For your own country, pass --data, or write `sample: vaccines` in a grid of your own.
data: demo-vaccines
paths: false
draws: 8  # the samples' draws are pooled
fixed: {disease: covid-2020}
scenarios:
  half_the_coverage: {vaccine_scale: 0.5}
  a_month_earlier: {vaccine_shift: -30}
axes:
  scenario: [no_vaccine, half_the_coverage, a_month_earlier]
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
    # These four are judgements, on either side of the defaults.
    vaccine_infection: [0.5, 0.9]
    vaccine_death: [0.85, 0.97]
    vaccine_days: [14, 35]
    vaccine_waning_days: {distribution: loguniform, low: 200, high: 1200}
    # Source: the US CDC's doses by age give 3.3 in March 2021 and 2.3 in May, if those over 65
    # bear 80% of the risk. The lower end is a judgement.
    vaccine_priority: [1.5, 3.3]
