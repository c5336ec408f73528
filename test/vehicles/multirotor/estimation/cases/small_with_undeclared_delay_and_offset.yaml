# A hexacopter of 0.6 kg rocks at the start, as its file has the wrong latency and centre of mass.
# Then it loses a rotor.
format: 1
model:
  type: multirotor
  dt: 0.02
  latency: 0.015
  mass: 0.612
  inertia:
    - [0.00324, 5.65e-05, 1.46e-06]
    - [5.65e-05, 0.00371, 3.33e-05]
    - [1.46e-06, 3.33e-05, 0.00471]
  rotor: {thrust_min: 0.145, thrust_max: 2.53, torque_per_thrust: 0.0112, lag_up: 0.0134, lag_down: 0.0191}
  rotors:
    - {position: [0.136, 0.0945, 0.0218], spin: ccw}
    - {position: [-0.0139, 0.181, 0.0218], spin: cw}
    - {position: [-0.164, 0.0945, 0.0218], spin: ccw}
    - {position: [-0.164, -0.0784, 0.0218], spin: cw}
    - {position: [-0.0139, -0.165, 0.0218], spin: ccw}
    - {position: [0.136, -0.0784, 0.0218], spin: cw}
safe_set:
  - {a: [1, 0, 0], min: -1, max: 1}
  - {a: [0, 1, 0], min: -1, max: 1}
  - {a: [0, 0, 1], min: 0.6}
landing: {ground: 0}
reference: [0.43, -0.308, 2.5]
simulation:
  initial_state: [-0.463, 0.425, 3.13, 0, 0, -1.54, 0, 0, 0, 0, 0, 0]
  duration: 35
  switches: [{time: 3.26, mode: rotor_6_failed}]
  plant:
    angular_drag: 0.000801
    drag: 0.0534
    wind: [-0.139, -0.0223, -0.215]
    mass_scale: 1.03
    inertia_scale: [0.885, 1.14, 0.962]
    latency: 0.0147
    ground: 0.425
  nuisances:
    knocks:
      - {time: 0.664, every: 6, angular_acceleration: [-0.832, -1.49, 8.2]}
    delay: 0.0583
    offset: [0.014, -0.014]
