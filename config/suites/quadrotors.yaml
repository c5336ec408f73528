# Random quadrotors lose a rotor 5 m up a shaft that is 2 m wide, and land. The model error, wind,
# noise and latency are those of `landing`, and the rotors' momentum is known to 30%.
format: 1
scenario: quadrotor
trials: 300
seed: 2026
airframes:
  rotors: [4]
  mass: [0.5, 3]
  thrust_to_weight: [3, 3]
  idle: [0, 0.05]
  offset: [0, 0.05]
  shuffled: 0
set:
  simulation.duration: 25
  simulation.plant: {}
draws:
  simulation.initial_state: {uniform: [[0, 0, 5, 0, 0, -3.14159, 0, 0, 0, 0, 0, 0],
                                       [0, 0, 5, 0, 0, 3.14159, 0, 0, 0, 0, 0, 0]]}
  simulation.switches.0.time: {uniform: [0.5, 5]}
  simulation.plant.mass_scale: {uniform: [0.9, 1.1]}
  simulation.plant.inertia_scale: {uniform: [[0.8, 0.8, 0.8], [1.2, 1.2, 1.2]]}
  simulation.plant.latency: {uniform: [0.01, 0.02]}
  simulation.plant.ground: {uniform: [-0.5, 0.5]}
