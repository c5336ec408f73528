"""What a multirotor can hold in each mode: its trim, thrust margin and yaw authority."""

from dataclasses import dataclass

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.small_qp import solve_small_qp
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe
from jmls_mpc_ros.vehicles.multirotor.model.parameters import HOVER
from jmls_mpc_ros.vehicles.multirotor.model.trim import UNDISTURBED, Trim, TrimSolver


@dataclass(frozen=True, eq=False)
class Hover:
    """One mode at level hover."""

    steers_attitude: bool  # it has roll and pitch authority both ways, at some thrust
    holds_attitude: bool  # the same while it carries its weight
    steers_well: bool  # the same, with the authority to catch the lurch of a failure
    keeps_yaw: bool  # the same with yaw authority both ways
    turns: bool  # yaw has an input of its own, and does not merely follow the other axes
    thrust_margin: float  # the most thrust with no roll or pitch torque, over the weight, less 1
    trim: Trim
    lift: Array  # of each rotor, in weights per N
    allocation: Array  # change of the trim's thrusts per change of [thrust; torque]


def analyse_hover(airframe: Airframe, mode: int) -> Hover:
    alive = airframe.effectiveness[mode] > 0
    # Lift and the three angular accelerations, in what one rotor's hover thrust can give.
    scales = np.abs(airframe.healthy_acceleration[2:]).max(axis=1, keepdims=True)
    effects = airframe.acceleration_per_thrust[mode, 2:][:, alive] / np.maximum(scales, 1e-12)
    unit = airframe.hover_thrust
    low, high = airframe.thrust_min[alive] / unit, airframe.thrust_max[alive] / unit
    demand = np.array([airframe.gravity / (scales[0, 0] * unit), 0.0, 0.0, 0.0])
    holds_attitude = _has_room(effects[:3], demand[:3], low, high)
    steers_attitude = holds_attitude or _has_room(effects[1:3], demand[1:3], low, high)
    steers_well = holds_attitude and all(
        _has_room(effects[:3], np.array([demand[0], *torque]), low, high)
        for torque in HOVER.attitude_room * np.vstack([np.eye(2), -np.eye(2)])
    )
    keeps_yaw = holds_attitude and all(
        _has_room(effects, np.append(demand[:3], yaw), low, high)
        for yaw in (-HOVER.yaw_room, HOVER.yaw_room)
    )

    trim = TrimSolver(airframe, mode, 0.0).solve(UNDISTURBED, 0.0)
    # A rotor that trims at a limit cannot share a disturbance, and lost yaw is not balanced.
    room = np.minimum(trim.thrusts - airframe.thrust_min, airframe.thrust_max - trim.thrusts)
    sharing = alive & (room > HOVER.sharing_room * (airframe.thrust_max - airframe.thrust_min))
    axes = 4 if keeps_yaw else 3
    allocation = np.zeros((airframe.rotor_count, 4))
    if sharing.any():
        allocation[sharing, :axes] = np.linalg.pinv(
            airframe.wrench_per_thrust[mode][2 : 2 + axes, sharing]
        )
    turns = bool(alive.any() and np.linalg.matrix_rank(effects, tol=HOVER.min_yaw_effect) == 4)
    margin = _most_level_lift(effects, low, high) / demand[0] - 1
    lift = airframe.wrench_per_thrust[mode, 2] / airframe.weight
    return Hover(
        steers_attitude,
        holds_attitude,
        steers_well,
        keeps_yaw,
        turns,
        margin,
        trim,
        lift,
        allocation,
    )


def _has_room(effects: Array, demand: Array, low: Array, high: Array) -> bool:
    """Whether `demand` is strictly inside what the rotors can make."""
    count = len(low)
    if count == 0 or np.linalg.matrix_rank(effects, tol=1e-9) < len(effects):
        return False
    room = HOVER.min_room * (high - low)
    inside = solve_small_qp(
        np.eye(count), np.zeros(count), (effects, demand), (np.eye(count), low + room, high - room)
    )
    return inside is not None


def _most_level_lift(effects: Array, low: Array, high: Array) -> float:
    count = len(low)
    if count == 0:
        return 0.0
    level = (effects[1:3], np.zeros(2))
    thrusts = solve_small_qp(np.zeros((count,) * 2), -effects[0], level, (np.eye(count), low, high))
    return 0.0 if thrusts is None else float(effects[0] @ thrusts)
