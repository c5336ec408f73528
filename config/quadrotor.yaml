# A quadrotor loses a rotor in a shaft, spins up, and lands on the other three.
# It is an AscTec Hummingbird, with the constants of ethz-asl/rotors_simulator. The rotors' idle and
# inertia are assumed.
format: 1
model:
  type: multirotor
  dt: 0.02
  latency: 0.015
  mass: 0.716
  inertia: [0.0075, 0.0075, 0.013]
  rotor: {thrust_min: 0.1, thrust_max: 6.0, torque_per_thrust: 0.016, lag_up: 0.0125, lag_down: 0.025,
          inertia: 1.5e-5, speed_max: 838}
  rotors:
    - {position: [0.17, 0, 0.01], spin: ccw}
    - {position: [0, 0.17, 0.01], spin: cw}
    - {position: [-0.17, 0, 0.01], spin: ccw}
    - {position: [0, -0.17, 0.01], spin: cw}
safe_set:                      # a shaft 2 m wide
  - {a: [1, 0, 0], min: -1, max: 1}
  - {a: [0, 1, 0], min: -1, max: 1}
  - {a: [0, 0, 1], min: 0.6}
landing:
  ground: 0
reference: [0, 0, 5]
simulation:
  initial_state: [0, 0, 4]
  duration: 20                 # it ends sooner, once it has landed
  switches: [{time: 3.0, mode: rotor_1_failed}]
  plant:
    mass_scale: 1.05
    inertia_scale: [1.1, 0.9, 1.05]
    momentum_scale: 1.2
    drag: 0.11
    angular_drag: 0.00334
    wind: [0.1, -0.1, 0]
    ground: -0.2
