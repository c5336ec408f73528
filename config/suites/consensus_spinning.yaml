# The cases of `consensus`, on a lopsided hexacopter that loses a rotor whose loss makes it spin.
format: 1
scenario: hexacopter_landing
policies: [adaptive, first_step, full_step, non_robust]
trials: 20
seed: 2026
set:
  landing: null
  safe_set.2.min: -6
  estimator.type: oracle
  simulation.initial_state: [0, 0, 0,  0, 0, 0,  0, 0, 0,  0, 0, 0]
  simulation.duration: 6
  simulation.plant: {drag: 0.1, angular_drag: 0.018}
cases:
  near_wall:                   # sent to a point 0.07 m from a wall
    {simulation.initial_state.0: 0.7, reference: [0.93, 0, 0]}
  near_floor:                  # sent to a point 0.1 m above the floor
    {simulation.initial_state.2: -5.6, reference: [0, 0, -5.9]}
  at_speed:                    # diving across the shaft, to a point 0.1 m from a corner
    {simulation.initial_state.0: 0.7, simulation.initial_state.1: -0.7,
     simulation.initial_state.2: -2.5, reference: [-0.9, 0.9, -5.9], controller.speed_limit: 3}
  low_thrust:                  # 8.5 N rotors in place of 10 N, 0.2 m from a corner
    {simulation.initial_state.0: -0.7, simulation.initial_state.1: 0.7,
     simulation.initial_state.2: -5.6, reference: [-0.8, 0.8, -5.8], model.rotor.thrust_max: 8.5}
grid:
  estimator.detection_delay: [0, 0.1, 0.2, 0.3, 0.5, 0.75, 1]
compare: estimator.detection_delay
draws:
  simulation.initial_state.5: {uniform: [-3.14159, 3.14159]}   # heading
  simulation.switches.0.time: {uniform: [1, 2]}
  simulation.switches.0.mode:
    choice: [rotor_1_failed, rotor_2_failed, rotor_6_failed]
  simulation.plant.mass_scale: {uniform: [0.9, 1.1]}
  simulation.plant.inertia_scale: {uniform: [[0.8, 0.8, 0.8], [1.2, 1.2, 1.2]]}
  simulation.plant.wind: {ball: 0.5}
  simulation.plant.latency: {uniform: [0.01, 0.02]}
