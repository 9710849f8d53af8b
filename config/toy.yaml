# Where a number is not known, write [low, high].
name: toy
description: The toy problem of Chaudhuri et al. (2015). The design fails where w is zero or more.
seed: 1

inputs:
  p1: {value: [0, 1]}                                               # fixed but unknown
  p2: {distribution: normal, mean: [-2, 1], variance: [0.5, 1.1]}   # random, with unknown parameters
  p3: {distribution: beta, mean: [0.6, 0.8], variance: [0.02, 0.04], unimodal: true}
  d1: {value: 1.5}
  d2: {value: 0.5}

models:
  limits:
    python: ../models/toy/toy.py:evaluate
    vectorized: true
    inputs: [p1, p2, p3, d1, d2]
    outputs: [g1, g2]

quantities:
  w: max(g1, g2)

statistics:
  J1: {mean: w}
  J2: {probability: w >= 0}

analyses:
  range: {method: bounds, statistics: [J1, J2], budget: 400}
  band: {method: pbox, of: w, budget: 400}
