"""What a multirotor can hold in each mode: its trim, thrust margin and yaw authority."""

from dataclasses import dataclass

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.small_qp import solve_small_qp
from jmls_mpc_ros.vehicles.multirotor.airframe import Airframe

# A rotor closer to a limit than this share of its range has no authority in that direction.
_NO_ROOM = 1e-3


@dataclass(frozen=True, eq=False)
class Hover:
    """One mode at level hover."""

    steers_attitude: bool  # it has roll and pitch authority both ways, at some thrust
    holds_attitude: bool  # the same while it carries its weight
    keeps_yaw: bool  # the same with yaw authority both ways
    thrust_margin: float  # the most thrust with no roll or pitch torque, over the weight, less 1
    trim: Array  # N per rotor; zero for a rotor that is lost
    allocation: Array  # change of trim per change of [thrust; torque]


def analyse_hover(airframe: Airframe, mode: int) -> Hover:
    alive = airframe.effectiveness[mode] > 0
    wrench = airframe.wrench_per_thrust[mode][:, alive]
    low, high = airframe.thrust_min[alive], airframe.thrust_max[alive]
    demand = np.array([airframe.weight, 0.0, 0.0, 0.0])
    steers_attitude = _has_room(wrench[1:3], demand[1:3], low, high)
    holds_attitude = _has_room(wrench[:3], demand[:3], low, high)
    keeps_yaw = _has_room(wrench, demand, low, high)

    trim = np.zeros(airframe.rotor_count)
    trim[alive] = _least_thrust(wrench, demand, low, high)
    # A rotor that trims at a limit cannot share a disturbance, and lost yaw is not balanced.
    room = np.minimum(trim - airframe.thrust_min, airframe.thrust_max - trim)
    sharing = alive & (room > 0.02 * (airframe.thrust_max - airframe.thrust_min))
    axes = 4 if keeps_yaw else 3
    allocation = np.zeros((airframe.rotor_count, 4))
    if sharing.any():
        allocation[sharing, :axes] = np.linalg.pinv(
            airframe.wrench_per_thrust[mode][:axes, sharing]
        )
    margin = _most_level_thrust(wrench, low, high) / airframe.weight - 1
    return Hover(steers_attitude, holds_attitude, keeps_yaw, margin, trim, allocation)


def _has_room(wrench: Array, demand: Array, low: Array, high: Array) -> bool:
    """Whether `demand` is strictly inside the wrenches that the rotors can make."""
    count = len(low)
    if count == 0 or np.linalg.matrix_rank(wrench, tol=1e-9) < len(wrench):
        return False
    room = _NO_ROOM * (high - low)
    inside = solve_small_qp(
        np.eye(count), np.zeros(count), (wrench, demand), (np.eye(count), low + room, high - room)
    )
    return inside is not None


def _most_level_thrust(wrench: Array, low: Array, high: Array) -> float:
    count = len(low)
    if count == 0:
        return 0.0
    thrusts = solve_small_qp(
        np.zeros((count, count)), -wrench[0], (wrench[1:3], np.zeros(2)), (np.eye(count), low, high)
    )
    return 0.0 if thrusts is None else float(wrench[0] @ thrusts)


def _least_thrust(wrench: Array, demand: Array, low: Array, high: Array) -> Array:
    """The least thrusts that meet `demand`; yaw gives way first, then the other axes."""
    count = len(low)
    if count == 0:
        return low
    box = (np.eye(count), low, high)
    scale = 1.0 / np.maximum(np.abs(wrench).max(axis=1), 1e-9)
    wrench, demand = wrench * scale[:, None], demand * scale
    for exact in (4, 3, 0):
        rest = wrench[exact:]
        hessian = np.eye(count) + 1e3 * rest.T @ rest
        gradient = -1e3 * rest.T @ demand[exact:]
        thrusts = solve_small_qp(hessian, gradient, (wrench[:exact], demand[:exact]), box)
        if thrusts is not None:
            return np.clip(thrusts, low, high)
    return low
