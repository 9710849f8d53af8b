name: circuit
description: Overshoot and settling of an RLC filter built from parts with tolerances, simulated by ngspice.
seed: 1

inputs:
  R: {distribution: uniform, lower: 95, upper: 105}                   # ohm, a 5% part
  L: {distribution: normal, mean: 0.010, std: 0.0004}                 # henry
  C: {distribution: normal, mean: [0.85e-6, 1.0e-6], std: 0.03e-6}    # farad; it falls with age, by up to 15%

models:
  filter:
    command: [ngspice, --batch, --no-spiceinit, filter.cir]
    templates: {filter.cir: ../models/circuit/filter.cir.template}
    inputs: [R, L, C]
    outputs:
      peak: {regex: '^peak\s*=\s*{number}'}
      t: {file: wave.txt, column: time}
      v: {file: wave.txt, column: v(out)}
    timeout: 60

quantities:
  overshoot: peak - 1
  ringing: max(window(abs(v - 1), t, 0.6e-3, 2e-3))   # the largest error after 0.6 ms

statistics:
  mean_overshoot: {mean: overshoot}
  too_high: {probability: overshoot > 0.19}
  mean_ringing: {mean: ringing}
  early_voltage: {mean: "at(v, t, 0.2e-3)"}

analyses:
  new: {method: sampling, samples: 128, within: {C.mean: 1.0e-6}}
  aged: {method: bounds, statistics: [mean_overshoot, too_high], budget: 300}
