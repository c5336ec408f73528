"""The delay from scratch, for when the filter is lost.

The filter follows the delay's slope, which beyond some 40 ms can lead the wrong way. The vehicle
then rocks, and the rocking shows the delay plainly: as the lag at which it matches the commands.
"""

from collections import deque

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe

_WINDOW, _LONGEST = 0.35, 0.12  # s: compared, and tried; a longer one may be a whole swing out
_TROUBLE_TIME = 0.2  # s
CALM, _TROUBLED = 0.1, 0.4  # the odds over that time that something is going on
# A failure is trouble too, and may match some delay by chance. So after this many s of calm flight
# it takes these odds, which a failure is confirmed too soon to reach.
_SETTLED, _LOST = 0.2, 0.9
_MATCH, _BETTER, _ELSEWHERE = 0.85, 0.3, 0.025  # a correlation, its lead over the filter's, and s


class DelaySearch:
    def __init__(self, airframe: Airframe, latency: float, period: float) -> None:
        self._per_thrust, self._latency = airframe.acceleration_per_thrust[0, 3:5], latency
        self._lag, self.trouble = airframe.mean_lag, 0.0
        self._calm_for = 0.0
        length = round((_WINDOW + _LONGEST + latency) / period) + 2
        self._recent: deque[tuple[float, Array, Array]] = deque(maxlen=length)

    def add(self, measurement: Array, command: Array | None, dt: float) -> None:
        if command is None:
            self._recent.clear()
        else:
            self._recent.append((dt, measurement, command))

    def better_than(self, delay: float, unrest: float, dt: float) -> float | None:
        """`unrest` is the odds that the filter gives to anything but a quiet flight."""
        self.trouble += (unrest - self.trouble) * min(dt / _TROUBLE_TIME, 1.0)
        self._calm_for += dt * (self.trouble < CALM)
        needed = _LOST if self._calm_for > _SETTLED else _TROUBLED
        if self.trouble < needed or len(self._recent) != self._recent.maxlen:
            return None
        delays, matches = self._matches()
        best, own = matches.argmax(), np.abs(delays - delay).argmin()
        clear = matches[best] > max(_MATCH, matches[own] + _BETTER)
        if not clear or abs(delays[best] - delay) < _ELSEWHERE:
            return None
        self.trouble = 0.0
        return float(delays[best])

    def _matches(self) -> tuple[Array, Array]:
        """Each delay, and how the measured roll and pitch accelerations correlate with it."""
        steps, measurements, commands = map(np.array, zip(*self._recent, strict=True))
        dt, asked = steps.mean(), commands @ self._per_thrust.T
        kept = self._lag / (self._lag + dt)
        for i in range(1, len(asked)):
            asked[i] += kept * (asked[i - 1] - asked[i])
        measured = np.diff(measurements[:, 9:11], axis=0)
        most = len(measured) // 3
        early, late = min(round(self._latency / dt), most), min(round(_LONGEST / dt), most)
        measured = measured[late : len(measured) - early].T
        shifted = sliding_window_view(asked[1:], measured.shape[1], axis=0)
        shifted = shifted - shifted.mean(axis=2, keepdims=True)
        measured = measured - measured.mean(axis=1, keepdims=True)
        sizes = np.sqrt((shifted**2).sum(axis=(1, 2)) * (measured**2).sum()) + 1e-12
        return dt * np.arange(late, -early - 1, -1), (shifted * measured).sum(axis=(1, 2)) / sizes
