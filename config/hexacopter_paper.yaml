# The mineshaft study of Laouar et al.: a linear plant, two rotors that can fail, no noise, and an
# oracle in place of the estimator. It reproduces the paper. It would not fly a real airframe.
# Constants that the paper omits are from its authors' WhiffleFish/FTMPC.jl.
format: 1
model:
  type: multirotor
  linear: true
  dt: 0.05
  mass: 2.4
  inertia: [5.126e-3, 5.126e-3, 1.3e-2]
  rotor: {thrust_min: 0.1, thrust_max: 20, torque_per_thrust: 0.0038255034}
  rotors:                      # 0.5 m out, at 30, 90, ..., 330 degrees left of the nose
    - {position: [0.433013, 0.25], spin: ccw}
    - {position: [0, 0.5], spin: cw}
    - {position: [-0.433013, 0.25], spin: ccw}
    - {position: [-0.433013, -0.25], spin: cw}
    - {position: [0, -0.5], spin: ccw}
    - {position: [0.433013, -0.25], spin: cw}
  failures: {rotors: [1, 2]}
safe_set:                      # a mineshaft, open at the top
  - {a: [1, 0, 0], min: -1, max: 1, gamma: 0.05}
  - {a: [0, 1, 0], min: -1, max: 1, gamma: 0.05}
  - {a: [0, 0, 1], min: -6, gamma: 0.05}
controller:
  defaults: paper
  horizon: 10
  Q: [50, 50, 50, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1]
  R: 0.01
  weight_floor: 1e-4
estimator: {type: oracle, detection_delay: 0.1}
reference: [-0.7, 0.7, -5]
simulation:
  initial_state: [0, 0, 0]
  duration: 2
  switches: [{time: 0.9, mode: rotor_1_failed}]
  lockstep: true
