"""What the filter expects of a vehicle under each hypothesis, and how often each begins."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.estimation.delay_line import LONGEST_DELAY
from jmls_mpc_ros.vehicles.multirotor.estimation.layout import (
    DELAY,
    FORCE,
    GAINS,
    HEALTH,
    KEPT,
    KNOCK,
    MOVING,
    OFFSET,
    QUIET,
    SHIFT,
    SUSPECTS,
    TORQUE,
)
from jmls_mpc_ros.vehicles.multirotor.estimation.prediction import Noise
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe
from jmls_mpc_ros.vehicles.rigid_state import RIGID_BODY
from jmls_mpc_ros.vehicles.settings import Settings

_TORQUE_DRIFTS = slice(TORQUE.start - MOVING, TORQUE.stop - MOVING)
_NOISE_STEP = 0.02  # s; the acceleration noises are stated over this time
UNKNOWN_ACCELERATIONS = np.repeat([20.0, 100.0], 3)  # m/s^2 and rad/s^2, with no command known
# Angles and positions drift from their integrals, more so in a filtered odometry than in truth.
POSE_DRIFT = 0.005  # m and rad per root s
# A changing rotor's health: its mean and deviation at first, and its drift per root s. The last
# is the drift of a worn rotor's, under any hypothesis.
_KEPT_MEAN, _KEPT_DEVIATION, _KEPT_DRIFT, _WEAR = 0.05, 0.3, 0.45, 0.1
_FRESH_WEAR = 0.2  # that drift of a rotor that has just failed
# Only yaw tells the two rotors of an arm apart. They turn the vehicle far less in yaw than in roll,
# and so does their unevenness: its noise and drift are taken as this share.
_COAXIAL_YAW = 0.3
_KNOCK_SIZE = (4.0, 20.0)  # m/s^2 and rad/s^2
_KNOCK_RATE, _KNOCK_TIME, _SHIFT_RATE, _SHIFT_TIME = 2e-3, 0.05, 5e-4, 0.33  # 1/s, and s
_KNOCK_TO_SUSPECT, _KNOCK_TO_SHIFT = 0.05, 0.5  # 1/s: what seemed a knock goes on
_MOST_GAINS = np.array([1.2, 2.0, 2.0, 2.0])  # or their inverses
_EARLY_ERROR, _EARLY_TIME = 0.8, 0.15  # added to the model error at first, and s
# A knock in the first moments is learnt as a standing torque. So that drifts by this much more at
# first, rad/s^2 per root s, for about so many s.
_EARLY_DRIFT, _EARLY_DRIFT_TIME = 3.0, 0.22
_SETTLED = 3.0  # s, by when both are over
_BRISK = 1.5  # rad/s^2; a lesser change teaches nothing of the inertia
_PASSING = 1.0  # 1/s: what seemed a rotor was a knock, and is over
_TO_TWIN = 0.15  # 1/s: it is the other rotor of that arm, and a knock in yaw had misled
_RESUMING = 3.0  # 1/s: it is the rotor that hindsight suspects, which a knock had hidden
_UNSETTLED = 0.3  # the odds of a shift, where one may have gone unseen


class Spread(NamedTuple):
    """Deviations of what is learnt."""

    acceleration: float  # m/s^2, of the force
    angular_acceleration: float  # rad/s^2, of the torque
    delay: float  # s
    offset: float  # m
    lift: float  # its gain
    turning: float  # the other gains
    health: float


# At the start, and then per root s. The scenario gives the first two of _QUIET.
_START = Spread(1.0, 1.0, delay=0.03, offset=0.015, lift=0.07, turning=0.2, health=0.03)
_QUIET = Spread(0.0, 0.0, delay=0.003, offset=1e-4, lift=0.003, turning=0.005, health=0.005)
_SHIFT = Spread(3.0, 0.5, delay=0.03, offset=0.03, lift=0.02, turning=0.05, health=0.05)


class Hypotheses:
    def __init__(self, airframe: Airframe, settings: Settings, failure_rate: float) -> None:
        estimator, self._airframe = settings.spec.estimator, airframe
        self.count, self.size = airframe.rotor_count + 3, HEALTH.start + airframe.rotor_count
        self._rates = self._jump_rates(failure_rate, estimator.revision_rate)
        self._transitions: tuple[tuple[object, ...], Array] = ((), self._rates)

        limits = np.repeat([[-np.inf], [np.inf]], self.size, axis=1)
        limits[:, GAINS] = 1 / _MOST_GAINS, _MOST_GAINS
        limits[:, DELAY] = -settings.spec.model.latency, LONGEST_DELAY

        quiet = _QUIET._replace(
            acceleration=estimator.force_drift,
            angular_acceleration=estimator.torque_drift / airframe.angular_scale,
        )
        drifts = np.tile(self._deviations(quiet), (self.count, 1))
        in_yaw = _COAXIAL_YAW if airframe.twins.any() else 1.0
        drifts[:, TORQUE.stop - 1] *= in_yaw
        drifts[SHIFT] = np.maximum(drifts[SHIFT], self._deviations(_SHIFT))
        usual = np.repeat([estimator.acceleration_noise, estimator.angular_acceleration_noise], 3)
        usual[-1] *= in_yaw
        variances = np.tile(usual**2, (self.count, 1))
        variances[KNOCK] += np.repeat(_KNOCK_SIZE * np.array([1, airframe.angular_scale]), 3) ** 2
        steady = settings.process_noise / settings.spec.model.dt
        of_health = np.square([_KEPT_DEVIATION, _KEPT_DRIFT, _WEAR])
        brisk = _BRISK * airframe.angular_scale
        self.noise = Noise(
            steady + POSE_DRIFT**2 * np.diag([1.0] * 6 + [0.0] * 6),
            variances,
            drifts[:, MOVING:] ** 2,
            np.array([estimator.model_error, _NOISE_STEP, brisk, _KEPT_MEAN, *of_health]),
            limits,
        )
        self._torque_drifts = self.noise.drift_rates[:, _TORQUE_DRIFTS].copy()
        self._model_error, self._fading = estimator.model_error, False
        # This guards against a false alarm. A vehicle that starts damaged cannot afford the wait.
        self._early_error = _EARLY_ERROR * settings.initial_belief.item(0)
        self.blind_noise = self.noise._replace(variances=UNKNOWN_ACCELERATIONS[None] ** 2)

    def learning_for(self, time: float, fading: bool) -> None:
        """Until the delay is known, a command's effect is unsure, and teaches less."""
        if time < _SETTLED:
            early = self._early_error * math.exp(-time / _EARLY_TIME)
            self.noise.scalars[0] = self._model_error + early
            left = math.exp(-time / _EARLY_DRIFT_TIME) - math.exp(-_SETTLED / _EARLY_DRIFT_TIME)
            drifts = left * (_EARLY_DRIFT * self._airframe.inertia.diagonal()) ** 2
            self.noise.drift_rates[:, _TORQUE_DRIFTS] = self._torque_drifts + drifts
        if fading != self._fading:
            self._fading, self.noise.scalars[-1] = fading, (_FRESH_WEAR if fading else _WEAR) ** 2

    def start(self, state: Array, covariance: Array) -> tuple[Array, Array]:
        """The filter's state and covariance, with nothing learnt, from the rigid body's."""
        full, deviations = np.pad(state, (0, self.size - RIGID_BODY)), self._deviations(_START)
        full[KEPT], full[GAINS], full[HEALTH] = _KEPT_MEAN, 1.0, 1.0
        deviations[KEPT] = _KEPT_DEVIATION
        return full, block_diag(covariance, np.diag(deviations[RIGID_BODY:] ** 2))

    def unsettled(self) -> Array:
        """The odds at the start, and after a rest on the ground."""
        odds = np.zeros(self.count)
        odds[QUIET], odds[SHIFT] = 1 - _UNSETTLED, _UNSETTLED
        return odds

    def transition(
        self, dt: float, near_ground: bool, may_pass: bool, suspected: tuple[int, ...]
    ) -> Array:
        """What pushes a vehicle near the ground is not to be learnt as a load."""
        step = round(dt, 3) or dt
        key = (step, near_ground, may_pass, suspected)
        if key != self._transitions[0]:
            odds = self._rates * step
            odds[:, SHIFT] *= not near_ground
            odds[SUSPECTS, QUIET] += may_pass * _PASSING * step
            odds[:, [SUSPECTS.start + rotor for rotor in suspected]] += _RESUMING * step
            np.fill_diagonal(odds, 0.0)
            odds /= np.maximum(odds.sum(axis=1, keepdims=True) / 0.9, 1.0)
            self._transitions = (key, odds + np.diag(1 - odds.sum(axis=1)))
        return self._transitions[1]

    def _jump_rates(self, failure_rate: float, revision_rate: float) -> Array:
        """From each row to each column, 1/s."""
        rates = np.full((self.count, self.count), revision_rate)
        rates[:, SUSPECTS] += failure_rate
        rates[SUSPECTS, SUSPECTS] += _TO_TWIN * self._airframe.twins
        rates[:, KNOCK], rates[:, SHIFT] = _KNOCK_RATE, _SHIFT_RATE
        rates[KNOCK, QUIET], rates[SHIFT, QUIET] = 1 / _KNOCK_TIME, 1 / _SHIFT_TIME
        rates[KNOCK, SUSPECTS], rates[KNOCK, SHIFT] = _KNOCK_TO_SUSPECT, _KNOCK_TO_SHIFT
        np.fill_diagonal(rates, 0.0)
        return rates

    def _deviations(self, spread: Spread) -> Array:
        airframe, deviations = self._airframe, np.zeros(self.size)
        angular = spread.angular_acceleration * airframe.angular_scale
        deviations[FORCE] = airframe.mass * spread.acceleration
        deviations[TORQUE] = airframe.inertia.diagonal() * angular
        deviations[DELAY], deviations[OFFSET] = spread.delay, spread.offset
        deviations[GAINS], deviations[HEALTH] = [spread.lift, *[spread.turning] * 3], spread.health
        return deviations
