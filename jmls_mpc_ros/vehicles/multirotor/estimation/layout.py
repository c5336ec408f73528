"""The filter's state and its hypotheses. `c/estimation.h` has the same numbers.

The state is the 12 measured values as of the measurement, and then what is learnt.
"""

import numpy as np

from jmls_mpc_ros.vehicles.rigid_state import RIGID_BODY

# The health of the rotor that a hypothesis suspects. Under the others, it is a suspect's prior.
SUSPECT_HEALTH = RIGID_BODY
MOVING = SUSPECT_HEALTH + 1  # the states after this many only drift
FORCE = slice(13, 16)  # N, in the world
TORQUE = slice(16, 19)  # N m, in the body
DELAY = 19  # s, beyond `model.latency`
OFFSET = slice(20, 22)  # of the centre of mass, forward and left, m
GAINS = slice(22, 26)  # true over modelled acceleration: of lift, roll, pitch and yaw
TURNING_GAINS = slice(23, 26)
MOMENTUM_GAIN = 26  # true over modelled angular momentum of the rotors
DRAG_RATE = 27  # 1/s; the angular drag over the modelled inertia in yaw
CALIBRATION = slice(23, 28)  # what the controller is told of those
HEALTH = slice(28, None)

PUSHED_STATES = np.r_[:RIGID_BODY, FORCE, TORQUE]  # those of `motion.transition`
GAIN_OF_AXIS = GAINS.start + np.array([0, 0, 0, 1, 2, 3])

QUIET = 0  # the hypothesis that nothing is new; any other is an event
SUSPECTS = slice(1, -2)  # that one rotor's thrust is changing, for each rotor
KNOCK = -2  # that the vehicle is being knocked
LOAD_SHIFT = -1  # that its load is changing
