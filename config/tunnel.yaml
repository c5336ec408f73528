# A hexacopter follows a path along a winding drift that it knows only from its lidar. It loses a
# rotor on the way, flies on to the end, and lands on the floor that it sees there.
# The airframe is an AscTec Firefly, from ethz-asl/rotors_simulator.
format: 1
model:
  type: multirotor
  dt: 0.02
  latency: 0.015
  mass: 1.56779
  inertia: [0.0347563, 0.0458929, 0.0977]
  radius: 0.35
  rotor: {thrust_min: 0, thrust_max: 6.0, torque_per_thrust: 0.016, lag_up: 0.0125, lag_down: 0.025}
  rotors:                      # 0.215 m out, at 30, 90, ..., 330 degrees left of the nose
    - {position: [0.186195, 0.1075], spin: ccw}
    - {position: [0, 0.215], spin: cw}
    - {position: [-0.186195, 0.1075], spin: ccw}
    - {position: [-0.186195, -0.1075], spin: cw}
    - {position: [0, -0.215], spin: ccw}
    - {position: [0.186195, -0.1075], spin: cw}
obstacles:
  timeout: 0.5                 # it waits for the first scan, and stops if they end
  sensor: {frame: lidar, position: [0, 0, 0.08]}
landing:
  ground: 0.1                  # where it sees no floor
  after_failure: hold
reference: [0, 0, 1.1]
simulation:
  tunnel: {length: 20, width: 2}
  lidar: {field: 90, noise: 0.01}
  land_at_end: true
  duration: 60                 # it ends sooner, once it has landed
  switches: [{time: 9.0, mode: rotor_1_failed}]
  plant: {mass_scale: 1.05, inertia_scale: [1.1, 0.9, 1.05], drag: 0.1, wind: [0.2, -0.1, 0]}
