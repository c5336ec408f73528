# A small scenario to start from: a cart on a 2 m rail, whose motor may weaken.
# Copy it, then run `jmls-mpc check` on the copy. docs/scenarios.md lists every key.
format: 1
model:
  type: linear
  time: discrete               # or continuous, for dx/dt = A x + B u + c
  dt: 0.1                      # the control period, s
  state_names: [position, velocity]
  modes:
    - {name: nominal, A: [[1, 0.1], [0, 1]], B: [[0.005], [0.1]]}
    - {name: weak, A: [[1, 0.1], [0, 1]], B: [[0.002], [0.04]]}
  transition: [[0.99, 0.01], [0, 1]]   # row i: each next mode's probability, from mode i
  input_min: -1
  input_max: 1
safe_set:
  # -1 <= position <= 1. A step may use up a fifth of the distance to either end.
  - {a: [1, 0], min: -1, max: 1, gamma: 0.2}
controller:                    # it flies with none of these
  horizon: 20                  # steps ahead
  Q: [10, 1]                   # a list is a diagonal
  R: [0.1]
estimator:                     # covariances; the simulator adds the same noise
  process_noise: [1e-6, 1e-4]
  measurement_noise: [1e-4, 1e-4]
reference: [0.8, 0]
simulation:
  initial_state: [0, 0]
  duration: 5
  switches: [{time: 0.5, mode: weak}]
