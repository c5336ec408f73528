# Random hexacopters and octocopters lose a rotor in a shaft 2 m wide, and hold their place for 30 s
# or more. The model error, wind, noise and latency are those of `flight`.
format: 1
scenario: hexacopter_landing
trials: 1000
seed: 2026
airframes:                     # wider than published vehicles, and with less drag in yaw
  yaw_inertia: [1.1, 1.95]
  torque_per_thrust: [0.04, 0.26]
  yaw_drag: [0.1, 0.35]
set:
  landing: null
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
