format: 1
model:
  type: multirotor
  dt: 0.02
  latency: 0.015
  mass: 1.56779
  inertia: [0.0347563, 0.0458929, 0.0977]
  radius: 0.35
  rotor: {thrust_min: 0, thrust_max: 6.0, torque_per_thrust: 0.016, lag_up: 0.0125,
    lag_down: 0.025}
  rotors:
  - position: [0.186195, 0.1075]
    spin: ccw
  - position: [0, 0.215]
    spin: cw
  - position: [-0.186195, 0.1075]
    spin: ccw
  - position: [-0.186195, -0.1075]
    spin: cw
  - position: [0, -0.215]
    spin: ccw
  - position: [0.186195, -0.1075]
    spin: cw
obstacles:
  clearance: 0.12
  timeout: 0.6
  sensor:
    frame: lidar
    position: [0, 0, 0.08]
    angles: [0, 0.1, 0]
landing: {ground: 0.1, after_failure: hold}
reference: [0, 0, 1.1]
simulation:
  tunnel: {length: 5, width: 2.4, height: 2.4, bend: 0.1, slope: 0.05, roughness: 0.03,
    path_error: 0.05, seed: 3}
  lidar: {rate: 10, range: 6, min_range: 0.1, field: 90, resolution: 3, noise: 0.005,
    fails_at: 1.1}
  land_at_end: true
  duration: 1.2
  switches: []
  plant:
    mass_scale: 1.05
    inertia_scale: [1.1, 0.9, 1.05]
    drag: 0.1
    wind: [0.2, -0.1, 0]
  boulders:
  - time: 0.5
    position: [4, 0, 1]
    radius: 0.3
  - {time: 0.9, ahead: 2.5, radius: 0.2}
  velocities:
  - time: 0.3
    duration: 0.2
    velocity: [0.2, 0, 0]
  paths:
  - time: 0.6
    points:
    - [0, 0, 1.2]
    - [1, 0, 1.2]
  seed: 1826701615
controller: {path_speed: 0.5, velocity_timeout: 0.4, policy: adaptive}
