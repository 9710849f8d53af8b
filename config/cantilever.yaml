name: cantilever
description: Stress and tip displacement of a cantilever beam under random loads, from an external program.
seed: 1

inputs:
  R: {distribution: normal, mean: 40000, std: 2000}    # yield stress
  E: {distribution: normal, mean: 2.9e7, std: 1.45e6}  # Young's modulus
  X: {distribution: normal, mean: 500, std: 100}       # horizontal load
  Y: {distribution: normal, mean: 1000, std: 100}      # vertical load
  w: {value: 2.5}                                      # width
  t: {value: 2.5}                                      # thickness

models:
  beam:
    command: [python3, ../models/cantilever/beam.py]
    inputs: [R, E, X, Y, w, t]
    outputs: [g_stress, g_displ]
    timeout: 60

statistics:
  stress_mean: {mean: g_stress}
  stress_std: {std: g_stress}
  stress_below: {probability: g_stress < 20000}
  displ_mean: {mean: g_displ}
  displ_std: {std: g_displ}
  displ_median: {quantile: g_displ, level: 0.5}

analyses:
  moments: {method: sampling, samples: 512}
