format: 1
model:
  type: multirotor
  dt: 0.02
  latency: 0.01
  mass: 1.5
  inertia:
  - [0.035, 0, 0.001]
  - [0, 0.045, 0]
  - [0.001, 0, 0.098]
  gravity: 9.8
  drag: 0.1
  angular_drag: 0.002
  linear: false
  rotor: {thrust_min: 0.05, thrust_max: 6.5, torque_per_thrust: 0.018, lag_up: 0.015,
    lag_down: 0.03}
  rotors:
  - position: [0.186, 0.1075, 0.02]
    spin: ccw
    thrust_min: 0
    thrust_max: 7
    torque_per_thrust: 0.017
    lag_up: 0.02
    lag_down: 0.025
  - position: [0, 0.215]
    spin: cw
  - position: [-0.186, 0.1075]
    spin: ccw
  - position: [-0.186, -0.1075]
    spin: cw
  - position: [0, -0.215]
    spin: ccw
  - position: [0.186, -0.1075]
    spin: cw
  failures:
    rotors: [1, 4]
    partial: [0.5]
    rate: 0.002
    test_thrust: 0.4
px4:
  motors: [3, 2, 6, 4, 1, 5]
  full_thrust: 8
  thr_mdl_fac: 0.3
  thrust_curve: 0.6
  repeat_rate: 250
safe_set:
- a: [1, 0, 0]
  min: -1
  max: 1
- a: [0, 1, 0]
  min: -1
  max: 1
- a: [0, 0, 1]
  min: 1
  max: 5
controller: {tilt_limit: 0.5, speed_limit: 1.0, risk: null, policy: adaptive}
estimator: {acceleration_noise: 0.4, angular_acceleration_noise: 0.6, model_error: 0.15,
  force_drift: 0.1, torque_drift: 0.3}
reference: [0.3, -0.2, 2.5, 0.2]
simulation:
  initial_state: [0, 0, 2]
  duration: 0.8
  switches:
  - {time: 0.3, mode: rotor_4_failed}
  plant:
    mass_scale: 1.03
    inertia_scale: [1.1, 0.9, 1]
    thrust_scale: 0.98
    lag_scale: 1.1
    drag: 0.15
    angular_drag: 0.001
    latency: 0.012
    wind: [0.1, -0.1, 0]
    gust: 0.05
  seed: 1826701615
