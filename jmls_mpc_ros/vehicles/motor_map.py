"""Between thrust per rotor in N, and PX4's motor commands."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from jmls_mpc_ros.arrays import Array, Indices

MOTOR_SLOTS = 12  # in ActuatorMotors


@dataclass(frozen=True, eq=False)
class MotorMap:
    """thrust / full_thrust = curve s^2 + (1 - curve) s, for the signal s that reaches the ESC.

    PX4 inverts a curve of this form itself, with THR_MDL_FAC (`px4_curve`), between
    ActuatorMotors and the ESC. Where the two are equal, the command is the share of full thrust.
    """

    slots: Indices  # per rotor of ours, its index in ActuatorMotors
    full_thrust: Array  # N at a command of 1
    curve: float
    px4_curve: float

    def commands(self, thrusts: Array) -> Array:
        """All 12 values of ActuatorMotors. NaN stops a motor that is not ours."""
        share = np.clip(thrusts / self.full_thrust, 0.0, 1.0)
        commands = np.full(MOTOR_SLOTS, np.nan)
        commands[self.slots] = _share(_signal(share, self.curve), self.px4_curve)
        return commands

    def thrusts(self, commands: ArrayLike) -> Array:
        ours = np.clip(np.nan_to_num(np.asarray(commands, dtype=np.float64)[self.slots]), 0.0, 1.0)
        return self.full_thrust * _share(_signal(ours, self.px4_curve), self.curve)


def _share(signal: Array, curve: float) -> Array:
    return curve * signal**2 + (1 - curve) * signal


def _signal(share: Array, curve: float) -> Array:
    """The root of `_share`, in the form that stays exact as the curve flattens."""
    return 2 * share / np.maximum(1 - curve + np.sqrt((1 - curve) ** 2 + 4 * curve * share), 1e-12)
