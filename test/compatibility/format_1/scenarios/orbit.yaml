format: 1
model:
  type: clohessy_wiltshire
  dt: 10
  mass: 100
  modes:
  - {name: low, mean_motion: 0.061}
  - {name: high, mean_motion: 0.051}
  transition:
  - [0.98, 0.02]
  - [0.02, 0.98]
  input_min: [-0.1, -0.1, -0.05]
  input_max: 0.1
safe_set:
- a: [1, 0, 0]
  min: -6
  max: 6
- a: [0, 1, 0]
  min: 0
- a: [0, 0, 1, 0, 0, 0]
  max: 10
  gamma: 0.1
controller:
  horizon: 8
  Q: [50, 50, 50, 0.1, 0.1, 0.1]
  R: 0.01
  solver: clarabel
  policy: first_step
  recovery: likeliest_mode
  weight_floor: 0.001
estimator: {type: oracle, detection_delay: 20, process_noise: 1.0e-09, measurement_noise: 1.0e-07}
reference: [0, 0.5, 0]
simulation:
  initial_state: [0.01, 3, 0.2]
  duration: 200
  switches:
  - {time: 50, mode: high}
  seed: 1826701615
