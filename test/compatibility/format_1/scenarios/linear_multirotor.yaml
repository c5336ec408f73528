format: 1
model:
  type: multirotor
  linear: true
  dt: 0.05
  mass: 2.4
  inertia: [0.005126, 0.005126, 0.013]
  rotor: {thrust_min: 0.1, thrust_max: 20, torque_per_thrust: 0.004}
  rotors:
  - position: [0.433, 0.25]
    spin: ccw
  - position: [0, 0.5]
    spin: cw
  - position: [-0.433, 0.25]
    spin: ccw
  - position: [-0.433, -0.25]
    spin: cw
  - position: [0, -0.5]
    spin: ccw
  - position: [0.433, -0.25]
    spin: cw
  failures:
    rotors: [2]
safe_set:
- a: [1, 0, 0]
  min: -1
  max: 1
- a: [0, 0, 1]
  min: -6
controller:
  horizon: 8
  Q: [50, 50, 50, 1, 1, 1, 1, 1, 1, 1, 1, 1]
  R: 0.1
  policy: full_step
  weight_floor: 0.001
estimator: {type: oracle, detection_delay: 0.05}
reference: [-0.3, 0.3, -1]
simulation:
  initial_state: [0, 0, 0]
  duration: 1
  switches:
  - {time: 0.4, mode: rotor_2_failed}
  seed: 1826701615
