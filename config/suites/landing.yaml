# The flights of `airframes`, to their end on a ground that is up to 0.5 m from where it should be.
format: 1
scenario: hexacopter_landing
trials: 1000
seed: 2026
airframes:                     # wider than published vehicles, and with less drag in yaw
  yaw_inertia: [1.1, 1.95]
  torque_per_thrust: [0.04, 0.26]
  yaw_drag: [0.1, 0.35]
set:
  simulation.duration: 35
  simulation.plant: {}
draws:
  simulation.initial_state: {uniform: [[-0.5, -0.5, 2, 0, 0, -3.14159, 0, 0, 0, 0, 0, 0],
                                       [0.5, 0.5, 4, 0, 0, 3.14159, 0, 0, 0, 0, 0, 0]]}
  reference: {uniform: [[-0.5, -0.5, 2], [0.5, 0.5, 4]]}
  simulation.switches.0.time: {uniform: [0.5, 5]}
  simulation.plant.mass_scale: {uniform: [0.9, 1.1]}
  simulation.plant.inertia_scale: {uniform: [[0.8, 0.8, 0.8], [1.2, 1.2, 1.2]]}
  simulation.plant.latency: {uniform: [0.01, 0.02]}
  simulation.plant.ground: {uniform: [-0.5, 0.5]}
