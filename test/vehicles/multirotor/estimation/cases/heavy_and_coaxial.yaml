# One rotor of a pair spins down, on 24 kg with slow motors and late odometry.
format: 1
model:
  type: multirotor
  dt: 0.02
  latency: 0.015
  mass: 23.9
  inertia:
    - [2.94, 0.057, 0.0589]
    - [0.057, 2.78, 0.114]
    - [0.0589, 0.114, 5.46]
  rotor: {thrust_min: 5.63, thrust_max: 110, torque_per_thrust: 0.0483, lag_up: 0.137, lag_down: 0.19}
  rotors:
    - {position: [0.551, 0.191, 0.1], spin: ccw}
    - {position: [0.551, 0.191, 0.1], spin: cw}
    - {position: [-0.269, 0.53, 0.1], spin: ccw}
    - {position: [-0.269, 0.53, 0.1], spin: cw}
    - {position: [-0.609, -0.29, 0.1], spin: ccw}
    - {position: [-0.609, -0.29, 0.1], spin: cw}
    - {position: [0.211, -0.629, 0.1], spin: ccw}
    - {position: [0.211, -0.629, 0.1], spin: cw}
safe_set:
  - {a: [1, 0, 0], min: -1, max: 1}
  - {a: [0, 1, 0], min: -1, max: 1}
  - {a: [0, 0, 1], min: 0.6}
landing: {ground: 0}
reference: [0.0112, 0.317, 3.37]
simulation:
  initial_state: [0.0428, 0.144, 2.86, 0, 0, -0.533, 0, 0, 0, 0, 0, 0]
  duration: 35
  switches: [{time: 4.57, mode: rotor_3_failed}]
  plant:
    spin_down: 0.3
    angular_drag: 1.76
    drag: 0.615
    wind: [-0.815, 0.0594, 0.791]
    mass_scale: 0.964
    inertia_scale: [1.11, 1.19, 0.912]
    latency: 0.0103
    ground: 0.163
  nuisances:
    glitches:
      - {time: 1.48, every: 7, value: yaw, size: 3.14}
    delay: 0.0589
