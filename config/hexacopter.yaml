# An AscTec Firefly descends a mineshaft and loses a rotor. The plant is nonlinear, and differs
# from the model. The airframe's constants are from ethz-asl/rotors_simulator.
# The controller and the estimator keep the multirotor defaults, listed in docs/scenarios.md.
format: 1
model:
  type: multirotor
  dt: 0.02
  latency: 0.015
  mass: 1.56779
  inertia: [0.0347563, 0.0458929, 0.0977]
  rotor: {thrust_min: 0, thrust_max: 6.0, torque_per_thrust: 0.016, lag_up: 0.0125, lag_down: 0.025}
  rotors:                      # 0.215 m out, at 30, 90, ..., 330 degrees left of the nose
    - {position: [0.186195, 0.1075], spin: ccw}
    - {position: [0, 0.215], spin: cw}
    - {position: [-0.186195, 0.1075], spin: ccw}
    - {position: [-0.186195, -0.1075], spin: cw}
    - {position: [0, -0.215], spin: ccw}
    - {position: [0.186195, -0.1075], spin: cw}
safe_set:                      # a mineshaft, open at the top
  - {a: [1, 0, 0], min: -1, max: 1, gamma: 0.05}
  - {a: [0, 1, 0], min: -1, max: 1, gamma: 0.05}
  - {a: [0, 0, 1], min: -6, gamma: 0.05}
reference: [-0.7, 0.7, -5]
simulation:
  initial_state: [0, 0, 0,  0, 0, 0,  0, 0, 0,  0, 0, 0]   # position, angles, velocity, rates
  duration: 9
  switches: [{time: 3.0, mode: rotor_1_failed}]
  plant: {mass_scale: 1.05, inertia_scale: [1.1, 0.9, 1.05], drag: 0.1, wind: [0.2, -0.1, 0]}
