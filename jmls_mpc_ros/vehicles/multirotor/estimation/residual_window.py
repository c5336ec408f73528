"""The last 0.8 s of flight, as the accelerations that the model of its start leaves unexplained.

There are four axes: the world's vertical, and the body's roll, pitch and yaw. A rotor shows little
in the other two, and a gust much.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array, apply, transposed
from jmls_mpc_ros.vehicles.multirotor.estimation.layout import (
    CALIBRATION,
    DELAY,
    FORCE,
    GAINS,
    HEALTH,
    MOVING,
    OFFSET,
    QUIET,
)
from jmls_mpc_ros.vehicles.multirotor.estimation.parameters import HYPOTHESES, WINDOW
from jmls_mpc_ros.vehicles.multirotor.estimation.prediction import Noise, Prediction, speed_shares
from jmls_mpc_ros.vehicles.multirotor.model import generated, motion
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe
from jmls_mpc_ros.vehicles.multirotor.model.parameters import AIRFRAME
from jmls_mpc_ros.vehicles.rigid_state import CLIMB, HEIGHT, RIGID_BODY, ROLL, YAW

_POSES = slice(HEIGHT, YAW + 1)
_SPEEDS = slice(CLIMB, RIGID_BODY)


class Step(NamedTuple):
    """What one update of the filter took in."""

    dt: float
    measurement: Array
    ignored: list[int]
    variances: Array  # of the sensors
    motors: Array  # N, as of the measurement
    delay: float  # that those were run by
    change: Array  # of the measurement, as the filter expected it


class Moment(NamedTuple):
    """One update of the filter, as the window keeps it."""

    time: float
    step: Step
    state: Array  # the filter's, after it
    covariance: Array
    calm: bool  # the filter was not in the middle of learning something


class Evidence(NamedTuple):
    """Accelerations `a` on an axis have the log likelihood score . a - a' information a / 2.

    The arrays are by axis, and then by step.
    """

    information: Array
    score: Array


class Residuals(NamedTuple):
    """The window's residual accelerations, and what a rotor would do to them."""

    evidence: Evidence
    size: float  # of it all, in squared deviations
    per_health: Array  # the acceleration that a rotor's whole thrust gives, by rotor, axis and step
    ages: Array  # s since each step began


def one_rotor(airframe: Airframe) -> Array:
    """The most that one gives on each axis, in a hover."""
    return np.asarray(airframe.hover_thrust * np.abs(airframe.healthy_acceleration[2:]).max(axis=1))


class ResidualWindow:
    """Keeps the filter's recent updates, and gives their residuals with a full covariance.

    On each axis, r_k = (speed_k+1 - speed_k) / dt_k - the acceleration by the model of the start.
    """

    def __init__(self, airframe: Airframe, prediction: Prediction, noise: Noise) -> None:
        self._airframe = airframe
        self._prediction = prediction
        self._noise = noise
        self.moments: deque[Moment] = deque()
        self._lag = max(airframe.mean_lag, AIRFRAME.min_motor_lag)
        self._standing = (WINDOW.standing_error * one_rotor(airframe)) ** 2
        per_push = np.append(airframe.mass, airframe.inertia.diagonal()) ** -2.0
        self._drifts = per_push * noise.drift_rates[QUIET, FORCE.stop - 1 - MOVING :][:4]

    def add(self, moment: Moment) -> None:
        moments = self.moments
        if moments and moment.time - moments[-1].time < WINDOW.min_step:
            return
        moments.append(moment)
        while moment.time - moments[0].time > WINDOW.length:
            moments.popleft()

    def usable(self) -> list[Moment]:
        """From the first that knew the vehicle: it was calm, and had about the present delay."""
        delay = self.moments[-1].state.item(DELAY)
        for index, moment in enumerate(self.moments):
            if moment.calm and abs(moment.state.item(DELAY) - delay) < WINDOW.max_delay_change:
                return list(self.moments)[index:]
        return []

    def residuals(self, moments: list[Moment]) -> Residuals:
        """Raises LinAlgError."""
        stamps, updates, learnt, *_ = zip(*moments, strict=True)
        dts, measurements, ignored, *rest = zip(*updates, strict=True)
        times, states, measured, noise, motors, delays, changes = map(
            np.array, (stamps, learnt, measurements, *rest)
        )
        noise = np.maximum(noise, noise[-1])  # vibration is learnt only after it has begun
        for index, values in enumerate(ignored):
            if values:
                measured[index, values] = states[index, values]
                noise[index, values] = WINDOW.ignored_variance
        steps = np.diff(times)
        halfway = (states[1:] + states[:-1]) / 2
        thrusts, ends = self._thrusts(motors, times - delays, times - states[0, DELAY])
        per_health, modelled = self._modelled(states[0], halfway, thrusts, ends, steps)

        speeds = measured[:, _SPEEDS].T
        residual = np.diff(speeds) / steps - modelled
        slip = _pose_steps(measured, halfway) / steps - (speeds[:, 1:] + speeds[:, :-1]) / 2
        speed_noise = _despiked(residual * steps, noise[:, _SPEEDS].T)
        pose_noise = _despiked(slip * steps, noise[:, _POSES].T)
        residual, covariance = _fused(residual, slip, speed_noise, pose_noise, steps)
        net = changes[1:, _SPEEDS].T / dts[1:]
        covariance += self._model_error(moments[0].covariance.diagonal(), net, modelled, steps)
        information = np.asarray(np.linalg.inv(covariance), float)
        score = apply(information, residual)
        size = float((residual * score).sum())
        ages = times[-1] - times[:-1]
        return Residuals(Evidence(information, score), size, per_health, ages)

    def _thrusts(self, motors: Array, then: Array, times: Array) -> list[Array]:
        """Between those times, and at them. A lagging motor has its mean this far into a step."""
        lags = np.diff(times) / self._lag
        wanted = np.append(times[:-1] + self._lag * (lags / -np.expm1(-lags) - 1), times)
        places = np.interp(wanted, np.maximum.accumulate(then), np.arange(len(then)))
        below = np.minimum(places.astype(int), len(then) - 2)
        thrusts = motors[below] + (places - below)[:, None] * np.diff(motors, axis=0)[below]
        return np.split(thrusts, [len(lags)])

    def _modelled(
        self, learnt: Array, states: Array, thrusts: Array, ends: Array, steps: Array
    ) -> tuple[Array, Array]:
        """What each rotor gives per health, and the accelerations."""
        body = self._prediction.body
        per_thrust = self._prediction.per_thrust(learnt[OFFSET])
        momenta = self._prediction.effect(learnt, learnt[HEALTH])[motion.MOMENTUM]
        roots = generated.thrust_root([ends, body.rounding])[0].T
        (sr, sp), (cr, cp) = np.sin(states[:, ROLL:YAW].T), np.cos(states[:, ROLL:YAW].T)
        per_health = np.empty((len(roots), 4, len(states)))
        per_health[:, 0] = per_thrust[:3].T @ np.array([-sp, sr * cp, cr * cp])
        per_health[:, 1:] = per_thrust[3:].T[:, :, None]
        per_health *= thrusts.T[:, None]
        # The kick of a rotor's spin-up goes with the root of its health. The chord from none to all
        # of it stands in for that, and the rest is added below.
        whole = self._prediction.effect(learnt, np.ones(len(roots)))[motion.MOMENTUM]
        kicks = -(body.inverse_inertia @ whole).T[:, :, None] * (np.diff(roots) / steps)[:, None]
        per_health[:, 1:] += kicks
        per_health *= learnt[GAINS, None]
        off_chord = np.tensordot(speed_shares(learnt[HEALTH])[0] - learnt[HEALTH], kicks, 1)

        # Neither the attitude nor the position bears on the rest.
        body = motion.calibrated(body, learnt[CALIBRATION])
        forcing = motion.pushed(body, learnt[FORCE.start : DELAY, None]).repeat(len(states), axis=1)
        forcing[motion.MOMENTUM] = momenta @ (roots[:, 1:] + roots[:, :-1]) / 2
        forcing[motion.ALPHA] += learnt[GAINS][1:, None] * off_chord
        moving = np.vstack([np.zeros((7, len(states))), states[:, 6:RIGID_BODY].T])
        rest = motion.slope(body, moving, forcing)[-4:]
        return per_health, np.einsum("r,rai->ai", learnt[HEALTH], per_health) + rest

    def _model_error(self, variances: Array, net: Array, modelled: Array, steps: Array) -> Array:
        """The accelerations' covariance: of a wrong gain or delay, a drifting bias, and noise."""
        model_error, noise_step, *_ = self._noise.scalars
        times = steps.cumsum()
        slopes = np.gradient(modelled, axis=1) / steps
        gain_errors = np.sqrt(variances[GAINS] + WINDOW.gain_error**2)
        delay_error = math.sqrt(variances[DELAY] + WINDOW.delay_error**2)
        errors = np.stack([gain_errors[:, None] * net, delay_error * slopes], axis=2)
        covariance = errors @ transposed(errors) + self._standing[:, None, None]
        covariance += self._drifts[:, None, None] * np.minimum.outer(times, times)
        white = model_error**2 * (net**2 + (slopes * steps) ** 2)
        # A change that began inside a step is expected only from the next.
        white[:, :-1] += (np.diff(net) / WINDOW.onset_divisor) ** 2
        white += self._noise.variances[QUIET, 2:, None]
        every = np.arange(len(steps))
        covariance[:, every, every] += white * noise_step / steps
        return np.asarray(covariance)


def _pose_steps(measured: Array, halfway: Array) -> Array:
    """The climb in each step, and the turn about each of the body's axes."""
    changes = np.diff(measured[:, _POSES], axis=0).T
    roll, pitch, yaw = (changes[1:] + np.pi) % (2 * np.pi) - np.pi
    (sr, sp), (cr, cp) = np.sin(halfway[:, ROLL:YAW].T), np.cos(halfway[:, ROLL:YAW].T)
    turns = roll - sp * yaw, cr * pitch + sr * cp * yaw, cr * cp * yaw - sr * pitch
    return np.array([changes[0], *turns])


def _despiked(residuals: Array, variances: Array) -> Array:
    """A value that steps away and straight back is a glitch, and gets a variance to suit."""
    out, back = residuals[:, :-1], -residuals[:, 1:]
    spikes = (out * back > 0) * np.minimum(out**2, back**2)
    variances = variances.copy()
    gate = WINDOW.spike_deviations**2
    variances[:, 1:-1] += gate * spikes * (spikes > gate * variances[:, 1:-1])
    return variances


def _fused(
    residual: Array, slip: Array, speed_noise: Array, pose_noise: Array, steps: Array
) -> tuple[Array, Array]:
    """The best estimate of the residual, and its covariance.

    The slip of the poses against the speeds is zero in truth. So it shows the speeds' noise, and
    that is taken out of their differences.
    """
    after, before = np.eye(len(steps), len(steps) + 1, 1), np.eye(len(steps), len(steps) + 1)
    slope, mean = (after - before) / steps[:, None], (after + before) / 2
    of_slope = slope * speed_noise[:, None]
    shared = -of_slope @ mean.T
    of_slip = slope * pose_noise[:, None] @ slope.T + mean * speed_noise[:, None] @ mean.T
    gain = shared @ np.linalg.inv(of_slip + np.diag(HYPOTHESES.pose_drift**2 / steps))
    return residual - apply(gain, slip), of_slope @ slope.T - gain @ transposed(shared)
