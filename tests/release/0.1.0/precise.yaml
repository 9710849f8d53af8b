description: A templated program that fails at some points, and whose raw files are kept.
seed: 1
store: store
inputs:
  a: {distribution: normal, mean: 2, std: 0.5}
  b: {distribution: normal, mean: 1, variance: 0.25}
correlations:
  - {between: [a, b], value: 0.3, kind: spearman}
models:
  solver:
    command: [sh, solver.sh]
    templates: [deck.txt.template]
    inputs: [a, b]
    outputs: {y: {regex: 'y = {number}'}}
    keep: true
    timeout: 60
statistics:
  middle: {mean: y}
  spread: {std: y}
  high: {probability: y > 6}
  top: {quantile: y, level: 0.8}
  excess: {severity: y - 5}
analyses:
  sample: {method: sampling, samples: 128}
  tail: {method: reliability, statistics: [high], levels: {y: {probabilities: [0.99]}}}
  chaos: {method: expansion, budget: 0}
  trends: {method: sensitivity, algorithm: correlation, of: y, budget: 0}
