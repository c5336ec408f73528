"""Telling a height that rests from one that is frozen.

A quiet sensor on the ground repeats itself exactly, and so does one that has hung. But a hung one
keeps the climb that it had. So repeats count as news only after a descent was seen to stop short.
"""

import math

_DESCENDING, _STOPPED = 0.24, 0.165  # m/s
_ABRUPT = 0.25  # s from one to the other, at most
_LEFT = 0.1  # m


class Arrival:
    def __init__(self) -> None:
        self._last = (math.nan, math.nan)
        self._since_descent, self._height = math.inf, math.inf
        self.seen = False  # it is where a descent stopped short
        self.silence = 0.0  # s without news

    def observe(self, dt: float, height: float, climb: float) -> None:
        repeated, self._last = self._last == (height, climb), (height, climb)
        self._since_descent = 0.0 if climb < -_DESCENDING else self._since_descent + dt
        if abs(climb) < _STOPPED and self._since_descent < _ABRUPT:
            self._height = height
        self.seen = abs(height - self._height) < _LEFT
        resting = self.seen and abs(climb) < _STOPPED
        self.silence = self.silence + max(dt, 1e-9) if repeated and not resting else 0.0
