# The orbital rendezvous of Laouar et al., with noise and the IMM in the loop. The target's mean
# motion changes on the way. The numbers are the paper's and its authors' (WhiffleFish/FTMPC.jl);
# their units are not physical.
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
estimator:
  process_noise: [1e-8, 1e-8, 1e-8, 1e-10, 1e-10, 1e-10]
  measurement_noise: [1e-6, 1e-6, 1e-6, 1e-8, 1e-8, 1e-8]
reference: [0, 0.5, 0]
simulation:
  initial_state: [0.01, 3.8, 0]
  duration: 400
  switches: [{time: 100, mode: off_nominal}]
  lockstep: true
