"""Integrates the equations of `generated.py`, by Runge-Kutta. `c/motion.c` is the same.

`scripts/derivation/equations.py` states them. Their forcing has 12 values: the linear and the
angular acceleration in the body, the rotors' momentum, and the acceleration in the world.

Here an array has a row for each value, and its last axis is the flight, as several go side by side.
A tangent has the columns of a Jacobian on the axis between.
"""

import math
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core import compiled
from jmls_mpc_ros.vehicles.multirotor.model import generated
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe
from jmls_mpc_ros.vehicles.multirotor.model.parameters import AIRFRAME, MOTION
from jmls_mpc_ros.vehicles.rigid_state import ANGLES, RIGID_BODY

PUSHED = RIGID_BODY + 6  # with a world force and a body torque
QUATERNION = slice(3, 7)  # in a state that has one in place of the angles
ALPHA = slice(3, 6)  # rad/s^2, in the forcing
MOMENTUM = slice(6, 9)  # N m s
COMPILED = compiled.load("jmls_mpc_ros.vehicles.multirotor._compiled")
_STAGES = ((0.0, 1 / 6), (0.5, 1 / 3), (0.5, 1 / 3), (1.0, 1 / 6))  # how far ahead, and the weight


class Body(NamedTuple):
    """An airframe as arrays, for both paths of the step."""

    constants: Array  # the 20 of the equations; gravity, mass and `rounding`; `MotionParameters`
    rotors: Array  # rows: thrust_min, thrust_max, lag_up, lag_down, and the mean of those two
    inverse_inertia: Array
    rounding: float  # N, for `generated.thrust_root`


class Tangent(NamedTuple):
    """Small changes of the state, and of the forcing at a step's two ends."""

    change: Array
    forcing: Array


def body_of(airframe: Airframe) -> Body:
    rounding = AIRFRAME.root_rounding * airframe.hover_thrust
    drags = airframe.drag / airframe.mass, airframe.angular_drag
    inertias = *airframe.inertia.flat, *airframe.inverse_inertia.flat
    lags = np.maximum([airframe.lag_up, airframe.lag_down], AIRFRAME.min_motor_lag)
    return Body(
        np.array([*drags, *inertias, airframe.gravity, airframe.mass, rounding, *MOTION]),
        np.array([airframe.thrust_min, airframe.thrust_max, *lags, lags.mean(axis=0)]),
        airframe.inverse_inertia,
        rounding,
    )


def calibrated(body: Body, calibration: Array) -> Body:
    """With the inertia J K^-1, where K has the gains in roll, pitch and yaw, and with its drag."""
    gains, constants = calibration[:3], body.constants.copy()
    inverse = gains[:, None] * body.inverse_inertia
    constants[1] = calibration[4] * constants[10]
    constants[2:11] /= np.tile(gains, 3)
    constants[11:20] = inverse.flat
    return Body(constants, body.rotors, inverse, body.rounding)


def with_quaternion(states: Array) -> Array:
    return np.concatenate([states[:3], generated.quaternion_of(states[ANGLES]), states[6:]])


def with_angles(states: Array, moved: Array) -> Array:
    """`moved` with Z-Y-X angles, each within half a turn of that in `states`."""
    change = generated.angles_of(moved[QUATERNION]) - states[ANGLES]
    angles = states[ANGLES] + (change + math.pi) % math.tau - math.pi
    return np.concatenate([moved[:3], angles, moved[7:]])


def pushed(body: Body, push: Array, with_gravity: bool = True) -> Array:
    """The forcing of a force in the world and a torque in the body."""
    gravity, mass = body.constants[20:22]
    forcing = np.zeros((12, *push.shape[1:]))
    forcing[ALPHA], forcing[9:] = body.inverse_inertia @ push[3:], push[:3] / mass
    forcing[11] -= with_gravity * gravity
    return forcing


def slope(body: Body, states: Array, forcing: Array) -> Array:
    return generated.slope(states, forcing, body.constants[:20].tolist())


def resistance(body: Body, rates: Array, momentum: Array) -> Array:
    return generated.resistance(rates.tolist(), momentum.tolist(), body.constants[:20].tolist())


def substeps_for(rates: Array, dt: float) -> int:
    turns = float(np.linalg.norm(rates, axis=0).max()) * abs(dt) / MOTION.max_turn
    return 1 + int(turns) if turns < MOTION.max_substeps else MOTION.max_substeps


def runge_kutta(
    body: Body, states: Array, forcing: Array, step: float, along: Tangent | None = None
) -> Array:
    """One step, under a forcing that goes evenly between two ends. It moves `along` on, too."""
    constants = list(body.constants[:20])  # each may differ between the flights
    rate = total = change_rate = total_change = np.zeros(())
    for ahead, weight in _STAGES:
        trial, now = states + ahead * step * rate, forcing[0] + ahead * (forcing[1] - forcing[0])
        rate = generated.slope(trial, now, constants)
        total = total + weight * step * rate
        if along is not None:
            change, (begin, end) = along
            changes = change + ahead * step * change_rate, begin + ahead * (end - begin)
            change_rate = generated.tangent(trial, now, constants, *changes)
            total_change = total_change + weight * step * change_rate
    if along is not None:
        along.change[:] += total_change
    states = states + total
    states[QUATERNION] /= np.linalg.norm(states[QUATERNION], axis=0)
    return states


def move_body(
    body: Body,
    states: Array,
    forcing: Array,
    dt: float,
    substeps: int,
    along: Tangent | None = None,
) -> Array:
    """The 12 measured values after `dt`, under a steady forcing."""
    moved = with_quaternion(states)
    for _ in range(substeps):
        moved = runge_kutta(body, moved, np.array([forcing] * 2), dt / substeps, along)
    return with_angles(states, moved)


def transition(body: Body, state: Array, forcing: Array, dt: float, substeps: int) -> Array:
    """The Jacobian of that for one flight, by the state and by a push."""
    change = np.eye(RIGID_BODY, PUSHED)
    change[ANGLES] = generated.turn_of(state[ANGLES], change[ANGLES])
    by_push = pushed(body, np.eye(6, PUSHED, RIGID_BODY), with_gravity=False)
    moved = move_body(body, state, forcing, dt, substeps, Tangent(change, np.array([by_push] * 2)))
    least = [MOTION.min_pitch_cosine]
    change[ANGLES] = generated.angle_change_of(moved[ANGLES], change[ANGLES], least)
    return change


def to_world(angles: list[float], body: list[float]) -> tuple[float, float, float]:
    """A vector of the body, on plain floats."""
    (sr, sp, sy), (cr, cp, cy), (x, y, z) = map(math.sin, angles), map(math.cos, angles), body
    left, up = cr * y - sr * z, sr * y + cr * z
    forward = cp * x + sp * up
    return cy * forward - sy * left, sy * forward + cy * left, cp * up - sp * x
