# An invented 4 kg octocopter, as an example of another airframe. It keeps yaw after a failure.
format: 1
model:
  type: multirotor
  dt: 0.02
  latency: 0.015
  mass: 4.0
  inertia: [0.14, 0.14, 0.26]
  rotor: {thrust_max: 11, torque_per_thrust: 0.02, lag_up: 0.03, lag_down: 0.04}
  rotors:
    - {position: [0.369552, 0.153073], spin: ccw}
    - {position: [0.153073, 0.369552], spin: cw}
    - {position: [-0.153073, 0.369552], spin: ccw}
    - {position: [-0.369552, 0.153073], spin: cw}
    - {position: [-0.369552, -0.153073], spin: ccw}
    - {position: [-0.153073, -0.369552], spin: cw}
    - {position: [0.153073, -0.369552], spin: ccw}
    - {position: [0.369552, -0.153073], spin: cw}
safe_set:
  - {a: [1, 0, 0], min: -1.5, max: 1.5}
  - {a: [0, 1, 0], min: -1.5, max: 1.5}
  - {a: [0, 0, 1], min: 0.5, max: 5}
reference: [1, -1, 3, 1.57]    # x, y, z, heading
simulation:
  initial_state: [0, 0, 1]
  duration: 8
  switches: [{time: 2.0, mode: rotor_3_failed}]
  plant: {mass_scale: 1.05, drag: 0.2, wind: [0.5, 0, 0]}
