# Healthy random airframes fly for a minute and land, with real sensors' faults alone and together.
# The airframes, model error and wind are those of `landing`.
format: 1
scenario: hexacopter_landing
trials: 600
seed: 2026
airframes:                     # wider than published vehicles, and with less drag in yaw
  healthy: 1
  yaw_inertia: [1.1, 1.95]
  torque_per_thrust: [0.04, 0.26]
  yaw_drag: [0.1, 0.35]
set:
  simulation.duration: 85
  simulation.land_at: 60
  simulation.goals: [{time: 20, position: [0, 0, 3]}, {time: 40, position: [0, 0, 3]}]
  simulation.plant: {}
  simulation.nuisances:        # of no size, until one is drawn
    knocks: [{time: 0, every: 6}]
    glitches: [{time: 0, every: 5, value: p, size: 0}, {time: 0, every: 7, value: yaw, size: 0}]
draws:
  simulation.initial_state: {uniform: [[-0.5, -0.5, 2, 0, 0, -3.14159, 0, 0, 0, 0, 0, 0],
                                       [0.5, 0.5, 4, 0, 0, 3.14159, 0, 0, 0, 0, 0, 0]]}
  reference: {uniform: [[-0.5, -0.5, 2], [0.5, 0.5, 4]]}
  simulation.plant.mass_scale: {uniform: [0.9, 1.1]}
  simulation.plant.inertia_scale: {uniform: [[0.8, 0.8, 0.8], [1.2, 1.2, 1.2]]}
  simulation.plant.latency: {uniform: [0.01, 0.02]}
  simulation.plant.ground: {uniform: [-0.5, 0.5]}
  simulation.nuisances.gyro_noise: {uniform: [0.05, 0.15], chance: 0.5}
  simulation.nuisances.gyro_noise_from: {uniform: [0, 50], chance: 0.5}
  simulation.nuisances.delay: {uniform: [0.02, 0.06], chance: 0.5}
  simulation.nuisances.offset:
    choice: [[0.02, 0], [0.014, 0.014], [0, 0.02], [-0.014, 0.014],
             [-0.02, 0], [-0.014, -0.014], [0, -0.02], [0.014, -0.014]]
    chance: 0.5
  simulation.nuisances.knocks.0.time: {uniform: [0, 6]}
  simulation.nuisances.knocks.0.angular_acceleration: {ball: 30, chance: 0.4}
  simulation.nuisances.knocks.0.acceleration: {ball: 8, chance: 0.4}
  simulation.nuisances.glitches.0.time: {uniform: [0, 5]}
  simulation.nuisances.glitches.0.value: {choice: [p, q, r, p, q, x, z, roll, pitch, vx, vz]}
  simulation.nuisances.glitches.0.size: {uniform: [-0.6, 0.6], chance: 0.4}
  simulation.nuisances.glitches.1.time: {uniform: [0, 7]}
  simulation.nuisances.glitches.1.size: {choice: [3.14159], chance: 0.3}
  simulation.nuisances.freezes: {choice: [[{time: 1.3, duration: 0.2, every: 11}]], chance: 0.2}
  simulation.goals.0.position: {uniform: [[-0.5, -0.5, 2], [0.5, 0.5, 4]]}
  simulation.goals.1.position: {uniform: [[-0.5, -0.5, 2], [0.5, 0.5, 4]]}
