# A sound octocopter of 24 kg is knocked before the filter has learnt anything of it.
format: 1
model:
  type: multirotor
  dt: 0.02
  latency: 0.015
  mass: 23.7
  inertia:
    - [5.09, 0.342, -0.0751]
    - [0.342, 5.8, 0.0434]
    - [-0.0751, 0.0434, 6.79]
  rotor: {thrust_min: 3.85, thrust_max: 108, torque_per_thrust: 0.142, lag_up: 0.0931, lag_down: 0.13}
  rotors:
    - {position: [0.741, 0.363, 0.106], spin: cw}
    - {position: [0.323, 0.781, 0.106], spin: cw}
    - {position: [-0.267, 0.781, 0.106], spin: ccw}
    - {position: [-0.685, 0.363, 0.106], spin: ccw}
    - {position: [-0.685, -0.228, 0.106], spin: ccw}
    - {position: [-0.267, -0.646, 0.106], spin: cw}
    - {position: [0.323, -0.646, 0.106], spin: cw}
    - {position: [0.741, -0.228, 0.106], spin: ccw}
safe_set:
  - {a: [1, 0, 0], min: -1, max: 1}
  - {a: [0, 1, 0], min: -1, max: 1}
  - {a: [0, 0, 1], min: 0.6}
landing: {ground: 0}
reference: [-0.469, 0.489, 2.38]
simulation:
  initial_state: [-0.0483, 0.2, 2.4, 0, 0, -1.7, 0, 0, 0, 0, 0, 0]
  duration: 2.5
  switches: []
  plant:
    angular_drag: 1.54
    drag: 0.611
    wind: [1.15, 1.12, 1.21]
    mass_scale: 0.903
    inertia_scale: [1.17, 0.889, 0.891]
    latency: 0.0105
    ground: -0.096
  nuisances:
    knocks:
      - {time: 0.05, angular_acceleration: [-19.5, 9.7, -3.5]}
