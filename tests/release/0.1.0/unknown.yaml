description: A function that gives a series, under intervals and data, with synthetic observations.
seed: 2
store: store
inputs:
  a: {distribution: normal, mean: [1.5, 2.5], std: 0.5}
  b: {distribution: uniform, lower: 0.5, upper: 1.5}
  c: {value: {data: [[-0.1, 0], [0, 0.1]], weights: [1, 3]}}
  measured: {data: {file: tests.csv, column: y}}
models:
  wave: {python: models.py:wave, vectorized: true, inputs: [a, b, c], outputs: [t, v]}
quantities:
  y: at(v, t, 1)
statistics:
  middle: {mean: y}
  high: {probability: y > 4}
analyses:
  known: {method: inputs, inputs: [measured]}
  range: {method: bounds, statistics: [high], budget: 200}
  band: {method: pbox, of: y, budget: 200}
  belief: {method: evidence, statistics: [middle], budget: 200}
  fit: {method: calibration, observations: {file: tests.csv}, draws: 200, budget: 200}
  next: {method: sensitivity, statistics: [middle], within: fit}
  idle: {method: sensitivity, algorithm: fix, statistics: [middle], within: [fit, {c: [0, 0.1]}]}
  shares: {method: sensitivity, of: y, within: range.high.upper, budget: 256}
