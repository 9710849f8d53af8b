name: oscillator
description: >
  A controlled two-mass oscillator, shaped like NASA's 2019 challenge. Five random inputs of unknown distribution and
  four unknown constants are calibrated on 100 synthetic bench tests, ranked, and carried into three requirements.
  The controller is then designed anew.
seed: 1

inputs:
  a1: {distribution: unknown, lower: 0, upper: 2}   # the first mass
  a2: {distribution: unknown, lower: 0, upper: 2}   # the second
  a3: {distribution: unknown, lower: 0, upper: 2}   # the spring between them
  a4: {distribution: unknown, lower: 0, upper: 2}   # drag
  a5: {distribution: unknown, lower: 0, upper: 2}   # the size of the knock
  e1: {value: [0, 2]}                               # the spring to the ground
  e2: {value: [0, 2]}                               # the damper between the masses
  e3: {value: [0, 2]}                               # the sensor's cross-talk
  e4: {value: [0, 2]}                               # the actuator's gain
  k1: {value: 1.5, design: [0.3, 3]}
  k2: {value: -0.7, design: [-2, 0.5]}
  k3: {value: 1.2, design: [0.4, 2.4]}
  k4: {value: 0.9, design: [0, 1.8]}
  l1: {value: 1.75, design: [0.5, 3.5]}
  l2: {value: 2.9, design: [1, 5]}
  l3: {value: 3.6, design: [1, 7]}
  l4: {value: 4.2, design: [1, 8]}
  stiffness: {value: 12, design: [9, 15]}

models:
  bench:
    python: ../models/oscillator/oscillator.py:bench
    vectorized: true
    inputs: [a1, a2, a3, a4, a5, e1, e2, e3, e4]
    outputs: [t, y]
  loop:
    python: ../models/oscillator/oscillator.py:controlled
    vectorized: true
    inputs: [a1, a2, a3, a4, a5, e1, e2, e3, e4, k1, k2, k3, k4, l1, l2, l3, l4, stiffness]
    outputs: [time, position, force, growth]

quantities:
  g1: growth + 0.12                                    # stability, with a margin
  g2: max(window(abs(position), time, 5, 10)) - 0.1    # settling
  g3: max(abs(force)) - 0.7                            # effort

statistics:
  R1: {probability: g1 >= 0}
  R2: {probability: g2 >= 0}
  R3: {probability: g3 >= 0}
  R: {probability: 'max(g1, g2, g3) >= 0'}
  S2: {severity: g2}

analyses:
  eligible:
    method: calibration
    algorithm: eligibility
    observations: &bench {file: ../models/oscillator/bench.csv, of: y, along: t}
    features: [{fourier: [[0.05, 0.45], [0.5, 1.3]], peaks: [amplitude, real_max, imag_min]}]
    budget: 4000
  fitted:
    method: calibration
    algorithm: tmcmc
    observations: *bench
    features: [{fourier: [[0.05, 0.45], [0.5, 1.3]]}, {times: [0.5, 1, 2, 4.5]}]
    draws: 400
    budget: 600
  next: {method: sensitivity, algorithm: shrink, of: g2, within: fitted}
  reliability: {method: bounds, within: eligible}
  redesign: {method: design, minimize: R, within: eligible, budget: 4000}
