format: 1
model:
  type: linear
  time: continuous
  dt: 0.1
  latency: 0.02
  state_names: [position, velocity]
  input_names: [push]
  position_states: [0]
  modes:
  - name: nominal
    A:
    - [0, 1]
    - [0, 0]
    B:
    - [0]
    - [1]
    H:
    - [1, 0]
    - [0, 2]
  - name: weak
    A:
    - [0, 1]
    - [0, -0.1]
    B:
    - [0]
    - [0.4]
    c: [0, -0.02]
    H:
    - [1, 0]
    - [0, 2]
  transition:
  - [0.99, 0.01]
  - [0, 1]
  input_min: -1
  input_max: [1]
safe_set:
- a: [1, 0]
  min: -1
  max: 1
  gamma: 0.2
controller:
  horizon: 12
  Q:
  - [10, 0.5]
  - [0.5, 1]
  R: [2]
  policy: adaptive
  solver: daqp
  weight_floor: 0.0001
  prediction_step: 0.2
  terminal_cost: true
  inputs_about_trim: true
  mode_threshold: 0.001
  max_detection_delay: 1.0
  barrier_lead: 0.1
  risk: 0.01
  recovery: all_modes
  reentry: true
  reference_governor: true
  reference_margin: 0.1
  hold_time: 0.3
estimator:
  type: imm
  process_noise: [1.0e-06, 0.0001]
  measurement_noise: 0.0001
  initial_state: [0.1, 0]
  initial_covariance: 0.5
  initial_belief: [0.9, 0.1]
  revision_rate: 0.001
  outlier_gate: 500
reference: [0.95, 0]
simulation:
  initial_state: [0.1, 0]
  initial_mode: nominal
  duration: 2
  switches:
  - {time: 0.5, mode: weak}
  goals:
  - time: 1.5
    position: [0.5]
  seed: 1826701615
  process_noise: 1.0e-07
  measurement_noise: [1.0e-05, 1.0e-05]
  lockstep: true
