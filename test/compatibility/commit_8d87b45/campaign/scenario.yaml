format: 1
model:
  type: multirotor
  dt: 0.02
  latency: 0.015
  mass: 2.3
  inertia: [0.0438, 0.0438, 0.0838]
  rotor: {thrust_min: 0.226, thrust_max: 10.05, torque_per_thrust: 0.025, lag_up: 0.03,
    lag_down: 0.04}
  rotors:
  - position: [0.2038, 0.12]
    spin: ccw
  - position: [-0.03, 0.255]
    spin: cw
  - position: [-0.2638, 0.12]
    spin: ccw
  - position: [-0.2638, -0.15]
    spin: cw
  - position: [-0.03, -0.285]
    spin: ccw
  - position: [0.2038, -0.15]
    spin: cw
safe_set:
- a: [1, 0, 0]
  min: -1
  max: 1
- a: [0, 1, 0]
  min: -1
  max: 1
- a: [0, 0, 1]
  min: 0.6
landing: {ground: 0}
reference: [-0.5, 0.5, 3]
simulation:
  initial_state: [0, 0, 2]
  duration: 1.0
  switches:
  - {time: 0.3, mode: rotor_1_failed}
  plant:
    mass_scale: 1.05
    inertia_scale: [1.1, 0.9, 1.05]
    drag: 0.1
    angular_drag: 0.018
    rotor_drag: 0.01
    spin_down: 0.05
    wind: [0.3, -0.2, 0]
    ground: -0.2
