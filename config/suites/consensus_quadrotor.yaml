# What consensus buys a quadrotor: the share of runs that stay inside when a rotor fails near a wall
# or a floor, and is named late. It holds its place, so the floor does not yield. An oracle sets the
# delay; the state still comes from the IMM.
format: 1
scenario: quadrotor
policies: [adaptive, non_robust]
trials: 20
seed: 2026
set:
  landing: null
  estimator.type: oracle
  simulation.duration: 5
  simulation.plant: {drag: 0.11, angular_drag: 0.00334}
  model.rotor.thrust_max: 4.4  # 2.5 times its weight in all, so that a recovery costs height
cases:
  near_wall:                   # sent to a point 0.1 m from a wall
    {simulation.initial_state: [0.4, 0, 5], reference: [0.9, 0, 5]}
  near_floor:                  # sent to a point 0.1 m above the floor
    {simulation.initial_state: [0, 0, 1.3], reference: [0, 0, 0.7]}
grid:
  estimator.detection_delay: [0.02, 0.06, 0.1]
compare: estimator.detection_delay
draws:
  simulation.switches.0.time: {uniform: [2.5, 3]}
  simulation.switches.0.mode: {choice: [rotor_1_failed, rotor_2_failed, rotor_3_failed, rotor_4_failed]}
  simulation.plant.mass_scale: {uniform: [0.9, 1.1]}
  simulation.plant.inertia_scale: {uniform: [[0.8, 0.8, 0.8], [1.2, 1.2, 1.2]]}
  simulation.plant.momentum_scale: {uniform: [0.7, 1.3]}
  simulation.plant.wind: {ball: 0.3}
  simulation.plant.latency: {uniform: [0.01, 0.02]}
