"""The last 0.8 s of flight, as the accelerations that the model of its start leaves unexplained.

There are four axes: the world's vertical, and the body's roll, pitch and yaw. A rotor shows little
in the other two, and a gust much.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array, apply, transposed
from jmls_mpc_ros.vehicles.multirotor.estimation.hypotheses import POSE_DRIFT
from jmls_mpc_ros.vehicles.multirotor.estimation.layout import (
    DELAY,
    FORCE,
    GAINS,
    HEALTH,
    MOVING,
    OFFSET,
    QUIET,
    TORQUE,
)
from jmls_mpc_ros.vehicles.multirotor.estimation.prediction import Noise, Prediction
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe
from jmls_mpc_ros.vehicles.rigid_state import CLIMB, HEIGHT, RATES, RIGID_BODY, ROLL, YAW

_POSES, _SPEEDS = slice(HEIGHT, YAW + 1), slice(CLIMB, RIGID_BODY)
_LENGTH, _SHORTEST_STEP = 0.81, 0.018  # s; closer samples are passed over, to bound the work
_OTHER_DELAY = 0.02  # s
_SPIKE, _LEFT_OUT = 3.5, 100.0  # deviations, and the variance of a value that is not used
# What may be wrong of what the filter has learnt, however sure it is: s, a share, and rotors.
_DELAY_ERROR, _GAIN_ERROR, _STANDING_ERROR = 0.008, 0.1, 0.3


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
    time: float
    step: Step
    state: Array  # the filter's, after it
    covariance: Array
    calm: bool  # the filter was not in the middle of learning something


class Evidence(NamedTuple):
    """Accelerations `a` on an axis have the log likelihood pull . a - a' information a / 2.

    The arrays are by axis, and then by step.
    """

    information: Array
    pull: Array


class Unexplained(NamedTuple):
    evidence: Evidence
    size: float  # of it all, in squared deviations
    per_health: Array  # the acceleration that a rotor's whole thrust gives, by rotor, axis and step
    ages: Array  # s since each step began


def one_rotor(airframe: Airframe) -> Array:
    """The most that one gives on each axis, in a hover."""
    return np.asarray(airframe.hover_thrust * np.abs(airframe.healthy_acceleration[2:]).max(axis=1))


class ResidualWindow:
    def __init__(self, airframe: Airframe, prediction: Prediction, noise: Noise) -> None:
        self._airframe, self._prediction, self._noise = airframe, prediction, noise
        self.moments: deque[Moment] = deque()
        self._lag = max(airframe.mean_lag, 1e-4)
        self._standing = (_STANDING_ERROR * one_rotor(airframe)) ** 2
        per_push = np.append(airframe.mass, airframe.inertia.diagonal()) ** -2.0
        self._drifts = per_push * noise.drift_rates[QUIET, FORCE.stop - 1 - MOVING :][:4]

    def add(self, moment: Moment) -> None:
        moments = self.moments
        if moments and moment.time - moments[-1].time < _SHORTEST_STEP:
            return
        moments.append(moment)
        while moment.time - moments[0].time > _LENGTH:
            moments.popleft()

    def usable(self) -> list[Moment]:
        """From the first that knew the vehicle: it was calm, and had about the present delay."""
        delay = self.moments[-1].state.item(DELAY)
        for index, moment in enumerate(self.moments):
            if moment.calm and abs(moment.state.item(DELAY) - delay) < _OTHER_DELAY:
                return list(self.moments)[index:]
        return []

    def unexplained(self, moments: list[Moment]) -> Unexplained:
        """Raises LinAlgError."""
        stamps, updates, learnt, *_ = zip(*moments, strict=True)
        dts, measurements, ignored, *rest = zip(*updates, strict=True)
        times, states, measured, noise, motors, delays, changes = map(
            np.array, (stamps, learnt, measurements, *rest)
        )
        noise = np.maximum(noise, noise[-1])  # vibration is learnt only after it has begun
        for index, values in enumerate(ignored):
            if values:
                measured[index, values], noise[index, values] = states[index, values], _LEFT_OUT
        steps, halfway = np.diff(times), (states[1:] + states[:-1]) / 2
        thrusts = self._mean_thrusts(motors, times - delays, times - states[0, DELAY])
        per_health, modelled = self._modelled(states[0], halfway, thrusts)

        speeds = measured[:, _SPEEDS].T
        surprise = np.diff(speeds) / steps - modelled
        slip = _pose_steps(measured, halfway) / steps - (speeds[:, 1:] + speeds[:, :-1]) / 2
        speed_noise = _despiked(surprise * steps, noise[:, _SPEEDS].T)
        pose_noise = _despiked(slip * steps, noise[:, _POSES].T)
        surprise, covariance = _fused(surprise, slip, speed_noise, pose_noise, steps)
        net = changes[1:, _SPEEDS].T / dts[1:]
        covariance += self._model_error(moments[0].covariance.diagonal(), net, modelled, steps)
        information = np.asarray(np.linalg.inv(covariance), float)
        pull = apply(information, surprise)
        size, ages = float((surprise * pull).sum()), times[-1] - times[:-1]
        return Unexplained(Evidence(information, pull), size, per_health, ages)

    def _mean_thrusts(self, motors: Array, then: Array, times: Array) -> Array:
        """Between those times. A lagging motor's mean over a step is this far toward its end."""
        lags = np.diff(times) / self._lag
        wanted = times[:-1] + self._lag * (lags / -np.expm1(-lags) - 1)
        places = np.interp(wanted, np.maximum.accumulate(then), np.arange(len(then)))
        below = np.minimum(places.astype(int), len(then) - 2)
        return np.asarray(
            motors[below] + (places - below)[:, None] * np.diff(motors, axis=0)[below]
        )

    def _modelled(self, learnt: Array, states: Array, thrusts: Array) -> tuple[Array, Array]:
        """What each rotor gives per health, and the accelerations."""
        airframe = self._airframe
        per_thrust = self._prediction.per_thrust(learnt[OFFSET])
        (sr, sp), (cr, cp) = np.sin(states[:, ROLL:YAW].T), np.cos(states[:, ROLL:YAW].T)
        per_health = np.empty((airframe.rotor_count, 4, len(states)))
        per_health[:, 0] = per_thrust[:3].T @ np.array([-sp, sr * cp, cr * cp])
        per_health[:, 1:] = per_thrust[3:].T[:, :, None]
        per_health *= thrusts.T[:, None] * learnt[GAINS, None]
        modelled, rates = np.einsum("r,rai->ai", learnt[HEALTH], per_health), states[:, RATES]
        force = learnt[FORCE][2] - airframe.drag * states[:, CLIMB]
        gyroscopic = np.cross(rates, rates @ airframe.inertia)
        torque = learnt[TORQUE] - gyroscopic - airframe.angular_drag * rates
        modelled[0] += force / airframe.mass - airframe.gravity
        modelled[1:] += airframe.inverse_inertia @ torque.T
        return per_health, modelled

    def _model_error(self, unsure: Array, net: Array, modelled: Array, steps: Array) -> Array:
        """The accelerations' covariance: of a wrong gain or delay, a drifting bias, and noise."""
        (model_error, noise_step, *_), times = self._noise.scalars, steps.cumsum()
        slopes = np.gradient(modelled, axis=1) / steps
        gain_errors = np.sqrt(unsure[GAINS] + _GAIN_ERROR**2)
        delay_error = math.sqrt(unsure[DELAY] + _DELAY_ERROR**2)
        errors = np.stack([gain_errors[:, None] * net, delay_error * slopes], axis=2)
        covariance = errors @ transposed(errors) + self._standing[:, None, None]
        covariance += self._drifts[:, None, None] * np.minimum.outer(times, times)
        white = model_error**2 * (net**2 + (slopes * steps) ** 2)
        # A change that began inside a step is expected only from the next.
        white[:, :-1] += (np.diff(net) / 5) ** 2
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


def _despiked(surprises: Array, variances: Array) -> Array:
    """A value that steps away and straight back is a glitch, and gets a variance to suit."""
    out, back = surprises[:, :-1], -surprises[:, 1:]
    spikes = (out * back > 0) * np.minimum(out**2, back**2)
    variances = variances.copy()
    variances[:, 1:-1] += _SPIKE**2 * spikes * (spikes > _SPIKE**2 * variances[:, 1:-1])
    return variances


def _fused(
    surprise: Array, slip: Array, speed_noise: Array, pose_noise: Array, steps: Array
) -> tuple[Array, Array]:
    """The best estimate of the surprise, and its covariance.

    The slip of the poses against the speeds is zero in truth. So it shows the speeds' noise, and
    that is taken out of their differences.
    """
    after, before = np.eye(len(steps), len(steps) + 1, 1), np.eye(len(steps), len(steps) + 1)
    slope, mean = (after - before) / steps[:, None], (after + before) / 2
    of_slope = slope * speed_noise[:, None]
    shared = -of_slope @ mean.T
    of_slip = slope * pose_noise[:, None] @ slope.T + mean * speed_noise[:, None] @ mean.T
    gain = shared @ np.linalg.inv(of_slip + np.diag(POSE_DRIFT**2 / steps))
    return surprise - apply(gain, slip), of_slope @ slope.T - gain @ transposed(shared)
