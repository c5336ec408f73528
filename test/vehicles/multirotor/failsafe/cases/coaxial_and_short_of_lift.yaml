# A coaxial Y6 loses a rotor slowly, and the others cannot carry it.
format: 1
model:
  type: multirotor
  dt: 0.02
  latency: 0.015
  mass: 14.24
  inertia:
  - [1.214, -0.0443, -0.001785]
  - [-0.0443, 1.226, -0.00336]
  - [-0.001785, -0.00336, 1.523]
  rotor: {thrust_min: 2.216, thrust_max: 44.09, torque_per_thrust: 0.03434, lag_up: 0.05387,
    lag_down: 0.0614}
  rotors:
  - position: [0.5014, 0.2895, 0.0248]
    spin: ccw
    axis: [0.04185, -0.1194, 1.0]
  - position: [0.5014, 0.2895, 0.0248]
    spin: cw
    axis: [-0.08244, 0.09593, 1.0]
  - position: [-0.5132, 0.2895, 0.0248]
    spin: ccw
    axis: [0.08244, 0.09593, 1.0]
  - position: [-0.5132, 0.2895, 0.0248]
    spin: cw
    axis: [-0.04185, -0.1194, 1.0]
  - position: [-0.0059, -0.5892, 0.0248]
    spin: ccw
    axis: [-0.1243, 0.02343, 1.0]
  - position: [-0.0059, -0.5892, 0.0248]
    spin: cw
    axis: [0.1243, 0.02343, 1.0]
safe_set:
- a: [1, 0, 0]
  min: -1
  max: 1
- a: [0, 1, 0]
  min: -1
  max: 1
- a: [0, 0, 1]
  min: 0.6
landing: {ground: 0}
reference: [0.1393, -0.2931, 2.984]
simulation:
  initial_state: [0.4801, 0.1623, 2.094, 0.0, 0.0, -1.368, 0.0, 0.0, 0.0, 0.0, 0.0,
    0.0]
  duration: 35
  switches:
  - {time: 5.613, mode: rotor_1_failed}
  plant:
    spin_down: 0.3
    angular_drag: 0.2128
    drag: 0.4353
    wind: [0.0434, 0.0425, 0.02278]
    mass_scale: 1.019
    inertia_scale: [1.129, 0.8963, 0.806]
    latency: 0.01041
    ground: -0.2701
  nuisances:
    knocks:
    - time: 3.872
      every: 6
      acceleration: [1.413, 0.5027, -3.994]
    gyro_noise: 0.08521
    offset: [-0.014, -0.014]
  seed: 216568379
