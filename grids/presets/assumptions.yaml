# Three questions about the United States, with every assumption that matters sampled together.
# docs/disease.md says more on each range.
data: us-2020
paths: false
fixed: {disease: covid-2020}
scenarios:
  a_week_earlier: {shift: -7}
  masks_from_19_March: {mask: strict, mask_start: 2020-03-19}
  masks_from_17_April: {mask: strict, mask_start: 2020-04-17}
axes:
  scenario: [a_week_earlier, masks_from_19_March, masks_from_17_April]
sample:
  method: latin_hypercube
  n: 256
  parameters:
    # These two add up to the generation time, 4 to 7.6 days. Sources: from 3.95 in Tianjin
    # (Ganyani et al. 2020) to the upper end of 6.7, 5.4 to 7.6 (Zhao et al. 2021). The split is
    # a judgement, around Zhao's latent period of 3.3 days.
    latent_days: [1.8, 3.6]
    resolve_days: [2.2, 4]
    # Source: 22.9 days (Flaxman et al. 2020). Five days either way is a judgement.
    death_days: [18, 28]
    # From a judgement of two thirds of the paper's 0.6%, to the highest of eleven European
    # countries, 1.26% (Flaxman et al. 2020).
    fatality_rate: {distribution: loguniform, low: 0.4%, high: 1.26%}
    # Source: the paper's values and its alternatives (Renne, Roussellet and Schwenkler). The
    # triangle between them is a judgement.
    theta_mask: {distribution: triangular, low: 0.29, mode: 0.58, high: 0.79}
    theta_stay: {distribution: triangular, low: 0.32, mode: 0.64, high: 0.82}
    theta_travel: {distribution: triangular, low: 0.05, mode: 0.1, high: 0.55}
    # From even susceptibility to 1.48 (Gomes et al. 2022). Favouring low values is a judgement.
    susceptibility_cv: {distribution: triangular, low: 0, mode: 0.3, high: 1.48}
    # A judgement. Weitz et al. (2020) simulated 0.02 to 2, and estimated none. Not far above
    # this range, US deaths imply an absurd transmission without caution.
    caution: [0, 0.1]
