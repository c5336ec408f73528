# A healthy random airframe is pushed and turned for up to a second, by up to about what one rotor
# gives. Any detection is a false alarm.
format: 1
scenario: hexacopter_landing
trials: 300
seed: 2031
airframes:                     # wider than published vehicles, and with less drag in yaw
  healthy: 1
  yaw_inertia: [1.1, 1.95]
  torque_per_thrust: [0.04, 0.26]
  yaw_drag: [0.1, 0.35]
set:
  simulation.duration: 5
  simulation.plant: {}
  simulation.nuisances.knocks: [{time: 2}]
  reference: [0, 0, 2]
draws:
  simulation.plant.mass_scale: {uniform: [0.9, 1.1]}
  simulation.plant.inertia_scale: {uniform: [[0.8, 0.8, 0.8], [1.2, 1.2, 1.2]]}
  simulation.nuisances.delay: {uniform: [0.02, 0.06], chance: 0.5}
  simulation.nuisances.gyro_noise: {uniform: [0.05, 0.15], chance: 0.5}
  simulation.nuisances.knocks.0.duration: {uniform: [0.05, 1]}
  simulation.nuisances.knocks.0.acceleration: {ball: 3}
  simulation.nuisances.knocks.0.angular_acceleration: {ball: 12}
