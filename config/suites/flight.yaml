# The nonlinear Firefly down the mineshaft, with the IMM in the loop and a plant that differs from
# the model. The sensor noise is the multirotor default: 5 mm, 3 mrad, 0.02 m/s and 0.02 rad/s.
format: 1
scenario: hexacopter
trials: 1000
seed: 2026
set:
  simulation.duration: 9
  simulation.plant.drag: 0.1
draws:
  simulation.initial_state.0: {uniform: [-0.7, 0.7]}
  simulation.initial_state.1: {uniform: [-0.7, 0.7]}
  simulation.initial_state.5: {uniform: [-3.14159, 3.14159]}   # heading
  simulation.switches.0.time: {uniform: [0.5, 5]}
  simulation.switches.0.mode:
    choice: [nominal, rotor_1_failed, rotor_2_failed, rotor_3_failed, rotor_4_failed,
             rotor_5_failed, rotor_6_failed]
  simulation.plant.mass_scale: {uniform: [0.9, 1.1]}
  simulation.plant.inertia_scale: {uniform: [[0.8, 0.8, 0.8], [1.2, 1.2, 1.2]]}
  simulation.plant.wind: {ball: 0.5}
  simulation.plant.latency: {uniform: [0.01, 0.02]}
