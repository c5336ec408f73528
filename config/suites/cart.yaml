# The cart with no noise, sent inside, onto and beyond its end stop, with a jump at every step.
format: 1
scenario: cart
set:
  controller.defaults: paper
  controller.recovery: all_modes
  estimator.type: oracle
  simulation.process_noise: 0
  simulation.measurement_noise: 0
grid:
  reference.0: [0.8, 1, 1.5]
  simulation.initial_state: [[0, 0], [-0.9, 0], [-0.5, 0.5]]
  simulation.switches.0.time: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.2, 1.3, 1.4, 1.5,
                               1.6, 1.7, 1.8, 1.9, 2]
  estimator.detection_delay: [0, 0.1, 0.3]
