"""Between thrust per rotor in N, and PX4's motor commands."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from jmls_mpc_ros.arrays import Array, Indices

MOTOR_SLOTS = 12  # in ActuatorMotors


@dataclass(frozen=True, eq=False)
class MotorMap:
    """From idle to full, the thrust goes as curve s^2 + (1 - curve) s, for the ESC's signal s.

    PX4 inverts a curve of this form itself, with THR_MDL_FAC (`px4_curve`), between
    ActuatorMotors and the ESC. Where the two are equal, the command is that share.
    """

    slots: Indices  # per rotor of ours, its index in ActuatorMotors
    full_thrust: Array  # N at a command of 1
    curve: float
    px4_curve: float
    idle_thrust: float  # N at a command of 0
    weight: float  # N, that the motors carry

    def commands(self, thrusts: Array) -> Array:
        """All 12 values of ActuatorMotors. NaN stops a motor that is not ours."""
        share = (self.within_range(thrusts) - self.idle_thrust) / (
            self.full_thrust - self.idle_thrust
        )
        commands = np.full(MOTOR_SLOTS, np.nan)
        same = self.curve == self.px4_curve
        commands[self.slots] = share if same else _share(_signal(share, self.curve), self.px4_curve)
        return commands

    def within_range(self, thrusts: Array) -> Array:
        return np.minimum(np.maximum(thrusts, self.idle_thrust), self.full_thrust)

    def thrusts(self, commands: ArrayLike) -> Array:
        ours = np.asarray(commands, dtype=np.float64)[self.slots]
        share = _share(_signal(np.clip(np.nan_to_num(ours), 0.0, 1.0), self.px4_curve), self.curve)
        thrusts = self.idle_thrust + (self.full_thrust - self.idle_thrust) * share
        return np.where(np.isnan(ours), 0.0, thrusts)


def _share(signal: Array, curve: float) -> Array:
    return curve * signal**2 + (1 - curve) * signal


def _signal(share: Array, curve: float) -> Array:
    """The root of `_share`, in the form that stays exact as the curve flattens."""
    return 2 * share / np.maximum(1 - curve + np.sqrt((1 - curve) ** 2 + 4 * curve * share), 1e-12)
