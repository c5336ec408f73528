# What consensus buys on the nonlinear Firefly: the share of safe runs when a rotor fails in a hard
# spot and is named late. An oracle sets the delay; the state still comes from the IMM.
format: 1
scenario: hexacopter
policies: [adaptive, first_step, full_step, non_robust]
trials: 20
seed: 2026
set:
  estimator.type: oracle
  simulation.duration: 4
  simulation.plant.drag: 0.1
cases:
  near_wall:                   # sent to a point 0.07 m from a wall
    {simulation.initial_state.0: 0.7, reference: [0.93, 0, 0]}
  near_floor:                  # sent to a point 0.1 m above the floor
    {simulation.initial_state.2: -5.6, reference: [0, 0, -5.9]}
  at_speed:                    # diving across the shaft, to a point 0.1 m from a corner
    {simulation.initial_state.0: 0.7, simulation.initial_state.1: -0.7,
     simulation.initial_state.2: -2.5, reference: [-0.9, 0.9, -5.9], controller.speed_limit: 3}
  low_thrust:                  # 4.6 N rotors in place of 6 N, 0.2 m from a corner
    {simulation.initial_state.0: -0.7, simulation.initial_state.1: 0.7,
     simulation.initial_state.2: -5.6, reference: [-0.8, 0.8, -5.8], model.rotor.thrust_max: 4.6}
grid:
  estimator.detection_delay: [0, 0.1, 0.2, 0.3, 0.5, 0.75, 1]
compare: estimator.detection_delay
draws:
  simulation.initial_state.5: {uniform: [-3.14159, 3.14159]}   # heading
  simulation.switches.0.time: {uniform: [1, 2]}
  simulation.switches.0.mode:
    choice: [rotor_1_failed, rotor_2_failed, rotor_3_failed, rotor_4_failed, rotor_5_failed,
             rotor_6_failed]
  simulation.plant.mass_scale: {uniform: [0.9, 1.1]}
  simulation.plant.inertia_scale: {uniform: [[0.8, 0.8, 0.8], [1.2, 1.2, 1.2]]}
  simulation.plant.wind: {ball: 0.5}
  simulation.plant.latency: {uniform: [0.01, 0.02]}
