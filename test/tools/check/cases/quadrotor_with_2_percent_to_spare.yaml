# On three rotors it can only just hover, on paper.
format: 1
model:
  type: multirotor
  dt: 0.02
  latency: 0.015
  mass: 0.604
  inertia:
    - [7.425e-3, 7.43e-4, -6.8e-5]
    - [7.43e-4, 6.614e-3, 7.8e-5]
    - [-6.8e-5, 7.8e-5, 1.0573e-2]
  rotor:
    thrust_min: 0.0243
    thrust_max: 3.045
    torque_per_thrust: 0.02828
    lag_up: 0.0257
    lag_down: 0.0267
  rotors:
    - {position: [0.1260, 0.1312, -0.0007], spin: ccw, axis: [0.0454, -0.0885, 1]}
    - {position: [-0.1377, 0.1312, -0.0007], spin: cw, axis: [-0.0454, -0.0885, 1]}
    - {position: [-0.1377, -0.1325, -0.0007], spin: ccw, axis: [-0.0454, 0.0885, 1]}
    - {position: [0.1260, -0.1325, -0.0007], spin: cw, axis: [0.0454, 0.0885, 1]}
safe_set:
  - {a: [1, 0, 0], min: -1, max: 1}
  - {a: [0, 1, 0], min: -1, max: 1}
  - {a: [0, 0, 1], min: 0.6}
reference: [0.028, 0.155, 2.967]
simulation:
  switches: [{time: 0.75, mode: rotor_2_failed}]
