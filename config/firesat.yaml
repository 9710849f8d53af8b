name: firesat
description: >
  A satellite whose attitude control and power supply depend on each other (Zaman 2010, chapters IX and XI). The design
  takes the least power, with limits on the chances of too large a solar array and of too large a torque.
seed: 1

# Each standard deviation is half the dissertation's interval, the most that it allows.
inputs:
  RE: {value: 6378140}                                                    # the Earth's radius, m
  H: {value: 18.0e6}                                                      # altitude, m
  Fs: {distribution: lognormal, mean: [1326, 1481], std: 77.5}            # solar flux, W/m2
  RD: {distribution: lognormal, mean: [0.1, 10], std: 5}                  # residual dipole, A m2
  Pother: {distribution: lognormal, mean: 1000, std: 275, design: [500, 1500]}   # W
  theta: {distribution: lognormal, mean: 15, std: 4.5, design: [1, 90]}   # degrees off the vertical
  Lsp: {distribution: lognormal, mean: 2, std: 1.875, design: [0.5, 20]}  # the sunlight's moment arm, m
  q: {distribution: lognormal, mean: 0.5, std: 0.445, design: [0.1, 1]}   # reflectance
  La: {distribution: lognormal, mean: 2, std: 1.875, design: [0.5, 10]}   # the air's moment arm, m
  Cd: {distribution: lognormal, mean: 3, std: 1, design: [1, 8]}          # drag coefficient

models:
  orbit:
    python: ../models/firesat/firesat.py:orbit
    vectorized: true
    inputs: [RE, H]
    outputs: [speed, period, eclipse, slew]
  attitude:
    python: ../models/firesat/firesat.py:attitude
    vectorized: true
    inputs: [RE, H, Fs, theta, Lsp, q, RD, La, Cd, speed, slew, Imax, Imin]
    outputs: [torque, Pacs]
  supply:
    python: ../models/firesat/firesat.py:power
    vectorized: true
    inputs: [Pother, Fs, period, eclipse, Pacs]
    outputs: [power, area, Imax, Imin]

statistics:
  demand: {mean: power}
  large_array: {probability: area >= 50}
  large_torque: {probability: torque >= 0.35}

analyses:
  frugal: {method: design, minimize: demand, constraints: [large_array <= 0.0062, large_torque <= 0.0062]}
