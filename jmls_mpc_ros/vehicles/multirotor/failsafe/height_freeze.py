"""Telling a height that rests from one that is frozen."""

import math

from jmls_mpc_ros.vehicles.multirotor.failsafe.parameters import FREEZE, LAND_DETECTOR


class HeightFreeze:
    """Times how long the height and the climb have repeated exactly, and so have been no news.

    A quiet sensor on the ground repeats itself, and so does one that has hung. But a hung one keeps
    the climb that it had. So repeats count as news where a descent was seen to stop short.
    """

    def __init__(self) -> None:
        self._last = (math.nan, math.nan)
        self._since_descent = math.inf  # s
        self._stop_height = math.inf
        self.stopped_short = False  # it is at the height where a descent ended abruptly
        self.silence = 0.0  # s without news

    @property
    def is_frozen(self) -> bool:
        return self.silence > FREEZE.longest_repeat

    def update(self, dt: float, height: float, climb: float) -> None:
        repeated = self._last == (height, climb)
        self._last = (height, climb)
        self._since_descent = 0.0 if climb < -FREEZE.descent_speed else self._since_descent + dt
        at_rest = abs(climb) < LAND_DETECTOR.rest_speed
        if at_rest and self._since_descent < FREEZE.stop_time:
            self._stop_height = height
        self.stopped_short = abs(height - self._stop_height) < FREEZE.same_height
        is_news = not repeated or (self.stopped_short and at_rest)
        self.silence = 0.0 if is_news else self.silence + max(dt, 1e-9)
