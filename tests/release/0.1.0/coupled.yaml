description: Two models that feed each other, and their design.
seed: 3
store: store
inputs:
  a: {distribution: normal, mean: [1.5, 2.5], std: 0.5}
  d: {value: 0, design: [-1, 4]}
models:
  there: {python: models.py:there, vectorized: true, inputs: [a, w], outputs: [u]}
  back: {python: models.py:back, vectorized: true, inputs: [u, d], outputs: [w, y]}
coupling:
  start: {w: 1}
statistics:
  cost: {mean: d}
  high: {probability: y > 2}
analyses:
  cheapest: {method: design, minimize: cost, constraints: [high <= 0.1], budget: 400}
  links: {method: coupling, within: cheapest, budget: 150}
