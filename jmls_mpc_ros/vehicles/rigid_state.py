"""The 12 values that describe a rigid body, as odometry and flight logs give them.

The world is east-north-up and the body forward-left-up. Angles are Z-Y-X. The velocity is in the
world, and the rates are in the body.
"""

import math

MEASUREMENT_NAMES = ("x", "y", "z", "roll", "pitch", "yaw", "vx", "vy", "vz", "p", "q", "r")
POSITION, ANGLES, VELOCITY, RATES = slice(0, 3), slice(3, 6), slice(6, 9), slice(9, 12)
ROLL, PITCH, YAW, YAW_RATE = 3, 4, 5, 11
HEIGHT, CLIMB = 2, 8
RIGID_BODY = 12


def wrap_angle(angle: float) -> float:
    return (angle + math.pi) % (2 * math.pi) - math.pi
