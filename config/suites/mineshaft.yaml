# The mineshaft table of Laouar et al.: 108 trials a policy, of 40 steps each.
format: 1
scenario: hexacopter_paper
policies: [adaptive, first_step, full_step, non_robust]
grid:
  simulation.initial_state.0: [-0.7, 0, 0.7]
  simulation.initial_state.1: [-0.7, 0, 0.7]
  simulation.switches.0.time: [0.05, 0.55, 1.05, 1.55]   # steps 1, 11, 21 and 31
  estimator.detection_delay: [0, 0.05, 0.1]              # 0, 1 and 2 steps
published:
  adaptive: {successes: 108, trials: 108, cost: 3.92}
  first_step: {successes: 40, trials: 108, cost: 5.81}
  full_step: {successes: 21, trials: 108, cost: 4.94}
  non_robust: {successes: 58, trials: 108, cost: 4.74}
