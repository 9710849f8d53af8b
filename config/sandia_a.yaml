name: sandia_a
description: >-
  Sandia's challenge problem A, y = (a + b)^a, under six states of knowledge of a and b, with the data that Zaman
  (2010, chapter V) gives.
seed: 1

inputs:
  a: {value: [0.1, 1]}
  b: {value: [0, 1]}
  b2: {data: [[0.6, 0.8], [0.4, 0.85], [0.2, 0.9], [0, 1]]}   # four sources, equally credible
  a3: {data: [[0.5, 0.7], [0.3, 0.8], [0.1, 1]]}
  b3: {data: [0.6, [0.4, 0.85], [0.2, 0.9], [0, 1]]}
  b4: {distribution: lognormal, mu: [0, 1], sigma: [0.1, 0.5]}
  b5:
    distribution: lognormal
    mu: {data: [[0.6, 0.8], [0.2, 0.9], [0, 1]]}
    sigma: {data: [[0.3, 0.4], [0.2, 0.45], [0.1, 0.5]]}
  b6: {distribution: lognormal, mu: 0.5, sigma: 0.5}

models:
  case1: {python: ../models/sandia_a/power.py:case1, vectorized: true, inputs: [a, b], outputs: [y1]}
  case2: {python: ../models/sandia_a/power.py:case2, vectorized: true, inputs: [a, b2], outputs: [y2]}
  case3: {python: ../models/sandia_a/power.py:case3, vectorized: true, inputs: [a3, b3], outputs: [y3]}
  case4: {python: ../models/sandia_a/power.py:case4, vectorized: true, inputs: [a, b4], outputs: [y4]}
  case5: {python: ../models/sandia_a/power.py:case5, vectorized: true, inputs: [a3, b5], outputs: [y5]}
  case6: {python: ../models/sandia_a/power.py:case6, vectorized: true, inputs: [a, b6], outputs: [y6]}

statistics:
  mean1: {mean: y1}
  mean2: {mean: y2}
  mean3: {mean: y3}
  high3: {probability: y3 > 1.7}
  mean4: {mean: y4}
  mean5: {mean: y5}
  mean6: {mean: y6}

analyses:
  case1: {method: bounds, statistics: [mean1]}
  case2: {method: evidence, statistics: [mean2]}
  case3: {method: evidence, statistics: [mean3, high3]}
  case4: {method: bounds, statistics: [mean4]}
  case5: {method: evidence, statistics: [mean5]}
  case6: {method: bounds, statistics: [mean6]}
