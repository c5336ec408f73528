"""The delay from scratch, for when the filter is lost.

The filter follows the delay's slope, which beyond some 40 ms can lead the wrong way. The vehicle
then rocks, and the rocking shows the delay plainly: as the lag at which it matches the commands.
"""

from collections import deque

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.estimation.parameters import DELAYS, TRACKER
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe


class DelaySearch:
    """Finds the lag at which measured and commanded angular accelerations correlate best.

    It searches only when `trouble` is high: the recent mean of the probability of an event.
    """

    def __init__(self, airframe: Airframe, latency: float, period: float) -> None:
        self._per_thrust = airframe.acceleration_per_thrust[0, 3:5]  # in roll and pitch
        self._latency = latency
        self._motor_lag = airframe.mean_lag
        self.trouble = 0.0
        self._calm_for = 0.0  # s
        length = round((DELAYS.window + DELAYS.max_lag + latency) / period) + 2
        self._recent: deque[tuple[float, Array, Array]] = deque(maxlen=length)

    def add(self, measurement: Array, command: Array | None, dt: float) -> None:
        if command is None:
            self._recent.clear()
        else:
            self._recent.append((dt, measurement, command))

    def better_than(self, delay: float, event_probability: float, dt: float) -> float | None:
        """A delay that fits clearly better than the filter's, if it finds one."""
        self.trouble += (event_probability - self.trouble) * min(dt / DELAYS.trouble_time, 1.0)
        self._calm_for += dt * (self.trouble < TRACKER.calm_probability)
        has_settled = self._calm_for > DELAYS.settling_time
        needed = DELAYS.late_trouble if has_settled else DELAYS.early_trouble
        if self.trouble < needed or len(self._recent) != self._recent.maxlen:
            return None
        delays, correlations = self._correlations()
        best, own = correlations.argmax(), np.abs(delays - delay).argmin()
        least = max(DELAYS.min_correlation, correlations[own] + DELAYS.min_improvement)
        if not correlations[best] > least or abs(delays[best] - delay) < DELAYS.min_change:
            return None
        self.trouble = 0.0
        return float(delays[best])

    def _correlations(self) -> tuple[Array, Array]:
        """Each delay, and how the measured roll and pitch accelerations correlate with it."""
        steps, measurements, commands = map(np.array, zip(*self._recent, strict=True))
        dt = steps.mean()
        asked = commands @ self._per_thrust.T
        decay = self._motor_lag / (self._motor_lag + dt)
        for i in range(1, len(asked)):
            asked[i] += decay * (asked[i - 1] - asked[i])
        measured = np.diff(measurements[:, 9:11], axis=0)
        most = len(measured) // 3
        early, late = min(round(self._latency / dt), most), min(round(DELAYS.max_lag / dt), most)
        measured = measured[late : len(measured) - early].T
        shifted = sliding_window_view(asked[1:], measured.shape[1], axis=0)
        shifted = shifted - shifted.mean(axis=2, keepdims=True)
        measured = measured - measured.mean(axis=1, keepdims=True)
        sizes = np.sqrt((shifted**2).sum(axis=(1, 2)) * (measured**2).sum()) + 1e-12
        return dt * np.arange(late, -early - 1, -1), (shifted * measured).sum(axis=(1, 2)) / sizes
