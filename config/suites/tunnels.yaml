# Random small airframes in random drifts that they know only from a lidar. Each loses a rotor, and
# either lands at once, or flies on to the end and lands there.
format: 1
scenario: tunnel
trials: 500
seed: 2028
airframes:                     # wider than published vehicles, and with less drag in yaw
  mass: [0.5, 2.5]
  yaw_inertia: [1.1, 1.95]
  torque_per_thrust: [0.04, 0.26]
  yaw_drag: [0.1, 0.35]
set:
  model.radius: null           # to each one's propeller tips
  simulation.duration: 70
  simulation.plant: {}
draws:
  landing.after_failure: {choice: [hold, hold, hold, land]}
  simulation.tunnel.width: {uniform: [1.85, 2.15]}
  simulation.tunnel.height: {uniform: [2, 2.4]}
  simulation.tunnel.bend: {uniform: [0.15, 0.45]}
  simulation.tunnel.slope: {uniform: [0, 0.15]}
  simulation.tunnel.roughness: {uniform: [0.03, 0.08]}
  simulation.tunnel.path_error: {uniform: [0, 0.3]}
  simulation.lidar.field: {uniform: [30, 100]}
  simulation.lidar.noise: {uniform: [0.005, 0.02]}
  simulation.switches.0.time: {uniform: [0.5, 19]}
  simulation.plant.mass_scale: {uniform: [0.9, 1.1]}
  simulation.plant.inertia_scale: {uniform: [[0.8, 0.8, 0.8], [1.2, 1.2, 1.2]]}
  simulation.plant.latency: {uniform: [0.01, 0.02]}
