# A hexacopter of 20 kg, on late odometry, is knocked 0.14 s after it loses a rotor.
format: 1
model:
  type: multirotor
  dt: 0.02
  latency: 0.015
  mass: 20
  inertia:
    - [4.17, 0.257, -0.131]
    - [0.257, 4.36, 0.0827]
    - [-0.131, 0.0827, 7.8]
  rotor: {thrust_min: 6.9, thrust_max: 143, torque_per_thrust: 0.0415, lag_up: 0.0849, lag_down: 0.118}
  rotors:
    - {position: [0.72, 0.355, 0.131], spin: ccw}
    - {position: [0.0626, 0.734, 0.131], spin: cw}
    - {position: [-0.595, 0.355, 0.131], spin: ccw}
    - {position: [-0.595, -0.404, 0.131], spin: cw}
    - {position: [0.0626, -0.784, 0.131], spin: ccw}
    - {position: [0.72, -0.404, 0.131], spin: cw}
safe_set:
  - {a: [1, 0, 0], min: -1, max: 1}
  - {a: [0, 1, 0], min: -1, max: 1}
  - {a: [0, 0, 1], min: 0.6}
landing: {ground: 0}
reference: [-0.26, -0.0679, 2.14]
simulation:
  initial_state: [-0.456, 0.183, 2.8, 0, 0, 1.77, 0, 0, 0, 0, 0, 0]
  duration: 2
  switches: [{time: 1.42, mode: rotor_5_failed}]
  plant:
    angular_drag: 2.47
    drag: 0.546
    wind: [-0.478, 0.601, -1.51]
    mass_scale: 0.943
    inertia_scale: [1.16, 0.802, 1.12]
    latency: 0.0136
    ground: 0.277
  nuisances:
    knocks:
      - {time: 1.56, angular_acceleration: [-15.6, 6.02, 0.926], acceleration: [-4.78, 1.56, -1.52]}
    delay: 0.0415
    offset: [0.02, 0]
