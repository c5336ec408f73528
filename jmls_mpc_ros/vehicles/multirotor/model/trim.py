"""The steady flight with the least spin that a mode can have, at a given yaw rate.

With its rotors out of balance, a vehicle speeds up in yaw. Once it spins, it can lean a little
in its own frame: the gyroscopic torque of that wobble then bears the imbalance, which frees the
rotors to balance yaw. This is the relaxed hover of Mueller and D'Andrea, linearised.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.parametric_qp import ParametricLeastSquares
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe
from jmls_mpc_ros.vehicles.multirotor.model.parameters import TRIM

UNDISTURBED = (0.0,) * 4  # a force up, and a torque


class Trim(NamedTuple):
    """A steady flight."""

    thrusts: Array  # N; a lost rotor's is its idle
    roll: float  # rad, in a frame that turns with the body
    pitch: float
    side_x: float  # m/s^2 in that frame, which bends the flight into a small circle
    side_y: float
    yaw_acceleration: float  # rad/s^2


class TrimSolver:
    """Finds a mode's `Trim` at a spin, by bounded least squares.

        minimise |W (accelerations(z) - wanted)|^2 + |V z|^2    subject to G z <= g

    z is the thrusts over the hover thrust, roll, pitch, and the shares of two reserves that are
    used. A vehicle that is `adrift` spins whatever it does.
    """

    def __init__(self, airframe: Airframe, mode: int, spin: float, adrift: bool = False) -> None:
        count, unit, gravity = airframe.rotor_count, airframe.hover_thrust, airframe.gravity
        self._count = count
        by_rates, drift = airframe.rate_dynamics(spin)
        # The accelerations are effects @ variables + offsets. In a steady wobble, p = -spin pitch
        # and q = spin roll.
        effects = np.zeros((6, count + 4))
        effects[:, :count] = airframe.acceleration_per_thrust[mode] * unit
        effects[:2, count:-2] = [[0.0, gravity], [-gravity, 0.0]]
        effects[3:, count:-2] = by_rates[:, :2] @ [[0.0, -spin], [spin, 0.0]]
        # The parameters are the disturbances, the yaw acceleration that is wanted, and 1.
        offsets = np.zeros((6, 6))
        offsets[2, 0] = 1 / airframe.mass
        offsets[3:, 1:4] = airframe.inverse_inertia
        offsets[2:, 5] = -gravity, *(drift + by_rates[:, 2] * spin)
        # From the variables and the parameters to the values of a `Trim`.
        scales = np.diag([*[unit] * count, 1.0, 1.0]) @ np.eye(count + 2, count + 10)
        outputs = np.vstack([scales, np.hstack([effects, offsets])[[0, 1, 5]]])
        wanted = np.pad(-offsets, ((0, count + 4), (0, 0)))
        wanted[5, 4] = 1.0

        one_rotor = np.abs(airframe.healthy_acceleration * unit).max(axis=1)
        balance = TRIM.balance_weight / np.maximum(one_rotor[[2, 2, 2, 3, 4, 5]], 1e-6)
        balance[5] *= TRIM.yaw_weight / TRIM.balance_weight
        if spin:
            balance[:2] = 1 / (TRIM.circle_scale * spin**2)
        tilt = 1 / TRIM.wobble_scale if spin else 1.0
        sound = bool(airframe.effectiveness[mode].min() >= TRIM.sound_share)
        of_thrust = TRIM.observable_weight if sound and not adrift else TRIM.thrust_reserve_weight
        reserves = of_thrust, TRIM.wobble_reserve_weight
        weights = np.array([*balance, *[1.0] * count, tilt, tilt, *reserves])[:, None]
        self._largest_brake = TRIM.max_brake * float(one_rotor[5])
        self._problem = ParametricLeastSquares(
            weights * np.vstack([effects, np.eye(count + 4)]),
            weights * wanted,
            *_limits(airframe, mode, spin, sound),
            outputs,
        )

    def solve(self, disturbance: Sequence[float], yaw_acceleration: float) -> Trim:
        """Against a force up and a torque, as four values. It comes as near as it can in yaw."""
        count, brake = self._count, self._largest_brake
        parameters = [*disturbance, min(max(yaw_acceleration, -brake), brake), 1.0]
        found = self._problem.solve(parameters)
        return Trim(found[:count], *found[count:].tolist())


def _limits(airframe: Airframe, mode: int, spin: float, sound: bool) -> tuple[Array, Array]:
    """G z <= g: the thrusts and the wobble are within bounds, less the reserve that is not used."""
    count, unit = airframe.rotor_count, airframe.hover_thrust
    low = np.where(airframe.effectiveness[mode] == 0, airframe.idle, airframe.thrust_min) / unit
    observable = np.interp(abs(spin), TRIM.observable_spins, [TRIM.observable_thrust, 0.0])
    least = np.maximum(low, observable) if sound and observable else low
    spare = (not sound) * TRIM.thrust_reserve * (airframe.thrust_max - airframe.idle) / unit
    angles = np.linspace(0, 2 * math.pi, TRIM.polygon_sides, endpoint=False)
    polygon = np.column_stack([np.cos(angles), np.sin(angles)])
    both_ends = [np.kron([[-1.0], [1.0]], np.eye(size)) for size in (count, 2)]
    rows = block_diag(both_ends[0], polygon, both_ends[1])
    rows[: 2 * count, -2] = [*(low - least), *-spare]
    rows[2 * count : -4, -1] = -TRIM.wobble_reserve
    tilt = np.full(TRIM.polygon_sides, TRIM.max_wobble if spin else TRIM.max_lean)
    return rows, np.concatenate([-least, airframe.thrust_max / unit - spare, tilt, [0, 0, 1, 1]])
