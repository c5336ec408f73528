"""What a multirotor can hold in each mode: its trim, thrust margin and yaw authority."""

from dataclasses import dataclass

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.dense_qp import Optimum, solve_dense_qp
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe
from jmls_mpc_ros.vehicles.multirotor.model.parameters import HOVER, STEADY_SPIN
from jmls_mpc_ros.vehicles.multirotor.model.steady_spin import most_lift
from jmls_mpc_ros.vehicles.multirotor.model.trim import UNDISTURBED, Trim, TrimSolver


@dataclass(frozen=True, eq=False)
class Hover:
    """What one mode can hold: level, or where it cannot do that, in a spin."""

    steers_attitude: bool  # it has roll and pitch authority both ways, at some thrust
    holds_attitude: bool  # the same while it carries its weight
    steers_well: bool  # the same, with the authority to catch the lurch of a failure
    keeps_yaw: bool  # the same with yaw authority both ways
    turns: bool  # yaw has an input of its own, and does not merely follow the other axes
    level_lift: float  # weights; the most thrust with no roll or pitch torque
    spin_lift: float  # weights; the most in a steady spin, for one that `spins`, and else 0
    trims: TrimSolver
    trim: Trim  # with no disturbance
    lift: Array  # of each rotor, in weights per N
    allocation: Array  # change of the trim's thrusts per change of [thrust; torque]

    @property
    def thrust_margin(self) -> float:
        return max(self.level_lift, self.spin_lift) - 1

    @property
    def spins(self) -> bool:
        """It is flown in a spin, as it has little or no authority when level."""
        return not self.steers_attitude or self.spin_lift > 0

    @property
    def can_hover(self) -> bool:
        return self.holds_attitude or self.spin_lift > 1


def analyse_hover(airframe: Airframe, mode: int, spin_lift: float | None = None) -> Hover:
    """A `spin_lift` that is known saves the search for it, which takes milliseconds."""
    alive = airframe.effectiveness[mode] > 0
    # Lift and the three angular accelerations, in what one rotor's hover thrust can give.
    scales = np.abs(airframe.healthy_acceleration[2:]).max(axis=1, keepdims=True)
    effects = airframe.acceleration_per_thrust[mode, 2:][:, alive] / np.maximum(scales, 1e-12)
    unit = airframe.hover_thrust
    low, high = airframe.thrust_min[alive] / unit, airframe.thrust_max[alive] / unit
    demand = np.array([airframe.gravity / (scales[0, 0] * unit), 0.0, 0.0, 0.0])
    holds_attitude = _has_room(effects[:3], demand[:3], low, high)
    steers_attitude = holds_attitude or _has_room(effects[1:3], demand[1:3], low, high)
    level_lift = _most_level_lift(effects, low, high) / demand[0]
    may_stay_level = alive.sum() >= len(demand)  # with fewer rotors than axes, yaw runs away
    steers_well = (
        may_stay_level and holds_attitude and _has_authority(effects, demand[0], low, high)
    )
    keeps_yaw = holds_attitude and all(
        _has_room(effects, np.append(demand[:3], yaw), low, high)
        for yaw in (-HOVER.yaw_room, HOVER.yaw_room)
    )

    trims = TrimSolver(airframe, mode)
    trim = trims.solve(UNDISTURBED, 0.0)
    # One that lacks only lift comes down most surely upright, and so does one that gains little.
    easy_lift = min(HOVER.easy_lift * level_lift, 1.0) * demand[0]
    if steers_well or (may_stay_level and _has_authority(effects, easy_lift, low, high)):
        spin_lift = 0.0
    elif spin_lift is None:
        spin_lift = most_lift(airframe, mode, trim)
    if steers_attitude and spin_lift < STEADY_SPIN.ample_lift:
        spin_lift = 0.0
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
    lift = airframe.wrench_per_thrust[mode, 2] / airframe.weight
    return Hover(
        steers_attitude,
        holds_attitude,
        steers_well,
        keeps_yaw,
        turns,
        level_lift,
        spin_lift,
        trims,
        trim,
        lift,
        allocation,
    )


def _has_authority(effects: Array, lift: float, low: Array, high: Array) -> bool:
    """Whether at this lift it can catch a lurch in roll and in pitch, either way."""
    torques = HOVER.attitude_room * np.vstack([np.eye(2), -np.eye(2)])
    return all(_has_room(effects[:3], np.array([lift, *each]), low, high) for each in torques)


def _has_room(effects: Array, demand: Array, low: Array, high: Array) -> bool:
    """Whether `demand` is strictly inside what the rotors can make."""
    count = len(low)
    if count == 0 or np.linalg.matrix_rank(effects, tol=1e-9) < len(effects):
        return False
    room = HOVER.min_room * (high - low)
    return _least_thrusts(np.zeros(count), effects, demand, low + room, high - room) is not None


def _most_level_lift(effects: Array, low: Array, high: Array) -> float:
    if len(low) == 0:
        return 0.0
    pull = effects[0] / HOVER.lift_smoothing
    thrusts = _least_thrusts(pull, effects[1:3], np.zeros(2), low, high)
    return 0.0 if thrusts is None else float(effects[0] @ thrusts)


def _least_thrusts(
    pull: Array, effects: Array, demand: Array, low: Array, high: Array
) -> Array | None:
    """Those nearest to `pull` that are within their bounds and meet the demand."""
    identity = np.eye(len(low))
    rows, upper, lower = (
        np.vstack([effects, identity]),
        np.append(demand, high),
        np.append(demand, low),
    )
    found = solve_dense_qp(identity, -pull, rows, upper, lower)
    return found.point if isinstance(found, Optimum) else None
