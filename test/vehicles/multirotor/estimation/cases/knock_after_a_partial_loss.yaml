# A rotor keeps 35% under vibration. A later knock must not read as its recovery.
format: 1
model:
  type: multirotor
  dt: 0.02
  latency: 0.015
  mass: 3.25
  inertia:
    - [0.0923, 0.00857, -0.00349]
    - [0.00857, 0.106, 0.00176]
    - [-0.00349, 0.00176, 0.179]
  rotor: {thrust_min: 0.268, thrust_max: 15.7, torque_per_thrust: 0.0609, lag_up: 0.02, lag_down: 0.0231}
  rotors:
    - {position: [0.282, 0.145, 0.0377], spin: cw, axis: [-0.0756, 0.022, 1]}
    - {position: [0.016, 0.298, 0.0377], spin: cw, axis: [-0.0569, -0.0545, 1]}
    - {position: [-0.25, 0.145, 0.0377], spin: ccw, axis: [0.0756, 0.022, 1]}
    - {position: [-0.25, -0.163, 0.0377], spin: ccw, axis: [0.0188, 0.0765, 1]}
    - {position: [0.016, -0.317, 0.0377], spin: ccw, axis: [-0.0569, 0.0545, 1]}
    - {position: [0.282, -0.163, 0.0377], spin: cw, axis: [-0.0188, 0.0765, 1]}
safe_set:
  - {a: [1, 0, 0], min: -1, max: 1}
  - {a: [0, 1, 0], min: -1, max: 1}
  - {a: [0, 0, 1], min: 0.6}
landing: {ground: 0}
reference: [-0.349, -0.0711, 3.03]
simulation:
  initial_state: [0.0237, -0.32, 3.95, 0, 0, 1.07, 0, 0, 0, 0, 0, 0]
  duration: 35
  switches: [{time: 6.68, mode: rotor_3_failed}]
  plant:
    keeps: 0.35
    angular_drag: 0.0617
    drag: 0.163
    wind: [0.0333, 0.0347, -0.0277]
    mass_scale: 0.957
    inertia_scale: [0.845, 0.888, 1.17]
    latency: 0.0119
    ground: -0.0608
  nuisances:
    knocks:
      - {time: 4.64, every: 6, angular_acceleration: [28.2, 5.63, 8.7]}
    glitches:
      - {time: 2.68, every: 5, value: vx, size: -0.347}
    gyro_noise: 0.12
    offset: [0.02, 0]
