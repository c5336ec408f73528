# A hexacopter as they come: its motors idle, and its battery is 3 cm forward and 1.5 cm left. It
# loses a front rotor in a shaft, spins, and lands on a floor that is lower than it was told.
# The mass, inertia, arms and thrust are a DJI F550's, from ctu-mrs/mrs_multirotor_simulator.
format: 1
model:
  type: multirotor
  dt: 0.02
  latency: 0.015
  mass: 2.3
  inertia: [0.0438, 0.0438, 0.0838]
  rotor: {thrust_min: 0.226, thrust_max: 10.05, torque_per_thrust: 0.025, lag_up: 0.03, lag_down: 0.04}
  rotors:                      # 0.27 m from the middle of the frame, less the offset
    - {position: [0.2038, 0.12], spin: ccw}
    - {position: [-0.03, 0.255], spin: cw}
    - {position: [-0.2638, 0.12], spin: ccw}
    - {position: [-0.2638, -0.15], spin: cw}
    - {position: [-0.03, -0.285], spin: ccw}
    - {position: [0.2038, -0.15], spin: cw}
safe_set:                      # a shaft 2 m wide
  - {a: [1, 0, 0], min: -1, max: 1}
  - {a: [0, 1, 0], min: -1, max: 1}
  - {a: [0, 0, 1], min: 0.6}
landing:
  ground: 0
reference: [-0.5, 0.5, 3]
simulation:
  initial_state: [0, 0, 2]
  duration: 20                 # it ends sooner, once it has landed
  switches: [{time: 3.0, mode: rotor_1_failed}]
  plant:
    mass_scale: 1.05
    inertia_scale: [1.1, 0.9, 1.05]
    drag: 0.1
    angular_drag: 0.018
    rotor_drag: 0.01
    spin_down: 0.05
    wind: [0.3, -0.2, 0]
    ground: -0.2
