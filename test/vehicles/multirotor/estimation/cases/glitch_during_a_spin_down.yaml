# A gyro is wrong for one sample, just after a rotor has begun to spin down.
format: 1
model:
  type: multirotor
  dt: 0.02
  latency: 0.015
  mass: 1.44
  inertia:
    - [0.011, -0.000385, 0.000147]
    - [-0.000385, 0.0142, 0.000141]
    - [0.000147, 0.000141, 0.0222]
  rotor: {thrust_min: 0.304, thrust_max: 5.94, torque_per_thrust: 0.0301, lag_up: 0.0272, lag_down: 0.0318}
  rotors:
    - {position: [0.199, 0.0853, 0.0275], spin: ccw}
    - {position: [0.0962, 0.188, 0.0275], spin: ccw}
    - {position: [-0.0488, 0.188, 0.0275], spin: cw}
    - {position: [-0.151, 0.0853, 0.0275], spin: cw}
    - {position: [-0.151, -0.0597, 0.0275], spin: ccw}
    - {position: [-0.0488, -0.162, 0.0275], spin: ccw}
    - {position: [0.0962, -0.162, 0.0275], spin: cw}
    - {position: [0.199, -0.0597, 0.0275], spin: cw}
safe_set:
  - {a: [1, 0, 0], min: -1, max: 1}
  - {a: [0, 1, 0], min: -1, max: 1}
  - {a: [0, 0, 1], min: 0.6}
landing: {ground: 0}
reference: [-0.199, -0.0144, 3.94]
simulation:
  initial_state: [0.479, 0.0496, 3.23, 0, 0, 1.97, 0, 0, 0, 0, 0, 0]
  duration: 35
  switches: [{time: 5.36, mode: rotor_2_failed}]
  plant:
    spin_down: 0.3
    angular_drag: 0.00528
    drag: 0.0944
    wind: [0.0132, 0.0384, -0.000958]
    mass_scale: 1.01
    inertia_scale: [0.906, 1.09, 1.1]
    latency: 0.0156
    ground: 0.238
  nuisances:
    knocks:
      - {time: 1.77, every: 6, acceleration: [0.186, 1.99, -0.458]}
    glitches:
      - {time: 0.473, every: 5, value: p, size: 0.36}
