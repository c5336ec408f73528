"""The extended Kalman filter's prediction, under each hypothesis. `c/prediction.c` is the same."""

from typing import NamedTuple

import numpy as np
from transforms3d.euler import euler2mat

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.estimation.layout import (
    CALIBRATION,
    DELAY,
    DRAG_RATE,
    GAIN_OF_AXIS,
    HEALTH,
    MOMENTUM_GAIN,
    MOVING,
    OFFSET,
    PUSHED_STATES,
    SUSPECT_HEALTH,
    SUSPECTS,
    TORQUE,
    TURNING_GAINS,
)
from jmls_mpc_ros.vehicles.multirotor.estimation.parameters import PREDICTION
from jmls_mpc_ros.vehicles.multirotor.model import generated, motion
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe
from jmls_mpc_ros.vehicles.multirotor.model.parameters import MOTION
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
        self._effect, self._mass, self._inertia = (
            airframe.healthy_effect,
            airframe.mass,
            airframe.inertia,
        )
        # A centre of mass that is further forward or left is rotors that are less so.
        self.per_offset = np.zeros((2, 6, airframe.rotor_count))
        for own, direction in zip(self.per_offset, np.eye(3), strict=False):
            own[3:] = airframe.inverse_inertia @ np.cross(airframe.axes, direction).T
        self._flat_per_offset = self.per_offset.reshape(2, -1)
        self._standing = np.zeros(3)  # the rotors' angular acceleration of late
        self._out: Predicted | None = None

    def per_thrust(self, offset: Array) -> Array:
        """From the thrusts to the accelerations in the body, before health and gains."""
        return self._effect[:6] + offset.dot(self._flat_per_offset).reshape(6, -1)

    def effect(self, state: Array, health: Array) -> Array:
        """As in `model/rollout.py`, of the vehicle as it is learnt."""
        per_thrust = self.per_thrust(state[OFFSET]) * state[GAIN_OF_AXIS, None]
        momenta = state.item(MOMENTUM_GAIN) * speed_shares(health)[0] * self._effect[6:]
        return np.vstack([per_thrust * health, momenta])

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
        moving = (*self.body[:2], self._effect, states, command, motors, out.states)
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
        body = motion.calibrated(self.body, belief @ states[:, CALIBRATION])
        count, size = states.shape
        scalars = NoiseScalars(*noise.scalars[: -len(PREDICTION)])
        moved = states.copy()
        substeps = motion.substeps_for(states[0, RATES], dt)
        forcing, changes, by_state = self._move(moved, command, dt, substeps, delay)
        moved[:, SUSPECT_HEALTH] = scalars.suspect_mean
        moved[SUSPECTS, SUSPECT_HEALTH] = states[SUSPECTS, SUSPECT_HEALTH]

        # The hypotheses differ by little in state, so one linearisation at their mean serves all.
        mean = belief @ (states + moved) / 2
        rotation = euler2mat(*mean[ANGLES], "sxyz")
        start = belief @ states[:, :RIGID_BODY]
        transition = motion.transition(body, start, forcing @ belief, dt, substeps)
        to_force = self._mass * rotation
        to_torque = np.linalg.inv(body.inverse_inertia)
        response = np.hstack([transition[:, -6:-3] @ to_force, transition[:, -3:] @ to_torque])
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
        of_spin = error * _spin_torque_variances(self._inertia, mean[RATES])
        variances[:, 3:] += of_spin / self._inertia.diagonal() ** 2
        kick = (np.eye(RIGID_BODY)[:, 6:] + transition[:, 6:RIGID_BODY]) / 2  # in the middle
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
        """A fading rotor has the controller ask for ever more torque, as a large inertia would.

        In a spin, the inertia about each axis shows on the other two. Commands that only answer
        the gyros' noise would teach the rotors' momentum wrongly, too.
        """
        by_gain = jacobians[:, :, TURNING_GAINS]
        accelerations = by_gain[belief.argmax(), RATES] / dt
        fresh = accelerations.diagonal() - self._standing
        across = (accelerations**2 * (1 - np.eye(3))).sum(axis=0)
        by_gain *= (fresh**2 > self._standing**2 + brisk**2) | (across > brisk**2)
        by_momentum = jacobians[:, :, MOMENTUM_GAIN]
        by_momentum *= np.linalg.norm(by_momentum[belief.argmax(), RATES]) > brisk * dt
        self._standing += fresh * min(dt / PREDICTION.standing_time, 1.0)

    def _move(
        self, states: Array, command: Array, dt: float, substeps: int, delay: float
    ) -> tuple[Array, Array, Array]:
        """Moves the rigid body in `states` on, and the motors.

        It gives the forcing, and of the rotors' accelerations their change under `command` and
        their derivatives. A momentum h counts in those as the torque -w x h.
        """
        before, rotors = self.motors.copy(), np.arange(len(command))
        thrusts = self._run_motors(command, dt)
        slopes = (before - self.motors) / dt
        thrusts = (thrusts + np.outer(states[:, DELAY] - delay, slopes))[:, None]
        health, gains = states[:, None, HEALTH].copy(), states[:, GAIN_OF_AXIS, None]
        health[1 + rotors, 0, rotors] = states[SUSPECTS, SUSPECT_HEALTH]
        plain = self._effect[:6] + np.tensordot(states[:, OFFSET], self.per_offset, 1)
        actual = plain * gains * health

        roots = generated.thrust_root([np.array([before, self.motors]), self.body.rounding])[0]
        momenta, to_alpha = self._effect[6:] * roots.mean(axis=0), self.body.inverse_inertia
        spin_up, gyroscopic = np.zeros((2, *plain.shape))
        spin_up[:, 3:] = to_alpha @ self._effect[6:] * (roots[0] - roots[1]) / dt
        momentum_gain = states[:, MOMENTUM_GAIN, None, None]
        speeds, by_health = speed_shares(health)
        each = health * plain * thrusts + speeds * momentum_gain * spin_up

        bodies = [motion.calibrated(self.body, own) for own in states[:, CALIBRATION]]
        pushes = states[:, PUSHED_STATES[RIGID_BODY:]]
        forcing = np.array(list(map(motion.pushed, bodies, pushes))).T
        forcing[:9] += np.hstack([gains * each, speeds * momentum_gain * momenta]).sum(axis=2).T
        together = self.body._replace(constants=np.transpose([body.constants for body in bodies]))
        start = states[:, :RIGID_BODY].T.copy()
        states[:, :RIGID_BODY] = motion.move_body(together, start, forcing, dt, substeps).T
        rates = (start[RATES].T + states[:, RATES]) / 2
        gyroscopic[:, 3:] = to_alpha @ np.cross(momenta.T, rates[:, None]).swapaxes(1, 2)

        of_speed = momentum_gain * (spin_up + gyroscopic)
        by_state = np.zeros((len(states), 6, states.shape[1]))
        by_state[:, :, HEALTH] = gains * (plain * thrusts + by_health * of_speed)
        own = (1 + rotors, slice(None), HEALTH.start + rotors)
        by_state[SUSPECTS, :, SUSPECT_HEALTH] = by_state[own]
        by_state[own] = 0.0
        by_state[:, range(6), GAIN_OF_AXIS] = each.sum(axis=2)
        by_state[:, :, MOMENTUM_GAIN] = (speeds * gains * (spin_up + gyroscopic)).sum(axis=2)
        by_state[:, :, DELAY] = actual @ slopes
        by_state[:, :, OFFSET] = np.einsum(
            "kij,mij->mik", self.per_offset, gains * health * thrusts
        )

        # The angular acceleration that the rotors do not give, by the gains and by the drag.
        momentum, turning = forcing[motion.MOMENTUM], gains[:, 3:]
        resisting = generated.resistance(rates.T, momentum, together.constants[:20]).T
        by_state[:, [3, 4, 5], GAIN_OF_AXIS[3:]] += (states[:, TORQUE] - resisting) @ to_alpha
        by_inertia = to_alpha @ np.cross(rates[:, None], self._inertia).swapaxes(1, 2)
        by_state[:, 3:, TURNING_GAINS] += (
            turning * by_inertia * (rates / turning[..., 0] ** 2)[:, None]
        )
        by_state[:, 3:, DRAG_RATE] = -turning[..., 0] * (rates @ to_alpha) * self._inertia[2, 2]
        return forcing, actual @ (command - before), by_state

    def _run_motors(self, command: Array, dt: float) -> Array:
        """Advances them, and gives their mean thrust over the step."""
        thrust_min, thrust_max, lag_up, lag_down, _ = self.body.rotors
        command = command.clip(thrust_min, thrust_max)
        gap = self.motors - command
        lags = np.maximum(dt / np.where(gap < 0, lag_up, lag_down), MOTION.min_lags)
        begin, end, left = generated.lag_shares([lags])
        self.motors[:] = command + gap * left
        return command + gap * (begin + end) / 2


def speed_shares(health: Array) -> Array:
    """A rotor's share of its speed, which is the root of its health, and the derivative."""
    return generated.thrust_root([health, PREDICTION.spent_health])


def _spin_torque_variances(inertia: Array, rates: Array) -> Array:
    """The squares of the two products in each of Euler's equations, and of a drag in yaw."""
    (p, q, r), (hx, hy, hz) = rates.tolist(), (inertia @ rates).tolist()
    drag = PREDICTION.yaw_drag * hz
    terms = [[q * hz, r * hy, 0], [r * hx, p * hz, 0], [p * hy, q * hx, drag]]
    return np.square(terms).sum(axis=1)
