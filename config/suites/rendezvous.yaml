# The rendezvous table of Laouar et al.: 336 trials a policy, of 40 steps each. The start is the
# paper's, and the target is that of its authors' code. The paper prints the target [1, 1, 0], which
# no thrust within the limits can hold: docs/paper.md runs that too.
format: 1
scenario: spacecraft
set:
  estimator.type: oracle
  simulation.process_noise: 0
  simulation.measurement_noise: 0
policies: [adaptive, first_step, full_step, non_robust]
grid:
  model.modes.1.mean_motion: [0.041, 0.051, 0.061, 0.071, 0.081, 0.091, 0.101]
  simulation.switches.0.time: [10, 60, 110, 160, 210, 260, 310, 360]   # steps 1, 6, ..., 36
  estimator.detection_delay: [0, 10, 20, 30, 40, 50]                   # 0 to 5 steps
published:
  adaptive: {successes: 336, trials: 336, cost: 1.95}
  first_step: {successes: 188, trials: 336, cost: 2.05}
  full_step: {successes: 230, trials: 336, cost: 2.29}
  non_robust: {successes: 65, trials: 336, cost: 2.54}
