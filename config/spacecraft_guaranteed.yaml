# The rendezvous of `spacecraft` under a guarantee: it stays inside whenever the mean motion jumps,
# for any noise within the bounds below. Its thrusters are too weak to cover `spacecraft`'s own
# noise, so this one's is a tenth as large, and is clipped at the bounds.
format: 1
model:
  type: clohessy_wiltshire
  dt: 10
  mass: 100
  modes:
    - {name: nominal, mean_motion: 0.061}
    - {name: off_nominal, mean_motion: 0.081}
  transition: [[0.99, 0.01], [0.01, 0.99]]
  input_min: -0.1
  input_max: 0.1
safe_set:
  - {a: [1, 0, 0], min: -6, max: 6, gamma: 0.05}
  - {a: [0, 1, 0], min: 0, max: 4, gamma: 0.05}
  - {a: [0, 0, 1], min: -10, max: 10, gamma: 0.05}
controller:
  defaults: paper
  horizon: 30
  Q: [50, 50, 50, 0.1, 0.1, 0.1]
  R: 0.01
  weight_floor: 1e-4
  guarantee:
    disturbance: [2e-5, 2e-5, 2e-5, 2e-6, 2e-6, 2e-6]
    measurement_error: [2e-4, 2e-4, 2e-4, 2e-5, 2e-5, 2e-5]
estimator:
  process_noise: [1e-10, 1e-10, 1e-10, 1e-12, 1e-12, 1e-12]
  measurement_noise: [1e-8, 1e-8, 1e-8, 1e-10, 1e-10, 1e-10]
reference: [0, 0.5, 0]
simulation:
  initial_state: [0.01, 3.8, 0]
  duration: 400
  switches: [{time: 100, mode: off_nominal}]
  noise_limit: 2
  lockstep: true
