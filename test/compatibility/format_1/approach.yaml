format: 1
scenario: spacecraft
set: {simulation.duration: 120, controller.horizon: 8, safe_set.1.min: -4}
policies: [adaptive, non_robust]
cases:
  near: {simulation.initial_state.1: 1}
  far: {simulation.initial_state.1: 2}
grid:
  simulation.switches.0.time: [30, 60]
compare: simulation.switches.0.time
draws:
  simulation.initial_state.0: {uniform: [-0.1, 0.1]}
  controller.R: {choice: [0.01, 0.02]}
  reference: {ball: 0.4}
trials: 1
seed: 7
published:
  adaptive: {successes: 4, trials: 4, cost: 1.5}
