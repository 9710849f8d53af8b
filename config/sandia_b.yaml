name: sandia_b
description: >-
  Sandia's challenge problem B, a forced oscillator, with the data that Zaman (2010, chapter V) gives. He omits the
  mass, so its triangular distribution on 10, 11 and 12 is assumed.
seed: 1

inputs:
  m: {distribution: triangular, lower: 10, mode: 11, upper: 12}
  k:
    distribution: triangular
    lower: {data: [[90, 100], [80, 110]]}
    mode: {data: [[150, 160], [140, 170], [120, 180]]}
    upper: {data: [[200, 210], [200, 220], [190, 230]]}
  c: {data: {file: ../models/sandia_b/damping.csv, column: [lower, upper]}}
  omega: {distribution: triangular, lower: [2, 2.3], mode: [2.5, 2.7], upper: [3, 3.5]}

models:
  oscillator:
    python: ../models/sandia_b/oscillator.py:evaluate
    vectorized: true
    inputs: [m, k, c, omega]
    outputs: [magnification]

statistics:
  D: {mean: magnification}

analyses:
  known: {method: inputs}
  weighed: {method: evidence}   # each source's interval counts by its weight
  range: {method: bounds}       # the parameters of k anywhere in their sources' range, and c a Johnson variable
