# The centre of mass is so far off that a hover has almost no use for the rotor that fails.
format: 1
model:
  type: multirotor
  dt: 0.02
  latency: 0.015
  mass: 0.42
  inertia:
    - [0.00246, 0.000167, 3.67e-05]
    - [0.000167, 0.00224, -9.65e-06]
    - [3.67e-05, -9.65e-06, 0.00382]
  rotor: {thrust_min: 0.0237, thrust_max: 1.87, torque_per_thrust: 0.0301, lag_up: 0.0296, lag_down: 0.0376}
  rotors:
    - {position: [0.111, 0.0523, 0.0223], spin: ccw}
    - {position: [0.00462, 0.114, 0.0223], spin: cw}
    - {position: [-0.102, 0.0523, 0.0223], spin: cw}
    - {position: [-0.102, -0.0709, 0.0223], spin: cw}
    - {position: [0.00462, -0.133, 0.0223], spin: ccw}
    - {position: [0.111, -0.0709, 0.0223], spin: ccw}
safe_set:
  - {a: [1, 0, 0], min: -1, max: 1}
  - {a: [0, 1, 0], min: -1, max: 1}
  - {a: [0, 0, 1], min: 0.6}
landing: {ground: 0}
reference: [0.0539, -0.473, 2.27]
simulation:
  initial_state: [0.344, -0.158, 3.02, 0, 0, -0.805, 0, 0, 0, 0, 0, 0]
  duration: 35
  switches: [{time: 5.39, mode: rotor_6_failed}]
  plant:
    angular_drag: 0.00103
    drag: 0.0415
    wind: [-0.0918, -0.0467, 0.0941]
    mass_scale: 0.956
    inertia_scale: [0.972, 1.13, 0.824]
    latency: 0.0114
    ground: 0.107
  nuisances:
    glitches:
      - {time: 2.26, every: 5, value: roll, size: -0.505}
      - {time: 3.97, every: 7, value: yaw, size: 3.14}
    delay: 0.0332
    offset: [-0.02, 0]
