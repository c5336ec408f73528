"""The extended Kalman filter's prediction, under each hypothesis. `c/prediction.c` is the same."""

from typing import NamedTuple

import numpy as np
from transforms3d.euler import euler2mat

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.estimation.layout import (
    DELAY,
    GAIN_OF_AXIS,
    HEALTH,
    KEPT,
    MOVING,
    OFFSET,
    PUSHED_STATES,
    SUSPECTS,
    TORQUE,
    TURNING_GAINS,
)
from jmls_mpc_ros.vehicles.multirotor.model import motion
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe
from jmls_mpc_ros.vehicles.rigid_state import ANGLES, RATES, RIGID_BODY, YAW, YAW_RATE

_SPENT = 0.1  # of health; a rotor that has less is switched off, and no more is seen of it
_YAW_DRAG = 0.5  # 1/s; an unknown drag is taken to be the model error's share of this
_STAMP_ERROR = 0.002  # s; at speed, a stamp's error is one of yaw
_SPIN_ERROR_TIME = 1.0  # s in which the torque disturbance may take up an error of the spin's
_STANDING_TIME = 0.2  # s after which an angular acceleration is no longer new


class Noise(NamedTuple):
    steady: Array  # of the measured states, per second
    variances: Array  # of the six accelerations, per hypothesis
    drift_rates: Array  # of the states that only drift, per hypothesis and second
    # The relative model error; the time that `variances` are stated over; a brisk acceleration;
    # the mean, variance and drift rate of a suspect's health; the drift rate of a worn rotor's.
    scalars: Array
    # The least and the most of each state. What the model leaves out, such as a velocity that
    # lags, could drive those that are learnt anywhere.
    limits: Array


class Predicted(NamedTuple):
    """The arguments of `Imm.predict_first`."""

    states: Array
    jacobians: Array
    noise: Array
    drifts: Array


class Prediction:
    """The motors follow the commands alone, the same under every hypothesis, so they are kept here.

    They are as of the measurement.
    """

    def __init__(self, airframe: Airframe, motors: Array) -> None:
        self.body, self.motors = motion.body_of(airframe), motors.copy()
        self._per_thrust = airframe.acceleration_per_thrust[:1]
        # A centre of mass that is further forward or left is rotors that are less so.
        self.per_offset = np.zeros((2, 6, airframe.rotor_count))
        for own, direction in zip(self.per_offset, np.eye(3), strict=False):
            own[3:] = airframe.inverse_inertia @ np.cross(airframe.axes, direction).T
        self._flat_per_offset = self.per_offset.reshape(2, -1)
        self._standing = np.zeros(3)  # the rotors' angular acceleration of late
        self._out: Predicted | None = None

    def per_thrust(self, offset: Array) -> Array:
        """From the thrusts to the accelerations in the body, before health and gains."""
        return self._per_thrust[0] + offset.dot(self._flat_per_offset).reshape(6, -1)

    def step(
        self,
        belief: Array,
        states: Array,
        command: Array,
        dt: float,
        noise: Noise,
        delay: float,
        known: bool,
    ) -> Predicted:
        """`command` is what acts with this `delay`. Unless it is `known`, nothing is learnt.

        The next step may write over the result.
        """
        if motion.COMPILED is None:
            return self.step_in_python(belief, states, command, dt, noise, delay, known)
        (count, size), motors = states.shape, self.motors
        if self._out is None:
            self._out = Predicted(
                np.empty(states.shape),
                np.empty((count, size, MOVING)).swapaxes(1, 2),  # by columns, as the filter reads
                np.empty((count, MOVING, MOVING)),
                np.empty((count, size - MOVING)),
            )
        out = self._out
        moving = (*self.body, self._per_thrust, states, command, motors, out.states)
        learning = (self.per_offset, *noise, belief, *out[1:], self._standing, delay, known)
        motion.COMPILED.step(count, len(motors), dt, *moving, *learning)
        return out

    def step_in_python(
        self,
        belief: Array,
        states: Array,
        command: Array,
        dt: float,
        noise: Noise,
        delay: float,
        known: bool,
    ) -> Predicted:
        body, (count, size), moved = self.body, states.shape, states.copy()
        model_error, noise_step, brisk, kept_mean, kept_variance, kept_drift, wear = noise.scalars
        pushes, changes, by_state = self._effects(states, command, dt, delay)
        moved[:, PUSHED_STATES] = motion.moved_by(body, pushes, states[:, PUSHED_STATES], dt)
        moved[:, KEPT], moved[SUSPECTS, KEPT] = kept_mean, states[SUSPECTS, KEPT]

        # The hypotheses differ by little in state, so one linearisation at their mean serves all.
        mean = belief @ (states + moved) / 2
        rotation = euler2mat(*mean[ANGLES], "sxyz")
        jacobian = motion.linearised(body, mean, rotation, belief @ pushes[:, :3])
        transition = motion.transition(jacobian, states, dt)[:RIGID_BODY]
        to_force = body.constants[1] * rotation
        response = np.hstack([transition[:, -6:-3] @ to_force, transition[:, -3:] @ body.inertia])
        jacobians = np.zeros((count, MOVING, size))
        jacobians[:, :RIGID_BODY] = known * response @ by_state
        jacobians[:, :RIGID_BODY, PUSHED_STATES] = transition
        jacobians[SUSPECTS, KEPT, KEPT] = 1.0
        self._learn_inertia_only_when_brisk(jacobians, belief, brisk, dt)

        # Errors of inertia grow with the torque, and errors of timing with its change.
        error, net = known * model_error**2, (moved - states)[:, 6:RIGID_BODY] / dt
        changes[:, :3] = changes[:, :3] @ rotation.T
        variances = noise.variances + error * (net**2 + changes**2)
        of_spin = error * _spin_torque_variances(body.inertia, mean[RATES])
        variances[:, 3:] += of_spin / body.inertia.diagonal() ** 2
        kick = np.eye(RIGID_BODY)[:, 6:] + jacobian[:RIGID_BODY, 6:RIGID_BODY] * (dt / 2)
        process = np.zeros((count, MOVING, MOVING))
        kicked = (kick * (variances * (dt * noise_step))[:, None, :]) @ kick.T
        process[:, :RIGID_BODY, :RIGID_BODY] = kicked + noise.steady * dt
        process[:, YAW, YAW] += (_STAMP_ERROR * mean[YAW_RATE]) ** 2
        process[:, KEPT, KEPT], process[SUSPECTS, KEPT, KEPT] = (
            kept_variance,
            known * dt * kept_drift,
        )

        # Errors of a spin's torques last, and a rotor that has weakened may weaken further.
        rates, health = np.zeros(states.shape), states[:, HEALTH].clip(0, 1)
        rates[:, TORQUE] = of_spin / _SPIN_ERROR_TIME
        rates[:, HEALTH] = (
            wear * np.minimum(4 * (1 - health), 1) ** 2 * np.minimum(health / _SPENT, 1)
        )
        drifts = known * dt * (noise.drift_rates + rates[:, MOVING:])
        return Predicted(moved.clip(*noise.limits), jacobians, process, drifts)

    def _learn_inertia_only_when_brisk(
        self, jacobians: Array, belief: Array, brisk: float, dt: float
    ) -> None:
        """A fading rotor has the controller ask for ever more torque, as a large inertia would."""
        by_gain = jacobians[:, :, TURNING_GAINS]
        fresh = by_gain[belief.argmax(), RATES].diagonal() / dt - self._standing
        by_gain *= fresh**2 > self._standing**2 + brisk**2
        self._standing += fresh * min(dt / _STANDING_TIME, 1.0)

    def _effects(
        self, states: Array, command: Array, dt: float, delay: float
    ) -> tuple[Array, Array, Array]:
        """The accelerations in the body, their change under `command`, and their derivatives."""
        before, rotors = self.motors.copy(), np.arange(len(command))
        thrusts = motion.run_motors(self.body, command, self.motors, dt)
        slopes = (before - self.motors) / dt
        thrusts = (thrusts + np.outer(states[:, DELAY] - delay, slopes))[:, None]
        health, gains = states[:, None, HEALTH].copy(), states[:, GAIN_OF_AXIS, None]
        health[1 + rotors, 0, rotors] = states[SUSPECTS, KEPT]
        plain = self._per_thrust + np.tensordot(states[:, OFFSET], self.per_offset, 1)
        actual = plain * gains * health

        by_state = np.zeros((len(states), 6, states.shape[1]))
        by_state[:, :, HEALTH] = plain * gains * thrusts
        own = (1 + rotors, slice(None), HEALTH.start + rotors)
        by_state[SUSPECTS, :, KEPT], by_state[own] = by_state[own], 0.0
        by_state[:, range(6), GAIN_OF_AXIS] = (plain * health * thrusts).sum(axis=2)
        by_state[:, :, DELAY] = actual @ slopes
        by_state[:, :, OFFSET] = np.einsum(
            "kij,mij->mik", self.per_offset, gains * health * thrusts
        )
        return (actual * thrusts).sum(axis=2), actual @ (command - before), by_state


def _spin_torque_variances(inertia: Array, rates: Array) -> Array:
    """The squares of the two products in each of Euler's equations, and of a drag in yaw."""
    (p, q, r), (hx, hy, hz) = rates.tolist(), (inertia @ rates).tolist()
    terms = [[q * hz, r * hy, 0], [r * hx, p * hz, 0], [p * hy, q * hx, _YAW_DRAG * hz]]
    return np.square(terms).sum(axis=1)
