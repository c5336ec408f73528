"""Pairs each measurement with the commands that caused it, by the delay that is learnt."""

from collections import deque
from typing import NamedTuple

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.command_history import CommandHistory
from jmls_mpc_ros.vehicles.multirotor.estimation.parameters import DELAYS


class Sample(NamedTuple):
    """A measurement, `dt` s after the one before."""

    measurement: Array
    dt: float
    jumped: bool
    command: Array | None  # the mean that has acted between the two
    delay: float  # s by which that was shifted


class DelayLine:
    """Gives each measurement at time t the mean of u(s - delay), for s from t - dt to t.

    The commands u come delayed by `model.latency` already, and `delay` is the rest, in s.
    Where the file says too much, the rest is negative, and a measurement waits for its commands.
    That makes the file's latency true, as the controller needs it to be.
    """

    def __init__(self) -> None:
        self.delay = 0.0
        self._commands = CommandHistory(0.0)
        self._commanded = False
        self._waiting: deque[tuple[float, Array, float, bool]] = deque()
        self._now = self._taken = 0.0

    def add(self, measurement: Array, command: Array | None, dt: float, jumped: bool) -> None:
        self._commanded = command is not None
        if command is None:
            self._commands.clear()
        else:
            self._commands.add(self._now, command)
            self._commands.forget_before(self._taken - DELAYS.max_delay)
        self._now += dt
        self._waiting.append((self._now, measurement, dt, jumped))

    def take(self) -> Sample | None:
        if not self._waiting:
            return None
        stamp, measurement, dt, jumped = self._waiting[0]
        if self._commanded and stamp - self.delay > self._now + DELAYS.linear_range + 1e-9:
            return None
        self._waiting.popleft()
        self._taken = stamp
        delay = max(self.delay, stamp - self._now)
        acting = self._commands.mean(stamp - dt - delay, stamp - delay) if self._commanded else None
        return Sample(measurement, dt, jumped, acting, delay)

    def since(self) -> list[tuple[float, Array]]:
        """The commands that have acted after the last sample, each with its duration."""
        start = self._taken - self.delay
        late = self._commanded and start < self._now - DELAYS.negligible_delay
        return self._commands.segments(start, self._now) if late else []
