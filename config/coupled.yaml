name: coupled
description: >
  Two disciplines that feed each other (Zaman 2010, chapters IX and XI): bounds through the coupled system, the same
  bounds with the disciplines taken apart, and a reliability-based design.
seed: 1

inputs:
  x1: {distribution: lognormal, mean: [0.5, 1.5], std: 0.5}
  x2: {distribution: normal, mean: 1, std: 0.5, design: [0.001, 10]}
  x3: {distribution: normal, mean: 1, std: 0.5, design: [0.001, 10]}
  x4: {distribution: normal, mean: 1, std: 0.5, design: [0.001, 10]}
  x5: {distribution: normal, mean: 1, std: 0.5, design: [0.001, 10]}

models:
  first:
    python: ../models/coupled/disciplines.py:first
    vectorized: true
    inputs: [x1, x2, x3, u21]
    outputs: [u12, g1]
  second:
    python: ../models/coupled/disciplines.py:second
    vectorized: true
    inputs: [x1, x4, x5, u12]
    outputs: [u21, g2]

coupling:
  start: {u21: 10}

statistics:
  cost: {mean: g2}
  failure: {probability: g1 <= 5}

analyses:
  whole: {method: bounds, budget: 400}
  links: {method: coupling}
  apart: {method: bounds, within: links, budget: 400}
  cheapest: {method: design, minimize: cost, constraints: [failure <= 0.0062]}
  there: {method: bounds, within: cheapest, budget: 400}
