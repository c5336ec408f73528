"""The sensors' noise, learnt from how each value jitters about the model's motion."""

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.rigid_state import RATES, ROLL, YAW, wrap_angle

# Vibration can begin at once, so a quick average leads until the slow one has caught up.
_QUICK, _SLOW, _LEAD = 0.1, 0.02, 1.5
# What is learnt of the vehicle under too small a noise stays wrong. So the gyros are at first taken
# to shake by this much, rad/s, and each sample leaves this share of that variance.
_VIBRATION, _FADING = 0.1, 0.65
_MOST_SURPRISE = 9.0  # times the variance in use: all that a glitch or a failure counts for


class SensorNoise:
    """White noise of variance R gives the second difference of a value the variance 6 R.

    A wrong force or torque adds nothing to that while it lasts, so a failure is not learnt away.
    `covariance` is never less than what the scenario declares.
    """

    def __init__(self, declared: Array) -> None:
        self.covariance, self.declared = declared.copy(), declared.diagonal().copy()
        self._averages = np.tile(self.declared, (2, 1))
        self._weights, self._lead = np.array([[_QUICK], [_SLOW]]), np.array([1.0, -_LEAD])
        self._samples, self._doubt = 0, np.zeros(len(declared))
        self._doubt[RATES] = _VIBRATION**2
        self._use(self.declared + self._doubt)
        self._last: Array | None = None
        self._surprise: Array | None = None

    @property
    def measured(self) -> Array:
        return self._averages[1]

    def interrupt(self) -> None:
        self._last = self._surprise = None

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
        if before is None:
            return
        jitter, averages = self._surprise - before, self._averages
        jitter[ROLL], jitter[YAW] = wrap_angle(jitter.item(ROLL)), wrap_angle(jitter.item(YAW))
        sample = np.minimum(jitter * jitter / 6, _MOST_SURPRISE * self.variances)
        self._samples += 1
        if self._samples <= 1 / _SLOW:  # plain means, until there are enough
            self._weights = np.maximum([[_QUICK], [_SLOW]], 1 / (1 + self._samples))
        averages += self._weights * (sample - averages)
        found = np.maximum(self._lead.dot(averages), averages[1])
        np.maximum(found, self.declared, out=found)
        if self._samples <= 1 / _SLOW:
            found += self._doubt * _FADING**self._samples
        self._use(found)

    def _use(self, variances: Array) -> None:
        self.variances = self.covariance.ravel()[:: len(variances) + 1] = variances
