name: shaft
description: >
  The lightest gear wheel and shaft whose press fit slips with a probability of at most 0.0062, whatever the scarce
  data on its materials turn out to mean (Zaman 2010, chapter VIII).
seed: 1

inputs:
  R: {value: 6.5297, design: [5, 9]}        # the shaft's radius; the baseline is the dissertation's optimum
  R0: {value: 12.2412, design: [10, 20]}    # the wheel's
  E0:
    distribution: lognormal
    data: [10178, 9771, 9786, 9838, 9411, 10288, 10065, 9849, 10274, 9658]
    inference: classical                    # as in the dissertation
  Ei:
    distribution: lognormal
    data: [7980, 7952, 8064, 8063, 7827, 7994, 7967, 8126, 8219, 8222]
    inference: classical
  v0: {distribution: lognormal, data: [[0.1, 0.2]]}
  vi: {distribution: lognormal, mean: 0.25, std: 0.05}
  friction: {distribution: lognormal, data: [[0.7, 0.75], [0.73, 0.76], [0.72, 0.78]]}

models:
  fit:
    python: ../models/shaft/shaft.py:torque
    vectorized: true
    inputs: [R, R0, E0, Ei, v0, vi, friction]
    outputs: [torque]

statistics:
  weight: {mean: pi * 4 * 9.8 * (7.85 * R0**2 + 0.1 * R**2)}
  slip: {probability: torque <= 5000}

analyses:
  lightest:
    method: design
    minimize: weight
    constraints: [slip <= 0.0062]
    risks: [0.01, 0.1]                      # what neglecting the worst of the box would save
    measurement_costs: {E0: 500, Ei: 500}   # each further test costs as much as this weight
