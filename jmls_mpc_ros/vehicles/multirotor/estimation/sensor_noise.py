"""The sensors' noise, learnt from how each value jitters about the model's motion."""

from collections import deque
from itertools import pairwise

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.estimation.parameters import SENSOR_NOISE
from jmls_mpc_ros.vehicles.multirotor.model import motion
from jmls_mpc_ros.vehicles.rigid_state import RATES, RIGID_BODY, ROLL, YAW, wrap_angle

# As `learn_in_python` and its twin in C take them.
TUNING = np.array([SENSOR_NOISE.slow_weight, SENSOR_NOISE.quick_margin, SENSOR_NOISE.max_sample])


class SensorNoise:
    """Estimates the variance R of each measured value, from r = its change - the expected change.

    For white noise, var(r_k - r_k-1) = 6 R and var(r_k) = 2 R. The first is a second difference.
    A wrong force or torque adds nothing to that while it lasts, so a failure is not learnt away.
    Slow vibration hardly shows there, so the rates' first differences count too, but slowly.
    `covariance` is never less than what the scenario declares.
    """

    def __init__(self, declared: Array) -> None:
        self.covariance = declared.copy()
        self.declared = declared.diagonal().copy()
        self.samples = 0
        # The quick and the slow average of second differences, and the slow one of first.
        self._averages = np.tile(self.declared, (3, 1))
        self.variances = self.declared.copy()
        self._use_variances()
        self._last: Array | None = None
        self._residual: Array | None = None
        self._recent: deque[Array] = deque(maxlen=SENSOR_NOISE.onset_samples + 2)  # residuals

    @property
    def measured(self) -> Array:
        return np.asarray(self._averages[1:].max(axis=0))

    def interrupt(self) -> None:
        self._last = self._residual = None
        self._recent.clear()

    def observe(self, measurement: Array | None, expected_change: Array) -> None:
        """None for a sample that only repeats the last."""
        last, before = self._last, self._residual
        if measurement is None:
            self._last = None if last is None else last + expected_change
            return
        self._last = measurement
        if last is None:
            return
        self._residual = measurement - last - expected_change
        self._recent.append(self._residual)
        if before is None:
            return
        self.samples += 1
        plain = 1 / (1 + self.samples)  # plain means, until there are enough
        weights = max(SENSOR_NOISE.quick_weight, plain), max(SENSOR_NOISE.slow_weight, plain)
        learn = learn_in_python if motion.COMPILED is None else motion.COMPILED.learn_noise
        learn(
            *weights, self._residual, before, self.declared, self._averages, self.variances, TUNING
        )
        self._use_variances()

    def look_for_vibration(self) -> None:
        """Takes up at once a shaking of the gyros that the averages would need a second for.

        Successive second differences of white noise point opposite ways, and are alike in size.
        A knock, a failure or a glitch gives two such pairs at most, which the median leaves out.
        """
        if len(self._recent) < SENSOR_NOISE.onset_samples + 2:
            return
        rates = np.array(self._recent)[:, RATES]
        jitter = rates[1:] - rates[:-1]
        products = jitter.dot(jitter.T)
        sizes = (products.diagonal() / (3 * 6)).tolist()  # as variances, by the mean of three axes
        neighbours = zip(pairwise(sizes), products.diagonal(1).tolist(), strict=True)
        pairs = [min(both) if product < 0 else 0.0 for both, product in neighbours]
        variance = sorted(pairs)[SENSOR_NOISE.onset_samples // 2]
        if variance > SENSOR_NOISE.onset_ratio * sum(self.variances[RATES].tolist()) / 3:
            for values in (self._averages[0], self._averages[1], self.variances):
                values[RATES] = np.maximum(values[RATES], variance)
            self._use_variances()

    def _use_variances(self) -> None:
        if self.samples <= 1 / SENSOR_NOISE.slow_weight:
            left = SENSOR_NOISE.vibration_decay**self.samples
            self.variances[RATES] += SENSOR_NOISE.initial_vibration**2 * left
        self.covariance.ravel()[:: RIGID_BODY + 1] = self.variances


def learn_in_python(
    quick: float,
    slow: float,
    residual: Array,
    before: Array,
    declared: Array,
    averages: Array,
    variances: Array,
    tuning: Array,
) -> None:
    """Updates `averages` and `variances`, with those weights. `c/sensor_noise.c` is the same."""
    sway_weight, quick_margin, max_sample = tuning
    jitter = residual - before
    jitter[ROLL], jitter[YAW] = wrap_angle(jitter.item(ROLL)), wrap_angle(jitter.item(YAW))
    sway = np.zeros(RIGID_BODY)
    sway[RATES] = residual[RATES]
    most = max_sample * variances
    samples = np.minimum([jitter**2 / 6, jitter**2 / 6, sway**2 / 2], most)
    averages += np.array([[quick], [slow], [sway_weight]]) * (samples - averages)
    onset = averages[0] - quick_margin * averages[1]
    variances[:] = np.max([onset, *averages[1:], declared], axis=0)
