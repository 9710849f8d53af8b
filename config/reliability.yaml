name: reliability
description: Collapse of a portal frame by any of three mechanisms, by every reliability method, in kN and m.
seed: 1

inputs:
  m_left: {distribution: lognormal, mean: 150, std: 15}    # plastic moments
  m_beam: {distribution: lognormal, mean: 150, std: 15}
  m_right: {distribution: lognormal, mean: 150, std: 15}
  wind: {distribution: gumbel, mean: [36, 44], std: [8, 10]}
  weight: {distribution: normal, mean: 70, std: 10}

correlations:
  - {between: [m_left, m_right], value: 0.5}

models:
  frame:
    python: ../models/reliability/frame.py:collapse
    vectorized: true
    inputs: [m_left, m_beam, m_right, wind, weight]
    outputs: [sway, sag, combined]

quantities:
  reserve: min(sway, sag, combined)

statistics:
  collapse: {probability: reserve < 0}

analyses:
  # With the wind's parameters at their best guesses:
  form:
    method: reliability
    statistics: [collapse]
    levels: &levels {combined: {probabilities: [0.0001, 0.001, 0.01, 0.1, 0.5]}}
    within: &guess {wind.mean: 40, wind.std: 9}
  sorm: {method: reliability, algorithm: sorm, statistics: [collapse], levels: *levels, within: *guess}
  importance: {method: reliability, algorithm: importance, statistics: [collapse], levels: *levels, within: *guess}
  subset: {method: reliability, algorithm: subset, within: *guess}
  egra: {method: reliability, algorithm: egra, within: *guess}

  # Over all that they may be:
  decoupled: {method: bounds, algorithm: decoupled}
  verified: {method: bounds, inner: {method: reliability, algorithm: importance}, budget: 20000}
