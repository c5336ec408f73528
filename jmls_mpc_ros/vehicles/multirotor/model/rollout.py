"""The rigid body behind its motors, under a row of commands. `c/rollout.c` is the same.

A start is the controller's state: the 12 measured values, each motor's thrust, a force in the world
and a torque in the body. The last two stay as they are. A mode's `effect` has a column for each
rotor: its linear and angular acceleration per N, and its angular momentum per root N.

Each motor is a first-order lag, in closed form. Within a substep, its thrust is the straight line
with the same mean and the same first moment, which is right for a lag of any length. The Jacobians
take the mean of the lags up and down, as in a hover the two alternate with the noise.
"""

from functools import partial

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.model import generated, motion
from jmls_mpc_ros.vehicles.multirotor.model.airframe import MOTORS
from jmls_mpc_ros.vehicles.multirotor.model.motion import ALPHA, MOMENTUM, QUATERNION, Body, Tangent
from jmls_mpc_ros.vehicles.multirotor.model.parameters import MOTION
from jmls_mpc_ros.vehicles.rigid_state import RIGID_BODY, YAW

Jacobians = tuple[Array, Array]  # A and B, by mode and step


def move(body: Body, effect: Array, start: Array, command: Array, dt: float) -> Array:
    """The state after `dt`, laid out as `start` is."""
    state = start.copy()
    if dt <= 0:
        return state
    if motion.COMPILED is not None:
        motion.COMPILED.move(len(command), dt, *body[:2], effect, state, command)
        return state
    first = start[:RIGID_BODY, None]
    flight = _Flight(body, effect[None], start)
    flight.fly(command[None], dt)
    state[:RIGID_BODY], state[MOTORS] = motion.with_angles(first, flight.state)[:, 0], flight.motors
    return state


def roll_out(
    body: Body, effects: Array, start: Array, commands: Array, dt: float, out: Jacobians | tuple[()]
) -> Array:
    """Each mode's x_0..x_H: the rigid body, with its tilt and heading for angles, and the motors.

    The heading goes on from the start's yaw, with no wrapping. `out` may be two arrays of zeros,
    which get the Jacobians. There, a change of the three angles is a turn about the body's axes.
    """
    modes, steps, rotors = commands.shape
    states = np.empty((modes, steps + 1, RIGID_BODY + rotors))
    if motion.COMPILED is not None:
        given = (*body[:2], effects, start, commands)
        motion.COMPILED.roll_out(modes, steps, rotors, dt, *given, states, *out)
        return states
    flight = _Flight(body, effects, start)
    states[:, 0] = flight.planned_state()
    for k in range(steps):
        jacobian = flight.fly(commands[:, k], dt, with_jacobian=bool(out))
        states[:, k + 1] = flight.planned_state()
        if out:
            out[0][:, k], out[1][:, k] = np.split(jacobian, [RIGID_BODY + rotors], axis=2)
    headings = np.insert(states[:, :, YAW], 0, start[YAW], axis=1)
    states[:, :, YAW] = np.unwrap(headings)[:, 1:]
    return states


class _Flight:
    """Several modes, flown side by side from one start."""

    def __init__(self, body: Body, effects: Array, start: Array) -> None:
        self._body, self._effects = body, effects
        self._push = motion.pushed(body, start[-6:, None])
        self.state = motion.with_quaternion(start[:RIGID_BODY, None]).repeat(len(effects), axis=1)
        self.motors = start[None, MOTORS].repeat(len(effects), axis=0)

    def planned_state(self) -> Array:
        angles = generated.tilt_and_heading(self.state[QUATERNION])
        return np.vstack([self.state[:3], angles, self.state[7:], self.motors.T]).T

    def fly(self, commands: Array, dt: float, with_jacobian: bool = False) -> Array:
        """One step. Gives [A B] by mode, if that is asked for."""
        body, (modes, rotors) = self._body, commands.shape
        substeps = motion.substeps_for(self.state[10:], dt)
        step = dt / substeps
        lags = np.maximum(step / body.rotors[2:], MOTION.min_lags)
        up, down, mean = generated.lag_shares([lags]).swapaxes(0, 1)[:, :, None]
        commands = commands.clip(*body.rotors[:2])
        columns = np.eye(RIGID_BODY + 2 * rotors)[:, :, None].repeat(modes, axis=2)
        change, by_motors, by_commands = np.split(columns, [RIGID_BODY, RIGID_BODY + rotors])
        by_motors, by_commands = by_motors.transpose(1, 2, 0), by_commands.transpose(1, 2, 0)
        for _ in range(substeps):
            shares = np.where(self.motors < commands, up, down)
            *thrusts, after = commands + (self.motors - commands) * shares
            ends = np.array([self.motors, after])
            roots, root_slopes = generated.thrust_root([ends, body.rounding])
            forcing = self._push + self._forcing(shares, thrusts, roots, step)
            self.motors, along = after, None
            if with_jacobian:
                *changes, left = by_commands + (by_motors - by_commands) * mean[:, None]
                root_changes = root_slopes[:, None] * np.array([by_motors, left])
                along = Tangent(change, self._forcing(mean[:, None], changes, root_changes, step))
                by_motors = left
            self.state = motion.runge_kutta(body, self.state, forcing, step, along)
        return np.concatenate([change, by_motors.transpose(2, 0, 1)]).transpose(2, 0, 1)

    def _forcing(self, shares: Array, thrusts: list[Array], roots: Array, step: float) -> Array:
        """The rotors' part, at a substep's two ends. It includes the torque -dh/dt."""
        to_come, rates = np.split(generated.spin_up_shares(shares), 2)
        fall, momenta = roots[0] - roots[1], self._effects[:, MOMENTUM]
        summed = partial(np.einsum, "mir,e...mr->ei...m")
        forcing = np.zeros((2, 12, *fall.shape[:-1]))
        forcing[:, :6] = summed(self._effects[:, :6], np.array(thrusts))
        forcing[:, ALPHA] += summed(self._body.inverse_inertia @ momenta, fall * rates / step)
        forcing[:, MOMENTUM] = summed(momenta, roots[1] + fall * to_come)
        return forcing
