"""Whether a spin is about to pass what the sensors can follow."""

import math
from collections.abc import Callable

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.model.trim import TrimSolver
from jmls_mpc_ros.vehicles.rigid_state import YAW_RATE

_SMOOTHING = 0.5  # s
_LASTING = 0.3  # s; a glitch or a brisk turn is over sooner
# As shares of the limit: a spin below the first is no cause for alarm, and the model must be able
# to stop one by the second.
_HARMLESS, MUST_STOP_BY = 0.1, 0.8


class SpinWatch:
    def __init__(self, limit: float) -> None:
        self.limit = limit
        self.reset()

    def reset(self) -> None:
        self._time: float | None = None
        self._smoothed = self._clear_at = 0.0

    def is_notable(self, state: Array) -> bool:
        """It is half way to one that may be a cause for alarm."""
        return abs(state.item(YAW_RATE)) > _HARMLESS * self.limit / 2

    def passes_limit(
        self, now: float, state: Array, trim_solver: Callable[[float], TrimSolver], within: float
    ) -> bool:
        """Its trend gets there `within` that time, and neither drag nor a wobble will stop it."""
        rate = float(state[YAW_RATE])
        if self._time is None:
            self._time, self._smoothed, self._clear_at = now, rate, now
        self._smoothed += (rate - self._smoothed) * min((now - self._time) / _SMOOTHING, 1.0)
        self._time, sign = now, math.copysign(1.0, rate)
        trend = sign * (rate - self._smoothed) / _SMOOTHING
        passes = abs(rate) > _HARMLESS * self.limit and abs(rate) + trend * within > self.limit
        if passes and abs(rate) < MUST_STOP_BY * self.limit:
            solver = trim_solver(sign * MUST_STOP_BY * self.limit)
            braked = solver.solve(state[-4:].tolist(), -sign * math.inf)
            passes = sign * braked.yaw_acceleration > 0
        self._clear_at = self._clear_at if passes else now
        return now - self._clear_at > _LASTING
