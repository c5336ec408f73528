format: 1
model:
  type: multirotor
  dt: 0.02
  latency: 0.015
  mass: 2.3
  inertia: [0.0438, 0.0438, 0.0838]
  rotor: {thrust_min: 0.1, thrust_max: 10.05, torque_per_thrust: 0.025, lag_up: 0.03,
    lag_down: 0.04}
  rotors:
  - position: [0.2038, 0.12]
    spin: ccw
    axis: [0.0, 0.02, 1.0]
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
  centre_of_mass: [0.005, 0.0, 0.01]
safe_set:
- a: [1, 0, 0]
  min: -1
  max: 1
- a: [0, 1, 0]
  min: -1
  max: 1
- a: [0, 0, 1]
  min: 0.6
landing: {ground: 0.1, after_failure: land}
reference: [-0.5, 0.5, 3]
simulation:
  initial_state: [0, 0, 2]
  duration: 1.2
  switches:
  - {time: 0.5, mode: rotor_2_failed}
  plant: {rotor_drag: 0.002, spin_down: 0.05, keeps: 0.1, ground: 0.12}
  land_at: 1.0
  noise_limit: 4
  nuisances:
    gyro_noise: 0.01
    gyro_noise_from: 0.2
    delay: 0.005
    motion_delay: 0.02
    offset: [0.002, 0.0, 0.0]
    knocks:
    - time: 0.1
      duration: 0.04
      every: 0.7
      acceleration: [0.5, 0, 0]
      angular_acceleration: [0, 1, 0]
    glitches:
    - {time: 0.2, duration: 0.04, every: 0.7, value: yaw, size: 0.05}
    freezes:
    - {time: 0.3, duration: 0.04, every: 0.7}
    dropouts:
    - {time: 0.4, duration: 0.04, every: 0.7}
    payloads:
    - {time: 0.2, mass_scale: 1.02}
    thrust_losses:
    - time: 0.1
      duration: 0.5
      rotors: [3]
      keeps: 0.95
  seed: 1826701615
controller: {solver: native, spin_limit: 28, standoff_limit: 0.35, policy: adaptive}
px4:
  motors: [1, 2, 3, 4, 5, 6]
  idle_thrust: 0.05
