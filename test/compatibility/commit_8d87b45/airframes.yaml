format: 1
scenario: hexacopter_landing
trials: 3
seed: 5
airframes:
  rotors: [6]
  mass: [1, 2]
  thrust_to_weight: [2.5, 3]
  idle: [0, 0.02]
  offset: [0, 0.02]
  toward_failure: 0.5
  coaxial: 0
  shuffled: 0
  canted: 0.5
  cant: [0, 0.05]
  inertia_tilt: [0, 0.01]
  yaw_drag: [0.2, 0.3]
  healthy: 0.3
  wind: 0.2
set: {simulation.duration: 1.0, simulation.switches.0.time: 0.3}
draws:
  simulation.plant.mass_scale:
    uniform: [0.98, 1.02]
    chance: 0.5
