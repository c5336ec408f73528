"""The sensors' noise, learnt from how each value jitters about the model's motion."""

from collections import deque

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.model import motion
from jmls_mpc_ros.vehicles.rigid_state import RATES, RIGID_BODY, ROLL, YAW, wrap_angle

# Vibration can begin at once, so a quick average leads until the slow one has caught up.
_QUICK, _SLOW, _LEAD = 0.1, 0.02, 1.5
# What is learnt of the vehicle under too small a noise stays wrong. So the gyros are at first taken
# to shake by this much, rad/s, and each sample leaves this share of that variance.
_VIBRATION, _FADING = 0.1, 0.65
_MOST_SURPRISE = 9.0  # times the variance in use: all that a glitch or a failure counts for
_ONSET_SAMPLES, _ONSET = 5, 3.0  # of which most must show that many times the variance in use


class SensorNoise:
    """White noise of variance R gives the second difference of a value the variance 6 R.

    A wrong force or torque adds nothing to that while it lasts, so a failure is not learnt away.
    Slow vibration hardly shows there, so the rates' first differences count too, but slowly.
    `covariance` is never less than what the scenario declares.
    """

    def __init__(self, declared: Array) -> None:
        self.covariance, self.declared = declared.copy(), declared.diagonal().copy()
        self._averages, self.samples = np.tile(self.declared, (3, 1)), 0
        self.variances = self.declared.copy()
        self._use_variances()
        self._last: Array | None = None
        self._surprise: Array | None = None
        self._recent: deque[Array] = deque(maxlen=_ONSET_SAMPLES + 2)  # surprises

    @property
    def measured(self) -> Array:
        return np.asarray(self._averages[1:].max(axis=0))

    def interrupt(self) -> None:
        self._last = self._surprise = None
        self._recent.clear()

    def observe(self, measurement: Array | None, expected_change: Array) -> None:
        """None for a sample that only repeats the last."""
        last, before = self._last, self._surprise
        if measurement is None:
            self._last = None if last is None else last + expected_change
            return
        self._last = measurement
        if last is None:
            return
        self._surprise = measurement - last - expected_change
        self._recent.append(self._surprise)
        if before is None:
            return
        self.samples += 1
        plain = 1 / (1 + self.samples)  # plain means, until there are enough
        weights = max(_QUICK, plain), max(_SLOW, plain)
        learn = learn_in_python if motion.COMPILED is None else motion.COMPILED.learn_noise
        learn(*weights, self._surprise, before, self.declared, self._averages, self.variances)
        self._use_variances()

    def look_for_vibration(self) -> None:
        """Takes up at once a shaking of the gyros that the averages would need a second for.

        Successive second differences of white noise point opposite ways, and are alike in size.
        A knock, a failure or a glitch gives two such pairs at most, which the median leaves out.
        """
        if len(self._recent) < _ONSET_SAMPLES + 2:
            return
        jitter = np.diff(np.array(self._recent)[:, RATES], axis=0)
        sizes, opposed = np.square(jitter).mean(axis=1) / 6, (jitter[1:] * jitter[:-1]).sum(1) < 0
        variance = sorted(opposed * np.minimum(sizes[1:], sizes[:-1]))[_ONSET_SAMPLES // 2]
        if variance > _ONSET * self.variances[RATES].mean():
            for values in (self._averages[0], self._averages[1], self.variances):
                values[RATES] = np.maximum(values[RATES], variance)
            self._use_variances()

    def _use_variances(self) -> None:
        if self.samples <= 1 / _SLOW:
            self.variances[RATES] += _VIBRATION**2 * _FADING**self.samples
        self.covariance.ravel()[:: RIGID_BODY + 1] = self.variances


def learn_in_python(
    quick: float,
    slow: float,
    surprise: Array,
    before: Array,
    declared: Array,
    averages: Array,
    variances: Array,
) -> None:
    """Updates the last two, with those weights. `c/sensor_noise.c` is the same."""
    jitter, sway = surprise - before, np.zeros(RIGID_BODY)
    jitter[ROLL], jitter[YAW] = wrap_angle(jitter.item(ROLL)), wrap_angle(jitter.item(YAW))
    sway[RATES] = surprise[RATES]
    samples = np.minimum([jitter**2 / 6, jitter**2 / 6, sway**2 / 2], _MOST_SURPRISE * variances)
    averages += np.array([[quick], [slow], [_SLOW]]) * (samples - averages)
    variances[:] = np.max([averages[0] - _LEAD * averages[1], *averages[1:], declared], axis=0)
