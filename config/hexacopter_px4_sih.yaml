# PX4's simulated hexacopter, the airframe 10044_sihsim_hex. See docs/px4.md.
# Its constants are from sih_params.c and sih.cpp in PX4/PX4-Autopilot.
format: 1
model:
  type: multirotor
  dt: 0.02
  latency: 0.015
  mass: 1.0
  inertia: [0.025, 0.025, 0.030]
  drag: 1.0
  angular_drag: 0.025
  # The lag is fitted to flights. SIH_T_TAU is 0.05 s, but holds only with a command every step.
  rotor: {thrust_max: 5.0, torque_per_thrust: 0.02, lag_up: 0.1, inertia: 0}   # SIH's have none
  rotors:                      # 0.2 m out, at 30, 90, ..., 330 degrees right of the nose
    - {position: [0.173205, -0.1], spin: ccw}
    - {position: [0, -0.2], spin: cw}
    - {position: [-0.173205, -0.1], spin: ccw}
    - {position: [-0.173205, 0.1], spin: cw}
    - {position: [0, 0.2], spin: ccw}
    - {position: [0.173205, 0.1], spin: cw}
px4:
  motors: [1, 2, 3, 4, 5, 6]   # a real PX4 hexacopter is numbered otherwise
  repeat_rate: 250             # SIH's step rate; leave this out for a real vehicle
safe_set:                      # around PX4's take-off point, and clear of the ground
  - {a: [1, 0, 0], min: -1, max: 1}
  - {a: [0, 1, 0], min: -1, max: 1}
  - {a: [0, 0, 1], min: 1, max: 5}
landing: {after_failure: land} # with no `ground`, that is where the vehicle stood when armed
estimator:                     # position, angles, velocity, rates
  # PX4's velocity is off by 0.2 m/s for seconds at a time here, so it gets little weight.
  measurement_noise: [1e-4, 1e-4, 1e-4,  1e-5, 1e-5, 1e-5,  0.2, 0.2, 0.2,  8e-3, 3e-3, 3e-4]
  acceleration_noise: 0.3
  force_drift: 0.07            # there is no wind
# PX4's simulated GPS is off by up to 0.8 m, and a failure costs 0.3 m, so this is near the middle.
reference: [0.15, -0.1, 3.0]
simulation:                    # with PX4, times count from taking over
  initial_state: [0, 0, 2.5]
  duration: 14
  switches: [{time: 6.0, mode: rotor_1_failed}]
