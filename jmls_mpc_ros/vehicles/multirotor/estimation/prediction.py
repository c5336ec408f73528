"""The extended Kalman filter's prediction, under each hypothesis. `c/prediction.c` is the same."""

from typing import NamedTuple

import numpy as np
from transforms3d.euler import euler2mat

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.estimation.layout import (
    DELAY,
    GAIN_OF_AXIS,
    HEALTH,
    MOVING,
    OFFSET,
    PUSHED_STATES,
    SUSPECT_HEALTH,
    SUSPECTS,
    TORQUE,
    TURNING_GAINS,
)
from jmls_mpc_ros.vehicles.multirotor.estimation.parameters import PREDICTION
from jmls_mpc_ros.vehicles.multirotor.model import motion
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe
from jmls_mpc_ros.vehicles.rigid_state import ANGLES, RATES, RIGID_BODY, YAW, YAW_RATE


class NoiseScalars(NamedTuple):
    """The first entries of `Noise.scalars`, in the order in which C reads them."""

    model_error: float  # a share of the accelerations
    noise_step: float  # s over which `Noise.variances` are stated
    brisk_acceleration: float  # rad/s^2
    suspect_mean: float  # of a suspect's health, at first
    suspect_variance: float
    suspect_drift_rate: float  # variance per s
    worn_drift_rate: float  # likewise, of a worn rotor's health


class Noise(NamedTuple):
    """The process noise of all hypotheses."""

    steady: Array  # of the measured states, per second
    variances: Array  # of the six accelerations, per hypothesis
    drift_rates: Array  # of the states that only drift, per hypothesis and second
    scalars: Array  # the `NoiseScalars`, and then the `PredictionParameters` for C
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
    """Steps each hypothesis by the package's process model: x+ = f(x, u), P+ = F P F' + Q.

    It gives f, F and Q, and the IMM applies them. The motors follow the commands alone, the same
    under every hypothesis, so they are kept here, as of the measurement.
    """

    def __init__(self, airframe: Airframe, motors: Array) -> None:
        self.body = motion.body_of(airframe)
        self.motors = motors.copy()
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
        count, size = states.shape
        motors = self.motors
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
        body = self.body
        count, size = states.shape
        scalars = NoiseScalars(*noise.scalars[: -len(PREDICTION)])
        moved = states.copy()
        pushes, changes, by_state = self._effects(states, command, dt, delay)
        moved[:, PUSHED_STATES] = motion.moved_by(body, pushes, states[:, PUSHED_STATES], dt)
        moved[:, SUSPECT_HEALTH] = scalars.suspect_mean
        moved[SUSPECTS, SUSPECT_HEALTH] = states[SUSPECTS, SUSPECT_HEALTH]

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
        jacobians[SUSPECTS, SUSPECT_HEALTH, SUSPECT_HEALTH] = 1.0
        self._learn_inertia_only_when_brisk(jacobians, belief, scalars.brisk_acceleration, dt)

        # Errors of inertia grow with the torque, and errors of timing with its change.
        error = known * scalars.model_error**2
        net = (moved - states)[:, 6:RIGID_BODY] / dt
        changes[:, :3] = changes[:, :3] @ rotation.T
        variances = noise.variances + error * (net**2 + changes**2)
        of_spin = error * _spin_torque_variances(body.inertia, mean[RATES])
        variances[:, 3:] += of_spin / body.inertia.diagonal() ** 2
        kick = np.eye(RIGID_BODY)[:, 6:] + jacobian[:RIGID_BODY, 6:RIGID_BODY] * (dt / 2)
        process = np.zeros((count, MOVING, MOVING))
        kicked = (kick * (variances * (dt * scalars.noise_step))[:, None, :]) @ kick.T
        process[:, :RIGID_BODY, :RIGID_BODY] = kicked + noise.steady * dt
        process[:, YAW, YAW] += (PREDICTION.stamp_error * mean[YAW_RATE]) ** 2
        process[:, SUSPECT_HEALTH, SUSPECT_HEALTH] = scalars.suspect_variance
        process[SUSPECTS, SUSPECT_HEALTH, SUSPECT_HEALTH] = known * dt * scalars.suspect_drift_rate

        # Errors of a spin's torques last, and a rotor that has weakened may weaken further.
        rates = np.zeros(states.shape)
        rates[:, TORQUE] = of_spin / PREDICTION.spin_error_time
        health = states[:, HEALTH].clip(0, 1)
        worn = np.minimum(PREDICTION.wear_gain * (1 - health), 1)
        driven = np.minimum(health / PREDICTION.spent_health, 1)
        rates[:, HEALTH] = scalars.worn_drift_rate * worn**2 * driven
        drifts = known * dt * (noise.drift_rates + rates[:, MOVING:])
        return Predicted(moved.clip(*noise.limits), jacobians, process, drifts)

    def _learn_inertia_only_when_brisk(
        self, jacobians: Array, belief: Array, brisk: float, dt: float
    ) -> None:
        """A fading rotor has the controller ask for ever more torque, as a large inertia would."""
        by_gain = jacobians[:, :, TURNING_GAINS]
        fresh = by_gain[belief.argmax(), RATES].diagonal() / dt - self._standing
        by_gain *= fresh**2 > self._standing**2 + brisk**2
        self._standing += fresh * min(dt / PREDICTION.standing_time, 1.0)

    def _effects(
        self, states: Array, command: Array, dt: float, delay: float
    ) -> tuple[Array, Array, Array]:
        """The accelerations in the body, their change under `command`, and their derivatives."""
        before = self.motors.copy()
        rotors = np.arange(len(command))
        thrusts = motion.run_motors(self.body, command, self.motors, dt)
        slopes = (before - self.motors) / dt
        thrusts = (thrusts + np.outer(states[:, DELAY] - delay, slopes))[:, None]
        health, gains = states[:, None, HEALTH].copy(), states[:, GAIN_OF_AXIS, None]
        health[1 + rotors, 0, rotors] = states[SUSPECTS, SUSPECT_HEALTH]
        plain = self._per_thrust + np.tensordot(states[:, OFFSET], self.per_offset, 1)
        actual = plain * gains * health

        by_state = np.zeros((len(states), 6, states.shape[1]))
        by_state[:, :, HEALTH] = plain * gains * thrusts
        own = (1 + rotors, slice(None), HEALTH.start + rotors)
        by_state[SUSPECTS, :, SUSPECT_HEALTH] = by_state[own]
        by_state[own] = 0.0
        by_state[:, range(6), GAIN_OF_AXIS] = (plain * health * thrusts).sum(axis=2)
        by_state[:, :, DELAY] = actual @ slopes
        by_state[:, :, OFFSET] = np.einsum(
            "kij,mij->mik", self.per_offset, gains * health * thrusts
        )
        return (actual * thrusts).sum(axis=2), actual @ (command - before), by_state


def _spin_torque_variances(inertia: Array, rates: Array) -> Array:
    """The squares of the two products in each of Euler's equations, and of a drag in yaw."""
    (p, q, r), (hx, hy, hz) = rates.tolist(), (inertia @ rates).tolist()
    drag = PREDICTION.yaw_drag * hz
    terms = [[q * hz, r * hy, 0], [r * hx, p * hz, 0], [p * hy, q * hx, drag]]
    return np.square(terms).sum(axis=1)
