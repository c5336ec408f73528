# The failures of `nuisances_failing`, each at the worst time: within half a second of a knock, a
# glitch, new vibration, a gust or a dropped payload, alone or together.
format: 1
scenario: hexacopter_landing
trials: 100
seed: 2031
airframes:                     # wider than published vehicles, and with less drag in yaw
  yaw_inertia: [1.1, 1.95]
  torque_per_thrust: [0.04, 0.26]
  yaw_drag: [0.1, 0.35]
set:
  simulation.duration: 35
  simulation.switches.0.time: 2
  simulation.plant: {}
  simulation.nuisances:        # of no size, until one is drawn
    knocks: [{time: 0}, {time: 0, duration: 1}]
    glitches: [{time: 0, value: p, size: 0}]
    payloads: [{time: 0, mass_scale: 1}]
cases:
  sudden: {}
  keeps_35: {simulation.plant.keeps: 0.35}
  spins_down: {simulation.plant.spin_down: 0.3}
draws:
  simulation.plant.mass_scale: {uniform: [0.9, 1.1]}
  simulation.plant.inertia_scale: {uniform: [[0.8, 0.8, 0.8], [1.2, 1.2, 1.2]]}
  simulation.nuisances.delay: {uniform: [0.02, 0.06], chance: 0.5}
  simulation.nuisances.gyro_noise: {uniform: [0.05, 0.15], chance: 0.4}
  simulation.nuisances.gyro_noise_from: {uniform: [1.7, 2.3], chance: 0.5}
  simulation.nuisances.knocks.0.time: {uniform: [1.85, 2.45]}
  simulation.nuisances.knocks.0.angular_acceleration: {ball: 30, chance: 0.4}
  simulation.nuisances.knocks.0.acceleration: {ball: 8, chance: 0.3}
  simulation.nuisances.knocks.1.time: {uniform: [1.5, 2.3]}
  simulation.nuisances.knocks.1.acceleration: {ball: 4, chance: 0.3}
  simulation.nuisances.glitches.0.time: {uniform: [1.9, 2.4]}
  simulation.nuisances.glitches.0.value: {choice: [p, q, r, z, roll, pitch, vz]}
  simulation.nuisances.glitches.0.size: {uniform: [-0.6, 0.6], chance: 0.3}
  simulation.nuisances.payloads.0.time: {uniform: [1.7, 2.3]}
  simulation.nuisances.payloads.0.mass_scale: {uniform: [0.7, 0.95], chance: 0.3}
