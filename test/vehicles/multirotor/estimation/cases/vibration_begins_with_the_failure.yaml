# A small octocopter on late odometry loses a rotor, and begins to shake 0.12 s later.
format: 1
model:
  type: multirotor
  dt: 0.02
  latency: 0.015
  mass: 0.711
  inertia:
    - [0.00393, 0.000179, 5.95e-06]
    - [0.000179, 0.00449, 2.0e-05]
    - [5.95e-06, 2.0e-05, 0.00521]
  rotor: {thrust_min: 0.0671, thrust_max: 2.4, torque_per_thrust: 0.00616, lag_up: 0.019, lag_down: 0.0285}
  rotors:
    - {position: [0.124, 0.055, 0.0262], spin: ccw}
    - {position: [0.049, 0.13, 0.0262], spin: cw}
    - {position: [-0.0575, 0.13, 0.0262], spin: ccw}
    - {position: [-0.133, 0.055, 0.0262], spin: cw}
    - {position: [-0.133, -0.0515, 0.0262], spin: ccw}
    - {position: [-0.0575, -0.127, 0.0262], spin: cw}
    - {position: [0.049, -0.127, 0.0262], spin: ccw}
    - {position: [0.124, -0.0515, 0.0262], spin: cw}
safe_set:
  - {a: [1, 0, 0], min: -1, max: 1}
  - {a: [0, 1, 0], min: -1, max: 1}
  - {a: [0, 0, 1], min: 0.6}
landing: {ground: 0}
reference: [0.328, -0.478, 2.49]
simulation:
  initial_state: [0.342, 0.401, 2.49, 0, 0, 2.84, 0, 0, 0, 0, 0, 0]
  duration: 35
  switches: [{time: 6.62, mode: rotor_8_failed}]
  plant:
    angular_drag: 0.000826
    drag: 0.059
    wind: [-0.0215, -0.0254, -0.013]
    mass_scale: 1.06
    inertia_scale: [0.806, 0.886, 0.809]
    latency: 0.0158
    ground: -0.0758
  nuisances:
    knocks:
      - {time: 2.45, every: 6, angular_acceleration: [-4.94, -6.43, 13.4]}
    gyro_noise: 0.113
    gyro_noise_from: 6.74
    delay: 0.043
