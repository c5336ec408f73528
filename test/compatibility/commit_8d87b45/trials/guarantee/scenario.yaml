format: 1
model:
  type: linear
  time: discrete
  dt: 0.1
  state_names: [position, velocity]
  modes:
  - name: nominal
    A:
    - [1, 0.1]
    - [0, 1]
    B:
    - [0.005]
    - [0.1]
  - name: weak
    A:
    - [1, 0.1]
    - [0, 1]
    B:
    - [0.002]
    - [0.04]
  transition:
  - [0.99, 0.01]
  - [0, 1]
  input_min: -1
  input_max: 1
safe_set:
- a: [1, 0]
  min: -1
  max: 1
  gamma: 0.2
controller:
  horizon: 20
  recovery: all_modes
  Q: [10, 1]
  R: [0.1]
  guarantee: {detection_delay: 0.3, disturbance: 1.0e-05, measurement_error: 0.0001,
    horizon: 30}
  policy: adaptive
estimator: {process_noise: 1.0e-11, measurement_noise: 1.0e-09}
reference: [0.8, 0]
simulation:
  initial_state: [0, 0]
  duration: 2
  switches:
  - {time: 0.5, mode: weak}
  noise_limit: 2
  seed: 1826701615
