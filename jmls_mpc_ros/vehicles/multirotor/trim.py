"""The steady flight with the least spin that a mode can have, at a given yaw rate.

With its rotors out of balance, a vehicle speeds up in yaw. Once it spins, it can lean a little
in its own frame: the gyroscopic torque of that wobble then bears the imbalance, which frees the
rotors to balance yaw. This is the relaxed hover of Mueller and D'Andrea (2016), linearised.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.small_qp import solve_least_squares
from jmls_mpc_ros.vehicles.multirotor.airframe import Airframe

# What each error costs, where a rotor's hover thrust costs 1. Lift and attitude come first.
_BALANCE_WEIGHT, _RESERVE_WEIGHT, _YAW_WEIGHT = 3e3, 3e2, 30.0
_WOBBLE_SCALE, _CIRCLE_SCALE = 0.01, 0.0015  # rad, and m of the circle that a wobble flies
_LARGEST_WOBBLE, _LARGEST_LEAN = 0.11, 0.5  # rad; it must be able to land with the first
_SIDES, _UNBOUNDED = 8, 1e20  # of the polygon that bounds the wobble
# These serve lift and attitude, and not yaw: a share of each rotor's range, and more wobble, rad.
_THRUST_RESERVE, _WOBBLE_RESERVE = 0.12, 0.15
_LARGEST_BRAKE = 0.5  # in rotors' worth of yaw torque


class Trim(NamedTuple):
    thrusts: Array  # N; a lost rotor's is its idle
    roll: float  # rad, in a frame that turns with the body
    pitch: float
    side_x: float  # m/s^2 in that frame, which bends the flight into a small circle
    side_y: float
    yaw_acceleration: float  # rad/s^2


class TrimSolver:
    """The variables are the thrusts over the hover thrust, roll, pitch, and the reserve used."""

    def __init__(self, airframe: Airframe, mode: int, spin: float) -> None:
        count, unit, gravity = airframe.rotor_count, airframe.hover_thrust, airframe.gravity
        self._airframe, self._count = airframe, count
        by_rates, drift = airframe.rate_dynamics(spin)
        # The accelerations are effects @ variables + offsets. In a steady wobble, p = -spin pitch
        # and q = spin roll.
        self._effects = effects = np.zeros((6, count + 3))
        effects[:, :count] = airframe.acceleration_per_thrust[mode] * unit
        effects[:2, count:-1] = [[0.0, gravity], [-gravity, 0.0]]
        effects[3:, count:-1] = by_rates[:, :2] @ [[0.0, -spin], [spin, 0.0]]
        self._offsets = np.array([0.0, 0.0, -gravity, *(drift + by_rates[:, 2] * spin)])

        one_rotor = np.abs(airframe.acceleration_per_thrust[0] * unit).max(axis=1)
        self._weights = _BALANCE_WEIGHT / np.maximum(one_rotor[[2, 2, 2, 3, 4, 5]], 1e-6)
        self._weights[5] *= _YAW_WEIGHT / _BALANCE_WEIGHT
        if spin:
            self._weights[:2] = 1 / (_CIRCLE_SCALE * spin**2)
        self._largest_brake = _LARGEST_BRAKE * one_rotor[5]
        sizes = [1.0] * count + [1 / _WOBBLE_SCALE if spin else 1.0] * 2 + [_RESERVE_WEIGHT]
        self._matrix = np.vstack([self._weights[:, None] * effects, np.diag(sizes)])
        self._ranges = _ranges(airframe, mode, spin)

    def solve(self, lift: float, torque: Array, yaw_acceleration: float) -> Trim:
        """Against a disturbance: a force up, and a torque. It comes as near as it can in yaw."""
        airframe, count, brake = self._airframe, self._count, self._largest_brake
        offsets = self._offsets.copy()
        offsets[2] += lift / airframe.mass
        offsets[3:] += airframe.inverse_inertia.dot(torque)
        wanted = np.zeros(count + 9)
        wanted[5] = min(max(yaw_acceleration, -brake), brake)
        wanted[:6] = (wanted[:6] - offsets) * self._weights
        found = solve_least_squares(self._matrix, wanted, self._ranges)
        if found is None:  # only for a disturbance beyond all reason
            found = np.zeros(count + 3)
        side_x, side_y, *_, turning = (self._effects.dot(found) + offsets).tolist()
        roll, pitch = found[count:-1].tolist()
        return Trim(found[:count] * airframe.hover_thrust, roll, pitch, side_x, side_y, turning)


def _ranges(airframe: Airframe, mode: int, spin: float) -> tuple[Array, Array, Array]:
    """The thrusts and the wobble stay inside their limits, less the reserve that is not used."""
    count, unit = airframe.rotor_count, airframe.hover_thrust
    lost = airframe.effectiveness[mode] == 0
    low, high = (
        np.where(lost, airframe.idle, airframe.thrust_min) / unit,
        airframe.thrust_max / unit,
    )
    spare = _THRUST_RESERVE * (airframe.thrust_max - airframe.idle) / unit
    angles = np.linspace(0, 2 * math.pi, _SIDES, endpoint=False)
    rows = np.vstack([np.eye(count + 3), block_diag(np.eye(count), np.zeros((_SIDES, 3)))])
    rows[-_SIDES:, count:-1] = np.column_stack([np.cos(angles), np.sin(angles)])
    rows[count + 3 :, -1] = -np.append(spare, np.full(_SIDES, _WOBBLE_RESERVE))
    wobble = np.full(_SIDES, _LARGEST_WOBBLE if spin else _UNBOUNDED)
    lower = np.concatenate([low, [-_LARGEST_LEAN] * 2, [0.0], np.full(count + _SIDES, -_UNBOUNDED)])
    return rows, lower, np.concatenate([high, [_LARGEST_LEAN] * 2, [1.0], high - spare, wobble])
