# From the PX4 log flight.ulg.
# The fitted scenario hovers in our simulator.
# Fitted to 1.48 s of flight.
# Share of the acceleration explained (R^2): thrust 0.91, roll 0.81, pitch 0.17, yaw 0.12.
# Left unexplained, as noise over 20 ms: 0.9 m/s^2 and 1.5 rad/s^2.
# The flight does not show the inertia in pitch, yaw: it is ASSUMED from the arm length, and may be
# several times off. To measure it, set SDLOG_PROFILE to 17 (default and high rate), and fly sharp
# steps to and fro for 5 s about each axis: 15 degrees in roll and pitch, and 30 in yaw.
# A log does not show mass, so it is set to 1 kg: forces and inertia are per kg. The inertia is an
# effective one, which takes up errors in PX4's arm lengths and thrust curve.
# A log has no safe set, so the fitted one is the box that was flown in, plus 1 m. Replace it, and
# check the rest against the vehicle, before any flight.
format: 1
model:
  type: multirotor
  dt: 0.02
  latency: 0.02
  rotor: {lag_up: 0.01}
  mass: 1.0
  inertia: [0.01747, 0.01747, 0.03494]
  drag: 0.4026
  rotors:
  - position: [0.1858, 0.108]
    spin: ccw
    torque_per_thrust: 0.05046
    thrust_max: 3.56
  - position: [-0.0004, 0.2155]
    spin: cw
    torque_per_thrust: 0.04954
    thrust_max: 3.56
  - position: [-0.1866, 0.108]
    spin: ccw
    torque_per_thrust: 0.05046
    thrust_max: 3.56
  - position: [-0.1866, -0.107]
    spin: cw
    torque_per_thrust: 0.04954
    thrust_max: 3.56
  - position: [-0.0004, -0.2145]
    spin: ccw
    torque_per_thrust: 0.05046
    thrust_max: 3.56
  - position: [0.1858, -0.107]
    spin: cw
    torque_per_thrust: 0.04954
    thrust_max: 3.56
px4:
  motors: [1, 2, 3, 4, 5, 6]
  thr_mdl_fac: 0.0
safe_set:
- a: [1, 0, 0]
  min: -1.13
  max: 1.0
- a: [0, 1, 0]
  min: -1.0
  max: 1.14
- a: [0, 0, 1]
  min: -2.3
  max: 1.0
estimator:
  measurement_noise: [6.036e-05, 5.508e-05, 9.898e-05, 4.39e-05, 2.282e-05, 1.605e-05,
    0.0005615, 0.0005509, 0.001675, 0.0008022, 0.0007506, 0.0006781]
reference: [-0.06, 0.07, -0.65]
simulation:
  initial_state: [-0.06, 0.07, -0.65]
