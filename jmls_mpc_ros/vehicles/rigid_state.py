"""The 12 values that describe a rigid body, as odometry and flight logs give them.

The world is east-north-up and the body forward-left-up. Angles are Z-Y-X. The velocity is in the
world, and the rates are in the body.
"""

import math
from collections.abc import Sequence

MEASUREMENT_NAMES = ("x", "y", "z", "roll", "pitch", "yaw", "vx", "vy", "vz", "p", "q", "r")
RIGID_BODY = len(MEASUREMENT_NAMES)

# Where each is among them, and its unit.
POSITION = slice(0, 3)  # m
HEIGHT = 2  # m
ANGLES = slice(3, 6)  # rad
ROLL = 3  # rad
PITCH = 4  # rad
YAW = 5  # rad
VELOCITY = slice(6, 9)  # m/s
CLIMB = 8  # m/s
RATES = slice(9, 12)  # rad/s
YAW_RATE = 11  # rad/s


def uprightness(state: Sequence[float]) -> float:
    """The cosine of the tilt: 1 when level, 0 on its side, and -1 upside down."""
    return math.cos(state[ROLL]) * math.cos(state[PITCH])


def wrap_angle(angle: float) -> float:
    return (angle + math.pi) % (2 * math.pi) - math.pi
