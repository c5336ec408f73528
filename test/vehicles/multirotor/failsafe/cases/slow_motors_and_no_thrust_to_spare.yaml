# A heavy hexacopter with slow motors loses a rotor, and cannot stop its drop.
format: 1
model:
  type: multirotor
  dt: 0.02
  latency: 0.015
  mass: 12.27
  inertia:
  - [1.185, 0.02888, -0.007217]
  - [0.02888, 1.1, -0.00105]
  - [-0.007217, -0.00105, 2.026]
  rotor: {thrust_min: 1.346, thrust_max: 41.06, torque_per_thrust: 0.0572, lag_up: 0.1081,
    lag_down: 0.144}
  rotors:
  - position: [0.479, 0.2217, 0.0907]
    spin: cw
  - position: [0.0, 0.4983, 0.0907]
    spin: ccw
  - position: [-0.479, 0.2217, 0.0907]
    spin: cw
  - position: [-0.479, -0.3314, 0.0907]
    spin: ccw
  - position: [0.0, -0.6079, 0.0907]
    spin: cw
  - position: [0.479, -0.3314, 0.0907]
    spin: ccw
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
reference: [0.2218, 0.3432, 3.528]
simulation:
  initial_state: [0.3971, 0.4195, 2.848, 0.0, 0.0, -1.336, 0.0, 0.0, 0.0, 0.0, 0.0,
    0.0]
  duration: 35
  switches:
  - {time: 4.83, mode: rotor_2_failed}
  plant:
    angular_drag: 0.5033
    drag: 0.3941
    wind: [0.9823, -0.4172, 0.8037]
    mass_scale: 1.021
    inertia_scale: [1.022, 0.8461, 1.086]
    latency: 0.01236
    ground: -0.3067
  nuisances:
    knocks:
    - time: 5.24
      every: 6
      angular_acceleration: [-0.9122, 1.183, -1.819]
    gyro_noise: 0.1188
    delay: 0.05547
    offset: [-0.014, 0.014]
  seed: 1917820122
