"""What the filter expects of a vehicle under each hypothesis, and how often each begins."""

import math

import numpy as np
from scipy.linalg import block_diag

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.estimation.layout import (
    DELAY,
    DRAG_RATE,
    FORCE,
    GAINS,
    HEALTH,
    KNOCK,
    LOAD_SHIFT,
    MOMENTUM_GAIN,
    MOVING,
    OFFSET,
    QUIET,
    SUSPECT_HEALTH,
    SUSPECTS,
    TORQUE,
)
from jmls_mpc_ros.vehicles.multirotor.estimation.parameters import (
    DELAYS,
    HYPOTHESES,
    PREDICTION,
    Deviations,
)
from jmls_mpc_ros.vehicles.multirotor.estimation.prediction import Noise, NoiseScalars
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe
from jmls_mpc_ros.vehicles.rigid_state import RIGID_BODY
from jmls_mpc_ros.vehicles.settings import Settings

_TORQUE_DRIFTS = slice(TORQUE.start - MOVING, TORQUE.stop - MOVING)
_MODEL_ERROR = NoiseScalars._fields.index("model_error")
_BRISK = NoiseScalars._fields.index("brisk_acceleration")
_WORN_DRIFT_RATE = NoiseScalars._fields.index("worn_drift_rate")

# The deviations of the linear and angular accelerations, while no command is known.
UNKNOWN_ACCELERATIONS = np.repeat(
    [HYPOTHESES.unknown_acceleration, HYPOTHESES.unknown_angular_acceleration], 3
)


class Hypotheses:
    """Gives the IMM each hypothesis's process noise, and the Markov chain between them.

    Hypothesis     What may change quickly
    QUIET          nothing; what is learnt only drifts
    SUSPECTS       one rotor's health, for each rotor
    KNOCK          the velocity and the rates
    LOAD_SHIFT     the force, the offset, the gains and the delay

    Over a step dt, the chain goes from i to j with the probability rate_ij dt.
    """

    def __init__(self, airframe: Airframe, settings: Settings, failure_rate: float) -> None:
        estimator = settings.spec.estimator
        self._airframe = airframe
        self.count = airframe.rotor_count + 3
        self.size = HEALTH.start + airframe.rotor_count  # of the state
        self._rates = self._jump_rates(failure_rate, estimator.revision_rate)
        self._transitions: tuple[tuple[object, ...], Array] = ((), self._rates)

        limits = np.repeat([[-np.inf], [np.inf]], self.size, axis=1)
        max_gains = np.repeat([HYPOTHESES.max_lift_gain, HYPOTHESES.max_turning_gain], [1, 3])
        limits[:, GAINS] = 1 / max_gains, max_gains
        limits[:, MOMENTUM_GAIN] = 0.0, HYPOTHESES.max_momentum_gain
        limits[0, DRAG_RATE] = 0.0
        limits[:, DELAY] = -settings.spec.model.latency, DELAYS.max_delay

        quiet = HYPOTHESES.quiet_drift._replace(
            acceleration=estimator.force_drift,
            angular_acceleration=estimator.torque_drift / airframe.angular_scale,
        )
        drifts = np.tile(self._deviations(quiet), (self.count, 1))
        in_yaw = HYPOTHESES.coaxial_yaw_share if airframe.twins.any() else 1.0
        drifts[:, TORQUE.stop - 1] *= in_yaw
        drifts[LOAD_SHIFT] = np.maximum(
            drifts[LOAD_SHIFT], self._deviations(HYPOTHESES.shift_drift)
        )
        usual = np.repeat([estimator.acceleration_noise, estimator.angular_acceleration_noise], 3)
        usual[-1] *= in_yaw
        variances = np.tile(usual**2, (self.count, 1))
        angular_knock = HYPOTHESES.knock_angular_acceleration * airframe.angular_scale
        variances[KNOCK] += np.repeat([HYPOTHESES.knock_acceleration, angular_knock], 3) ** 2
        steady = settings.process_noise / settings.spec.model.dt
        scalars = NoiseScalars(
            model_error=estimator.model_error,
            noise_step=HYPOTHESES.noise_step,
            brisk_acceleration=HYPOTHESES.brisk_acceleration * airframe.angular_scale,
            suspect_mean=HYPOTHESES.suspect_mean,
            suspect_variance=HYPOTHESES.suspect_deviation**2,
            suspect_drift_rate=HYPOTHESES.suspect_drift**2,
            worn_drift_rate=HYPOTHESES.worn_drift**2,
        )
        self.noise = Noise(
            steady + HYPOTHESES.pose_drift**2 * np.diag([1.0] * 6 + [0.0] * 6),
            variances,
            drifts[:, MOVING:] ** 2,
            np.array([*scalars, *PREDICTION]),
            limits,
        )
        self._torque_drifts = self.noise.drift_rates[:, _TORQUE_DRIFTS].copy()
        self._model_error = estimator.model_error
        self._brisk = scalars.brisk_acceleration
        self._fading = False
        # This guards against a false alarm. A vehicle that starts damaged cannot afford the wait.
        self._early_error = HYPOTHESES.early_model_error * settings.initial_belief.item(0)
        self.blind_noise = self.noise._replace(variances=UNKNOWN_ACCELERATIONS[None] ** 2)

    def schedule_noise(self, time: float, fading: bool, rate_variance: float) -> None:
        """Sets `noise` for that time of flight, and for whether a failed rotor is `fading`.

        Until the delay is known, a command's effect is unsure, and teaches less. Commands
        answer the gyros' noise, so an acceleration is brisk only if it stands out from that.
        """
        of_noise = HYPOTHESES.brisk_deviations * math.sqrt(rate_variance) / HYPOTHESES.noise_step
        self.noise.scalars[_BRISK] = max(self._brisk, of_noise)
        if time < HYPOTHESES.early_time:
            early = self._early_error * math.exp(-time / HYPOTHESES.early_error_time)
            self.noise.scalars[_MODEL_ERROR] = self._model_error + early
            decay_time = HYPOTHESES.early_drift_time
            left = math.exp(-time / decay_time) - math.exp(-HYPOTHESES.early_time / decay_time)
            drifts = left * (HYPOTHESES.early_torque_drift * self._airframe.inertia.diagonal()) ** 2
            self.noise.drift_rates[:, _TORQUE_DRIFTS] = self._torque_drifts + drifts
        if fading != self._fading:
            self._fading = fading
            drift = HYPOTHESES.failing_drift if fading else HYPOTHESES.worn_drift
            self.noise.scalars[_WORN_DRIFT_RATE] = drift**2

    def start(self, state: Array, covariance: Array) -> tuple[Array, Array]:
        """The filter's state and covariance, with nothing learnt, from the rigid body's."""
        full = np.pad(state, (0, self.size - RIGID_BODY))
        full[SUSPECT_HEALTH] = HYPOTHESES.suspect_mean
        full[GAINS] = full[MOMENTUM_GAIN] = full[HEALTH] = 1.0
        full[DRAG_RATE] = self._airframe.expected_drag_rate
        deviations = self._deviations(HYPOTHESES.initial)
        deviations[SUSPECT_HEALTH] = HYPOTHESES.suspect_deviation
        return full, block_diag(covariance, np.diag(deviations[RIGID_BODY:] ** 2))

    def initial_probabilities(self) -> Array:
        """At the start, and after a rest on the ground."""
        probabilities = np.zeros(self.count)
        probabilities[QUIET] = 1 - HYPOTHESES.initial_shift
        probabilities[LOAD_SHIFT] = HYPOTHESES.initial_shift
        return probabilities

    def transition(
        self, dt: float, near_ground: bool, may_be_a_knock: bool, suspected: tuple[int, ...]
    ) -> Array:
        """From each row to each column. A push near the ground is not to be learnt as a load."""
        step = round(dt, 3) or dt
        key = (step, near_ground, may_be_a_knock, suspected)
        if key != self._transitions[0]:
            probabilities = self._rates * step
            probabilities[:, LOAD_SHIFT] *= not near_ground
            probabilities[SUSPECTS, QUIET] += may_be_a_knock * HYPOTHESES.suspect_to_quiet * step
            of_glr = [SUSPECTS.start + rotor for rotor in suspected]
            probabilities[:, of_glr] += HYPOTHESES.to_glr_suspect * step
            np.fill_diagonal(probabilities, 0.0)
            leaving = probabilities.sum(axis=1, keepdims=True)
            probabilities /= np.maximum(leaving / HYPOTHESES.max_leaving, 1.0)
            self._transitions = (key, probabilities + np.diag(1 - probabilities.sum(axis=1)))
        return self._transitions[1]

    def _jump_rates(self, failure_rate: float, revision_rate: float) -> Array:
        """From each row to each column, 1/s."""
        rates = np.full((self.count, self.count), revision_rate)
        rates[:, SUSPECTS] += failure_rate
        rates[SUSPECTS, SUSPECTS] += HYPOTHESES.suspect_to_twin * self._airframe.twins
        rates[:, KNOCK] = HYPOTHESES.knock_rate
        rates[:, LOAD_SHIFT] = HYPOTHESES.shift_rate
        rates[KNOCK, QUIET] = 1 / HYPOTHESES.knock_time
        rates[LOAD_SHIFT, QUIET] = 1 / HYPOTHESES.shift_time
        rates[KNOCK, SUSPECTS] = HYPOTHESES.knock_to_suspect
        rates[KNOCK, LOAD_SHIFT] = HYPOTHESES.knock_to_shift
        np.fill_diagonal(rates, 0.0)
        return rates

    def _deviations(self, given: Deviations) -> Array:
        """Laid out as the state is."""
        airframe = self._airframe
        deviations = np.zeros(self.size)
        angular = given.angular_acceleration * airframe.angular_scale
        deviations[FORCE] = airframe.mass * given.acceleration
        deviations[TORQUE] = airframe.inertia.diagonal() * angular
        deviations[DELAY] = given.delay
        deviations[OFFSET] = given.offset
        deviations[GAINS] = np.repeat([given.lift_gain, given.turning_gain], [1, 3])
        deviations[MOMENTUM_GAIN] = given.momentum_gain
        deviations[DRAG_RATE] = given.drag_rate
        deviations[HEALTH] = given.health
        return deviations
