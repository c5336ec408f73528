"""The multirotor's estimator: its state, what it learns of the vehicle, and its rotors' health.

The state (`layout.py`) is the rigid body's position p, Z-Y-X angles with rotation R, velocity v and
body rates w. Then come the learnt values: a force f in the world, a torque t in the body, a delay
d, an offset c of the centre of mass, gains k on lift and s on the rotors' angular momentum L, gains
K that divide the inertia's axes, the rate r of angular drag, and each rotor's health h_j. Rotor j
has the axis a_j and the torque per thrust b_j(c).

Process model, with mass m, inertia J(K) and the commands u (`prediction.py`, `model/motion.py`):

    dT_j/dt = (u_j(now - latency - d) - T_j) / lag        the motors; known, and not estimated
    dp/dt   = v,    dR/dt = R [w]x
    m dv/dt = k R sum_j h_j T_j a_j + f - drag v - m g e_z                     + noise
    J dw/dt = sum_j h_j T_j b_j(c) + t - w x (J w + s L) - s dL/dt - r J_z w   + noise
    f, t, d, c, k, K, s, r and h are random walks

Measurement model, with a diagonal covariance that is learnt too (`sensor_noise.py`):

    y = (p, angles, v, w) + noise

An interacting multiple model (IMM) filter runs one extended Kalman filter for each hypothesis of
`hypotheses.py`. They differ in which noise is large: none, one rotor's health, a knock, or the
load. `tracker.py` runs one update, `fault_decision.py` alone says that a rotor has failed, and
`parameters.py` has every threshold.
"""
