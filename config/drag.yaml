name: drag
description: >-
  The drag of an upper stage, from ten values each of Mach number and angle of attack (Zaman 2010, chapter III). The
  two are taken as independent, as they are there.
seed: 1

inputs:
  # Add `inference: jackknife` to both for the dissertation's method, whose bounds are narrower and less reliable.
  mach: {data: {file: ../models/drag/flights.csv, column: Mach}}
  aoa: {data: {file: ../models/drag/flights.csv, column: AoA}}

# The two columns in fact rise together. This takes their correlation from the pairs:
# correlations: [{between: [mach, aoa], value: data}]

models:
  surface: {python: ../models/drag/drag.py:evaluate, vectorized: true, inputs: [mach, aoa], outputs: [cd]}

statistics:
  mean: {mean: cd}
  exceeds: {probability: cd > 0.15}

analyses:
  known: {method: inputs}
  range: {method: bounds}
  band: {method: pbox, of: cd}
