"""The model's step on the nonlinear rigid body, at any spin. `c/motion.c` is the same.

With the rotors' accelerations a and alpha in the body, a force f in the world and a torque t:

    dp/dt = v                   dv/dt = R a + (f - drag v) / m - g e_z
    d(angles)/dt = E^-1 w       dw/dt = alpha + J^-1 (t - w x J w - angular_drag w)

E turns the rates of the Z-Y-X angles into body rates. Each motor is a first-order lag.
"""

import math
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core import compiled
from jmls_mpc_ros.vehicles.multirotor.model.airframe import FORCE, TORQUE, Airframe, cross_matrix
from jmls_mpc_ros.vehicles.multirotor.model.parameters import MOTION
from jmls_mpc_ros.vehicles.rigid_state import ANGLES, POSITION, RATES, RIGID_BODY, VELOCITY

PUSHED = RIGID_BODY + 6  # with a world force and a body torque
COMPILED = compiled.load("jmls_mpc_ros.vehicles.multirotor._compiled")


class Body(NamedTuple):
    """An airframe as arrays, for both paths of the step."""

    linear_part: Array  # of the derivative, by the state
    inertia: Array
    inverse_inertia: Array
    rotors: Array  # rows: thrust_min, thrust_max, lag_up, lag_down
    constants: Array  # gravity, mass, and then the `MotionParameters`


def body_of(airframe: Airframe) -> Body:
    linear_part = np.zeros((PUSHED, PUSHED))
    linear_part[POSITION, VELOCITY] = np.eye(3)
    linear_part[VELOCITY, VELOCITY] = -airframe.drag / airframe.mass * np.eye(3)
    linear_part[VELOCITY, FORCE] = np.eye(3) / airframe.mass
    linear_part[RATES, RATES] = -airframe.angular_drag * airframe.inverse_inertia
    linear_part[RATES, TORQUE] = airframe.inverse_inertia
    rotors = [airframe.thrust_min, airframe.thrust_max, airframe.lag_up, airframe.lag_down]
    return Body(
        linear_part,
        airframe.inertia,
        airframe.inverse_inertia,
        np.array(rotors),
        np.array([airframe.gravity, airframe.mass, *MOTION]),
    )


def move(
    body: Body, per_thrust: Array, states: Array, command: Array, motors: Array, dt: float
) -> Array:
    """Each row of `states` after `dt`, under its own `acceleration_per_thrust`. Runs `motors`."""
    if COMPILED is None:
        return moved_by(body, per_thrust @ run_motors(body, command, motors, dt), states, dt)
    moved = np.empty(states.shape)
    COMPILED.move(len(states), len(motors), dt, *body, per_thrust, states, command, motors, moved)
    return moved


def run_motors(body: Body, command: Array, motors: Array, dt: float) -> Array:
    """Advance the motors, and return their mean thrust over the step."""
    thrust_min, thrust_max, lag_up, lag_down = body.rotors
    command = np.minimum(np.maximum(command, thrust_min), thrust_max)
    gap = motors - command
    lags = dt / np.maximum(np.where(gap < 0, lag_up, lag_down), 1e-9)
    left = np.exp(-lags)
    motors[:] = command + gap * left
    return command + gap * (1 - left) / lags


def _substeps(states: Array, dt: float) -> int:
    turns = float(np.abs(states[0, RATES]).max()) * dt / MOTION.max_turn
    return 1 + int(turns) if turns < MOTION.max_substeps else MOTION.max_substeps


def moved_by(body: Body, by_thrust: Array, states: Array, dt: float) -> Array:
    substeps = _substeps(states, dt)
    step = dt / substeps
    for _ in range(substeps):
        k1 = _derivatives(body, by_thrust, states)
        k2 = _derivatives(body, by_thrust, states + k1 * (step / 2))
        k3 = _derivatives(body, by_thrust, states + k2 * (step / 2))
        k4 = _derivatives(body, by_thrust, states + k3 * step)
        states = states + (k1 + 2 * (k2 + k3) + k4) * (step / 6)
    return states


def _derivatives(body: Body, by_thrust: Array, states: Array) -> Array:
    derivatives = states @ body.linear_part.T
    rows = []
    momenta = (states[:, RATES] @ body.inertia).tolist()
    # Plain floats: at this size they are quicker than arrays.
    for state, (x, y, z, *_), (hx, hy, hz) in zip(
        states.tolist(), by_thrust.tolist(), momenta, strict=True
    ):
        (sr, cr, sp, cp, sy, cy), (p, q, r) = _sines(*state[ANGLES]), state[RATES]
        left, up = cr * y - sr * z, sr * y + cr * z
        forward = cp * x + sp * up
        yaw_rate = (sr * q + cr * r) / max(cp, MOTION.min_pitch_cosine)
        angles = (p + sp * yaw_rate, cr * q - sr * r, yaw_rate)
        pushed = (cy * forward - sy * left, sy * forward + cy * left, cp * up - sp * x)
        rows.append((*angles, *pushed, r * hy - q * hz, p * hz - r * hx, q * hx - p * hy))
    nonlinear = np.array(rows)
    nonlinear[:, 5] -= body.constants[0]
    nonlinear[:, 6:] = nonlinear[:, 6:] @ body.inverse_inertia + by_thrust[:, 3:]
    derivatives[:, 3:RIGID_BODY] += nonlinear
    return derivatives


def linearised(body: Body, state: Array, rotation: Array, by_thrust: Array) -> Array:
    (sr, cr, sp, cp, sy, cy), (p, q, r) = _sines(*state[ANGLES].tolist()), state[RATES].tolist()
    cp = max(cp, MOTION.min_pitch_cosine)
    pitch_rate, yaw_rate = cr * q - sr * r, (sr * q + cr * r) / cp
    jacobian = body.linear_part.copy()
    jacobian[ANGLES, RATES] = [[1, sr * sp / cp, cr * sp / cp], [0, cr, -sr], [0, sr / cp, cr / cp]]
    jacobian[ANGLES, 3:5] = [
        [pitch_rate * sp / cp, yaw_rate / cp],
        [-yaw_rate * cp, 0],
        [pitch_rate / cp, yaw_rate * sp / cp],
    ]
    # Each angle turns the thrust about its own axis: the nose, the level left, and the vertical.
    axes = np.array([rotation[:, 0], [-sy, cy, 0], [0, 0, 1]])
    jacobian[VELOCITY, ANGLES] = -cross_matrix(rotation @ by_thrust) @ axes.T
    rates = np.array([p, q, r])
    gyroscopic = cross_matrix(rates) @ body.inertia - cross_matrix(body.inertia @ rates)
    jacobian[RATES, RATES] -= body.inverse_inertia @ gyroscopic
    return jacobian


def transition(jacobian: Array, states: Array, dt: float) -> Array:
    """exp(jacobian dt): its series to the third power, in each substep."""
    substeps = _substeps(states, dt)
    identity = np.eye(PUSHED)
    part = jacobian * (dt / substeps)
    over_part = identity + part @ (identity + part @ (identity + part / 3) / 2)
    return np.asarray(np.linalg.matrix_power(over_part, substeps))


def to_world(angles: list[float], body: list[float]) -> tuple[float, float, float]:
    (sr, cr, sp, cp, sy, cy), (x, y, z) = _sines(*angles), body
    left, up = cr * y - sr * z, sr * y + cr * z
    forward = cp * x + sp * up
    return cy * forward - sy * left, sy * forward + cy * left, cp * up - sp * x


def _sines(roll: float, pitch: float, yaw: float) -> tuple[float, ...]:
    sin, cos = math.sin, math.cos
    return sin(roll), cos(roll), sin(pitch), cos(pitch), sin(yaw), cos(yaw)
