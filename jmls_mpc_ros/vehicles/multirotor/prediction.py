"""The filter's prediction step, on the nonlinear rigid body. `c/prediction.c` is the same."""

import math
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core import compiled
from jmls_mpc_ros.vehicles.rigid_state import ANGLES, RATES, RIGID_BODY, VELOCITY

SIZE = RIGID_BODY + 6  # with a world force and a body torque
_COMPILED = compiled.load("jmls_mpc_ros.vehicles.multirotor._compiled")


class Constants(NamedTuple):
    linear_part: Array  # of the derivative, by the state
    steady_noise: Array  # per second
    inertia: Array
    inverse_inertia: Array
    per_thrust: Array  # per mode, from thrusts to [acceleration along body z; angular acceleration]
    rotors: Array  # rows: thrust_min, thrust_max, lag_up, lag_down
    variances: Array  # of the six accelerations; rows: under an unknown command, and a known one
    scalars: Array  # mass, gravity, relative model error, the time that `variances` are stated over


class Prediction:
    """The motors follow the commands alone, the same in every mode, so they are kept here."""

    def __init__(self, constants: Constants, motors: Array) -> None:
        self._constants, self.motors = constants, motors.copy()

    def step(
        self, belief: Array, states: Array, command: Array, known: bool, dt: float
    ) -> tuple[Array, Array, Array]:
        """Each mode's next state, one Jacobian for all, and each mode's process noise."""
        if _COMPILED is None:
            return self.step_in_python(belief, states, command, known, dt)
        modes, motors = len(belief), self.motors
        results = np.empty((modes, SIZE)), np.empty((1, SIZE, SIZE)), np.empty((modes, SIZE, SIZE))
        _COMPILED.step(
            modes,
            len(motors),
            known,
            dt,
            *self._constants,
            belief,
            states,
            command,
            motors,
            *results,
        )
        return results

    def step_in_python(
        self, belief: Array, states: Array, command: Array, known: bool, dt: float
    ) -> tuple[Array, Array, Array]:
        constants = self._constants
        mass, gravity, model_error, noise_step = constants.scalars.tolist()
        changes = command - self.motors
        by_thrust = constants.per_thrust @ self._run_motors(command, dt)
        lift, spin = by_thrust[:, 0], by_thrust[:, 1:]
        # The modes differ by little in state, so one linearisation at their mean serves all.
        mean = belief @ states
        rates = mean[RATES]
        (p, q, r), (hx, hy, hz) = rates.tolist(), (constants.inertia @ rates).tolist()
        gyroscopic = constants.inverse_inertia @ [q * hz - r * hy, r * hx - p * hz, p * hy - q * hx]
        up, up_by_angles, angle_rates = _kinematics(*(mean[ANGLES] + rates * (dt / 2)).tolist())

        jacobian = constants.linear_part.copy()
        jacobian[ANGLES, RATES] = angle_rates
        half_step = np.eye(SIZE) + jacobian * (dt / 2)
        derivative = states @ jacobian.T
        derivative[:, VELOCITY] += lift[:, None] * up
        derivative[:, RATES] += spin - gyroscopic
        derivative[:, 8] -= gravity
        jacobian[VELOCITY, ANGLES] = up_by_angles * (belief @ lift)

        variances, steady = (
            np.tile(constants.variances[int(known)], (len(states), 1)),
            constants.steady_noise * dt,
        )
        if known:
            # Errors of inertia grow with the torque, and errors of timing with its change.
            change = np.empty_like(variances)
            change[:, :3], change[:, 3:] = (
                changes.sum() / mass * up,
                constants.per_thrust[:, 1:] @ changes,
            )
            variances += model_error**2 * (derivative[:, 6:RIGID_BODY] ** 2 + change**2)
        else:
            steady[RIGID_BODY:] = 0.0  # nothing is learnt about them, and nothing is forgotten
        kick = half_step[:, 6:RIGID_BODY]
        process = (kick * (variances * (dt * noise_step))[:, None, :]) @ kick.T + steady
        over_step = np.eye(SIZE) + dt * half_step @ jacobian
        return states + derivative @ (dt * half_step.T), over_step[None], process

    def _run_motors(self, command: Array, dt: float) -> Array:
        """Advance the motors, and return their mean thrust over the step."""
        thrust_min, thrust_max, lag_up, lag_down = self._constants.rotors
        command = np.minimum(np.maximum(command, thrust_min), thrust_max)
        gap = self.motors - command
        lags = dt / np.maximum(np.where(gap < 0, lag_up, lag_down), 1e-9)
        left = np.exp(-lags)
        self.motors = command + gap * left
        return command + gap * (1 - left) / lags


def _kinematics(roll: float, pitch: float, yaw: float) -> tuple[Array, Array, Array]:
    """Body z in the world, its derivative by the angles, and angle rates per body rate."""
    sr, cr, sp, sy, cy = (
        math.sin(roll),
        math.cos(roll),
        math.sin(pitch),
        math.sin(yaw),
        math.cos(yaw),
    )
    cp = max(math.cos(pitch), 0.05)  # Z-Y-X angles are singular nose up and nose down
    up = [cy * sp * cr + sy * sr, sy * sp * cr - cy * sr, cp * cr]
    up_by_angles = [
        [sy * cr - cy * sp * sr, cy * cp * cr, -up[1]],
        [-cy * cr - sy * sp * sr, sy * cp * cr, up[0]],
        [-cp * sr, -sp * cr, 0.0],
    ]
    angle_rates = [[1.0, sr * sp / cp, cr * sp / cp], [0.0, cr, -sr], [0.0, sr / cp, cr / cp]]
    return np.array(up), np.array(up_by_angles), np.array(angle_rates)
