"""The filter's state and its hypotheses. `c/estimation.h` has the same numbers.

The state is the 12 measured values as of the measurement, and then what is learnt.
"""

import numpy as np

from jmls_mpc_ros.vehicles.rigid_state import RIGID_BODY

KEPT = RIGID_BODY  # the health of the rotor that a hypothesis suspects; else, a suspect's prior
MOVING = KEPT + 1  # the states after this many only drift
FORCE, TORQUE = slice(13, 16), slice(16, 19)  # N in the world, and N m in the body
DELAY = 19  # s, beyond `model.latency`
OFFSET = slice(20, 22)  # of the centre of mass, forward and left, m
GAINS = slice(22, 26)  # true over modelled acceleration: of lift, roll, pitch and yaw
TURNING_GAINS = slice(23, 26)
HEALTH = slice(26, None)

PUSHED_STATES = np.r_[:RIGID_BODY, FORCE, TORQUE]  # those of `motion.move`
GAIN_OF_AXIS = GAINS.start + np.array([0, 0, 0, 1, 2, 3])

# Nothing is new; one rotor's thrust is changing; it is being knocked; its load is changing.
QUIET, SUSPECTS, KNOCK, SHIFT = 0, slice(1, -2), -2, -1
