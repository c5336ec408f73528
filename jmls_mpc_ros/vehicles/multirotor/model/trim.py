"""The thrusts with which a mode stays level and carries its load."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.dense_qp import Optimum, solve_dense_qp
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe
from jmls_mpc_ros.vehicles.multirotor.model.parameters import TRIM

UNDISTURBED = (0.0,) * 4  # a force up, and a torque


class Trim(NamedTuple):
    """A level flight with no acceleration, but perhaps in yaw."""

    thrusts: Array  # N; a lost rotor's is its idle
    roll: float  # rad; it leans against the side force of canted rotors
    pitch: float
    yaw_acceleration: float  # rad/s^2


class TrimSolver:
    """Finds a mode's `Trim` by bounded least squares: lift, roll and pitch first, and then yaw.

        minimise |W (accelerations(T) - wanted)|^2 + |T|^2 + (w s)^2

    T is in hover thrusts, and s is the share that is used of a reserve at the thrusts' bounds.
    """

    def __init__(self, airframe: Airframe, mode: int) -> None:
        count, unit = airframe.rotor_count, airframe.hover_thrust
        effects = airframe.acceleration_per_thrust[mode] * unit
        one_rotor = np.maximum(np.abs(airframe.healthy_acceleration[2:]).max(axis=1) * unit, 1e-6)
        weights = np.array([*[TRIM.balance_weight] * 3, TRIM.yaw_weight]) / one_rotor
        weighted = np.zeros((4, count + 1))
        weighted[:, :count] = weights[:, None] * effects[2:]
        is_sound = bool(airframe.effectiveness[mode].min() >= TRIM.sound_share)
        reserve_weight = TRIM.observable_weight if is_sound else TRIM.thrust_reserve_weight
        self._hessian = weighted.T @ weighted + np.diag([*[1.0] * count, reserve_weight**2])

        # From the disturbances, the yaw acceleration that is wanted, and 1, to the rotors' lack.
        unforced = np.zeros((4, 6))
        unforced[0, 0], unforced[1:, 1:4] = 1 / airframe.mass, airframe.inverse_inertia
        unforced[3, 4], unforced[0, 5] = -1.0, -airframe.gravity
        self._gradient = weighted.T * weights @ unforced
        self._yaw_by_torque = airframe.inverse_inertia[2].tolist()
        self._largest_brake = TRIM.max_brake * float(one_rotor[3])
        tilts = np.array([effects[1], -effects[0]]) / airframe.gravity
        self._outputs = np.vstack([unit * np.eye(count), tilts, effects[5]])

        # A sound vehicle's reserve is above its idle, and a damaged one's is under its most.
        low = np.where(airframe.effectiveness[mode] == 0, airframe.idle, airframe.thrust_min) / unit
        least = np.maximum(low, TRIM.observable_thrust) if is_sound else low
        spare = (not is_sound) * TRIM.thrust_reserve * (airframe.thrust_max - airframe.idle) / unit
        self._rows = np.vstack([-np.eye(count + 1), np.eye(count + 1)])
        self._rows[:count, -1], self._rows[count + 1 : -1, -1] = low - least, -spare
        self._bounds = np.concatenate([-least, [0.0], airframe.thrust_max / unit - spare, [1.0]])
        self._idle = np.append(airframe.idle / unit, 0.0)

    def solve(self, disturbance: Sequence[float], yaw_acceleration: float) -> Trim:
        """Against a force up and a torque, as four values. It comes as near as it can in yaw."""
        wanted = min(max(yaw_acceleration, -self._largest_brake), self._largest_brake)
        gradient = self._gradient.dot([*disturbance, wanted, 1.0])
        found = solve_dense_qp(self._hessian, gradient, self._rows, self._bounds)
        # Only a disturbance beyond all reason has no solution.
        outputs = self._outputs.dot(
            (found.point if isinstance(found, Optimum) else self._idle)[:-1]
        )
        roll, pitch, in_yaw = outputs[-3:].tolist()
        in_yaw += sum(map(float.__mul__, self._yaw_by_torque, disturbance[1:]))
        return Trim(outputs[:-3], roll, pitch, in_yaw)
