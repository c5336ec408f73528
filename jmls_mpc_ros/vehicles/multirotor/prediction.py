"""The model's step on the nonlinear rigid body, at any spin. `c/prediction.c` is the same."""

import math
from typing import NamedTuple

import numpy as np
from transforms3d.euler import euler2mat

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core import compiled
from jmls_mpc_ros.vehicles.multirotor.airframe import FORCE, TORQUE, Airframe, cross_matrix
from jmls_mpc_ros.vehicles.rigid_state import ANGLES, POSITION, RATES, RIGID_BODY, VELOCITY, YAW

SIZE = RIGID_BODY + 6  # with a world force and a body torque
_COMPILED = compiled.load("jmls_mpc_ros.vehicles.multirotor._compiled")

_LARGEST_TURN, _MOST_SUBSTEPS = 0.7, 16  # rad in one substep of the Runge-Kutta integration
_LEAST_COSINE = 0.05  # Z-Y-X angles are singular nose up and nose down
_YAW_DRAG = 0.5  # 1/s; an unknown drag is taken to be the model error's share of this
_STAMP_ERROR = 0.002  # s; at speed, a stamp's error is one of yaw
_SPIN_ERROR_TIME = 1.0  # s in which the torque disturbance may take up an error of the spin's


class Body(NamedTuple):
    linear_part: Array  # of the derivative, by the state
    inertia: Array
    inverse_inertia: Array
    rotors: Array  # rows: thrust_min, thrust_max, lag_up, lag_down
    gravity: Array


class Noise(NamedTuple):
    steady: Array  # per second
    variances: Array  # of the six accelerations; rows: under an unknown command, and a known one
    scalars: Array  # the relative model error, and the time that `variances` are stated over


def body_of(airframe: Airframe) -> Body:
    linear_part = np.zeros((SIZE, SIZE))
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
        np.array([airframe.gravity]),
    )


def move(
    body: Body, per_thrust: Array, states: Array, command: Array, motors: Array, dt: float
) -> Array:
    """Each row of `states` after `dt`, under its own `acceleration_per_thrust`. Runs `motors`."""
    if _COMPILED is None:
        return _moved(body, per_thrust @ _run_motors(body, command, motors, dt), states, dt)
    moved = np.empty(states.shape)
    _COMPILED.move(len(states), len(motors), dt, *body, per_thrust, states, command, motors, moved)
    return moved


class Prediction:
    """The motors follow the commands alone, the same in every mode, so they are kept here."""

    def __init__(self, airframe: Airframe, noise: Noise, motors: Array) -> None:
        self._body, self._noise = body_of(airframe), noise
        self._per_thrust, self.motors = airframe.acceleration_per_thrust, motors.copy()

    def step(
        self, belief: Array, states: Array, command: Array, known: bool, dt: float
    ) -> tuple[Array, Array, Array]:
        """Each mode's next state, one Jacobian for all, and each mode's process noise."""
        if _COMPILED is None:
            return self.step_in_python(belief, states, command, known, dt)
        modes, motors = len(belief), self.motors
        results = np.empty((modes, SIZE)), np.empty((1, SIZE, SIZE)), np.empty((modes, SIZE, SIZE))
        motion = (*self._body, self._per_thrust, states, command, motors, results[0])
        _COMPILED.step(modes, len(motors), dt, *motion, *self._noise, belief, *results[1:], known)
        return results

    def step_in_python(
        self, belief: Array, states: Array, command: Array, known: bool, dt: float
    ) -> tuple[Array, Array, Array]:
        body, noise = self._body, self._noise
        model_error, noise_step = noise.scalars.tolist()
        changes = self._per_thrust @ (command - self.motors)
        by_thrust = self._per_thrust @ _run_motors(body, command, self.motors, dt)
        moved = _moved(body, by_thrust, states, dt)
        # The modes differ by little in state, so one linearisation at their mean serves all.
        mean = belief @ (states + moved) / 2
        rotation = euler2mat(*mean[ANGLES], "sxyz")
        jacobian = _jacobian(body, mean, rotation, belief @ by_thrust[:, :3])

        variances, steady = (
            np.tile(noise.variances[int(known)], (len(states), 1)),
            noise.steady * dt,
        )
        steady[YAW, YAW] += (_STAMP_ERROR * mean[RATES][2]) ** 2
        if known:
            # Errors of inertia grow with the torque, and errors of timing with its change.
            changes[:, :3] = rotation @ changes[0, :3]
            net = (moved - states)[:, 6:RIGID_BODY] / dt
            variances += model_error**2 * (net**2 + changes**2)
            # Those of a spin's torques last, so the disturbance must be free to follow them.
            of_spin = model_error**2 * _spin_torque_variances(body.inertia, mean[RATES])
            variances[:, 3:] += of_spin / body.inertia.diagonal() ** 2
            steady[TORQUE, TORQUE] += np.diag(of_spin * (dt / _SPIN_ERROR_TIME))
        else:
            steady[RIGID_BODY:] = 0.0  # nothing is learnt about them, and nothing is forgotten
        identity = np.eye(SIZE)
        kick = (identity + jacobian * (dt / 2))[:, 6:RIGID_BODY]
        process = (kick * (variances * (dt * noise_step))[:, None, :]) @ kick.T + steady

        substeps = _substeps(states, dt)
        part = jacobian * (dt / substeps)
        over_part = identity + part @ (identity + part @ (identity + part / 3) / 2)
        return moved, np.linalg.matrix_power(over_part, substeps)[None], process


def _run_motors(body: Body, command: Array, motors: Array, dt: float) -> Array:
    """Advance the motors, and return their mean thrust over the step."""
    thrust_min, thrust_max, lag_up, lag_down = body.rotors
    command = np.minimum(np.maximum(command, thrust_min), thrust_max)
    gap = motors - command
    lags = dt / np.maximum(np.where(gap < 0, lag_up, lag_down), 1e-9)
    left = np.exp(-lags)
    motors[:] = command + gap * left
    return command + gap * (1 - left) / lags


def _substeps(states: Array, dt: float) -> int:
    turns = float(np.abs(states[0, RATES]).max()) * dt / _LARGEST_TURN
    return 1 + int(turns) if turns < _MOST_SUBSTEPS else _MOST_SUBSTEPS


def _moved(body: Body, by_thrust: Array, states: Array, dt: float) -> Array:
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
    derivatives, rows = states @ body.linear_part.T, []
    momenta = (states[:, RATES] @ body.inertia).tolist()
    # Plain floats: at this size they are quicker than arrays.
    for state, (x, y, z, *_), (hx, hy, hz) in zip(
        states.tolist(), by_thrust.tolist(), momenta, strict=True
    ):
        (sr, cr, sp, cp, sy, cy), (p, q, r) = _sines(*state[ANGLES]), state[RATES]
        left, up = cr * y - sr * z, sr * y + cr * z
        forward, yaw_rate = cp * x + sp * up, (sr * q + cr * r) / max(cp, _LEAST_COSINE)
        angles = (p + sp * yaw_rate, cr * q - sr * r, yaw_rate)
        pushed = (cy * forward - sy * left, sy * forward + cy * left, cp * up - sp * x)
        rows.append((*angles, *pushed, r * hy - q * hz, p * hz - r * hx, q * hx - p * hy))
    nonlinear = np.array(rows)
    nonlinear[:, 5] -= body.gravity
    nonlinear[:, 6:] = nonlinear[:, 6:] @ body.inverse_inertia + by_thrust[:, 3:]
    derivatives[:, 3:RIGID_BODY] += nonlinear
    return derivatives


def _jacobian(body: Body, state: Array, rotation: Array, by_thrust: Array) -> Array:
    (sr, cr, sp, cp, sy, cy), (p, q, r) = _sines(*state[ANGLES].tolist()), state[RATES].tolist()
    cp = max(cp, _LEAST_COSINE)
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


def _spin_torque_variances(inertia: Array, rates: Array) -> Array:
    """The squares of the two products in each of Euler's equations, and of a drag in yaw."""
    (p, q, r), (hx, hy, hz) = rates.tolist(), (inertia @ rates).tolist()
    terms = [[q * hz, r * hy, 0], [r * hx, p * hz, 0], [p * hy, q * hx, _YAW_DRAG * hz]]
    return np.square(terms).sum(axis=1)


def _sines(roll: float, pitch: float, yaw: float) -> tuple[float, ...]:
    sin, cos = math.sin, math.cos
    return sin(roll), cos(roll), sin(pitch), cos(pitch), sin(yaw), cos(yaw)
