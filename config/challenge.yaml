name: challenge
description: >
  Four discipline models feed one system model, under 31 epistemic parameters. The inputs are those of NASA's 2014
  challenge (Chaudhuri et al. 2015, Table 2), and so are the tasks: calibrate, rank, bound, and examine the extremes.
  The formulas and the observations are synthetic, and not NASA's.
seed: 1

inputs:
  p1: {distribution: beta, mean: [0.6, 0.8], variance: [0.02, 0.04], unimodal: true}
  p2: {value: [0, 1]}
  p3: {distribution: uniform, lower: 0, upper: 1}
  p4: {distribution: normal, mean: [-5, 5], variance: [0.0025, 4]}
  p5: {distribution: normal, mean: [-5, 5], variance: [0.0025, 4]}
  p6: {value: [0, 1]}
  p7: {distribution: beta, a: [0.982, 3.537], b: [0.619, 1.080]}
  p8: {distribution: beta, a: [7.450, 14.093], b: [4.285, 7.864]}
  p9: {distribution: uniform, lower: 0, upper: 1}
  p10: {distribution: beta, a: [1.520, 4.513], b: [1.536, 4.750]}
  p11: {distribution: uniform, lower: 0, upper: 1}
  p12: {value: [0, 1]}
  p13: {distribution: beta, a: [0.412, 0.737], b: [1.000, 2.068]}
  p14: {distribution: beta, a: [0.931, 2.169], b: [1.000, 2.407]}
  p15: {distribution: beta, a: [5.435, 7.095], b: [5.287, 6.945]}
  p16: {value: [0, 1]}
  p17: {distribution: beta, a: [1.060, 1.662], b: [1.000, 1.488]}
  p18: {distribution: beta, a: [1.000, 4.266], b: [0.553, 1.000]}
  p19: {distribution: uniform, lower: 0, upper: 1}
  p20: {distribution: beta, a: [7.530, 13.492], b: [4.711, 8.148]}
  p21: {distribution: beta, a: [0.421, 1.000], b: [7.772, 29.621]}

correlations:
  - {between: [p4, p5], value: [-1, 1]}

models:
  first: {python: ../models/challenge/disciplines.py:first, vectorized: true, inputs: [p1, p2, p3, p4, p5], outputs: [x1]}
  second: {python: ../models/challenge/disciplines.py:second, vectorized: true, inputs: [p6, p7, p8, p9, p10], outputs: [x2]}
  third: {python: ../models/challenge/disciplines.py:third, vectorized: true, inputs: [p11, p12, p13, p14, p15], outputs: [x3]}
  fourth: {python: ../models/challenge/disciplines.py:fourth, vectorized: true, inputs: [p16, p17, p18, p19, p20], outputs: [x4]}
  system:
    python: ../models/challenge/system.py:requirements
    vectorized: true
    inputs: [x1, x2, x3, x4, p21]
    outputs: [g1, g2, g3, g4, g5, g6, g7, g8]

quantities:
  w: max(g1, g2, g3, g4, g5, g6, g7, g8)

statistics:
  J1: {mean: w}
  J2: {probability: w >= 0}
  fails_1: {probability: g1 >= 0}
  fails_2: {probability: g2 >= 0}
  fails_3: {probability: g3 >= 0}
  fails_4: {probability: g4 >= 0}
  fails_5: {probability: g5 >= 0}
  fails_6: {probability: g6 >= 0}
  fails_7: {probability: g7 >= 0}
  fails_8: {probability: g8 >= 0}

analyses:
  # Task A: narrow the unknowns behind x1. First from 25 observations, validated on 25 more, and then from all 50.
  first_half:
    method: calibration
    observations: {file: ../models/challenge/first.csv}
    held_out: {file: ../models/challenge/second.csv}
  refined:
    method: calibration
    observations: [{file: ../models/challenge/first.csv}, {file: ../models/challenge/second.csv}]

  # Task C: the ranges of J1 and J2. It comes before task B, which builds on its runs.
  range: {method: bounds, statistics: [J1, J2], within: refined, budget: 6000}

  # Task B: what is most worth measuring, and what can be fixed.
  rank_x1: {method: sensitivity, algorithm: shrink, of: x1, within: refined}
  fix_x1: {method: sensitivity, algorithm: fix, of: x1, within: refined}
  rank: {method: sensitivity, algorithm: shrink, statistics: [J1, J2], within: refined}

  # Task C again, supposing that four of the inputs that rank high had been measured better.
  reduced:
    method: bounds
    statistics: [J1, J2]
    within: [refined, {p21.a: [0.5, 0.7], p21.b: [15, 22], p10.a: [2.5, 3.5], p12: [0.3, 0.6], p16: [0.3, 0.6]}]
    budget: 2000

  # Task D: each bound says where it was found. At the worst of those points, which requirements fail, and why?
  worst_case: {method: sampling, within: range.J2.upper, samples: 2048}
  worst_case_causes: {method: sensitivity, algorithm: correlation, of: w, within: range.J2.upper, budget: 0}
