# The airframes and drifts of `tunnels`, with commands that lead into the rock. Each loses a rotor,
# at a random time, and is asked to land where it has ended up.
format: 1
scenario: tunnel
trials: 30
seed: 2028
airframes:                     # wider than published vehicles, and with less drag in yaw
  mass: [0.5, 2.5]
  yaw_inertia: [1.1, 1.95]
  torque_per_thrust: [0.04, 0.26]
  yaw_drag: [0.1, 0.35]
set:
  model.radius: null
  simulation.duration: 45
  simulation.land_at: 14
  simulation.land_at_end: false
  simulation.plant: {}
cases:
  path_grazes: {simulation.tunnel.path_error: 0.9}
  path_in_rock: {simulation.tunnel.path_error: 2}
  goal_behind_wall: {simulation.goals: [{time: 3, position: [4, 9, 1]}, {time: 8, position: [6, -9, 3]}]}
  stick_into_walls:
    simulation.velocities:
      - {time: 3, duration: 4, velocity: [0, 9, 0]}
      - {time: 7, duration: 4, velocity: [0, -9, 0]}
      - {time: 11, duration: 3, velocity: [-9, 5, 0]}
  stick_up_and_down:
    simulation.velocities:
      - {time: 0, duration: 5, velocity: [0, 0, 9]}
      - {time: 5, duration: 5, velocity: [0, 0, -9]}
      - {time: 10, duration: 4, velocity: [5, 0, 9]}
  blocked: {simulation.boulders: [{time: 3, ahead: 3, radius: 1.5}]}
  appears_2_m_ahead: {simulation.boulders: [{time: 6, ahead: 2, radius: 0.6}]}
draws:
  simulation.tunnel.width: {uniform: [1.85, 2.15]}
  simulation.tunnel.bend: {uniform: [0.15, 0.45]}
  simulation.tunnel.slope: {uniform: [0, 0.15]}
  simulation.tunnel.roughness: {uniform: [0.03, 0.08]}
  simulation.lidar.field: {uniform: [30, 100]}
  simulation.lidar.noise: {uniform: [0.005, 0.02]}
  simulation.switches.0.time: {uniform: [3, 13]}
  simulation.plant.mass_scale: {uniform: [0.9, 1.1]}
  simulation.plant.inertia_scale: {uniform: [[0.8, 0.8, 0.8], [1.2, 1.2, 1.2]]}
  simulation.plant.latency: {uniform: [0.01, 0.02]}
