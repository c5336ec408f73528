"""The time that a node keeps, in ns, and how it relates to the stamps on messages."""

import time
from collections import deque
from collections.abc import Callable
from typing import Protocol

_LEAST_STEP = 1_000_000  # ns; far above the time to read two clocks, and far below a period
_REMEMBERED_STEPS = 4  # a source on another computer may lag this one's clock by several steps


class NodeClock(Protocol):
    """The time that a node keeps."""

    @property
    def shift(self) -> int:
        """What to add to the node's time to get a stamp."""

    def now(self) -> int: ...

    def time_of(self, stamp: int) -> int:
        """The node's time at which a message was stamped."""


class StampClock:
    """A time that is `shift` behind the stamps: that of `/clock`, a log, lockstep, or PX4."""

    shift = 0

    def __init__(self, read: Callable[[], int]) -> None:
        self._read = read

    def now(self) -> int:
        return self._read()

    def time_of(self, stamp: int) -> int:
        return stamp - self.shift


class SteadyClock:
    """The system time as it would run if nothing stepped it, as NTP and GPS do.

    Stamps stay in system time: stamp = time + shift, where `shift` is the sum of all steps so far.
    It is constant between steps, so a stamp that is taken in and sent on keeps its exact value.
    `timeout` is the age in s at which a message is stale.
    """

    def __init__(self, timeout: float, system_time: Callable[[], int] = time.time_ns) -> None:
        self._timeout = timeout * 1e9
        self._system_time = system_time
        self._epoch = self._system_minus_monotonic()
        self._shift = 0
        self._earlier_shifts: deque[int] = deque(maxlen=_REMEMBERED_STEPS)

    @property
    def shift(self) -> int:
        measured = self._system_minus_monotonic() - self._epoch
        if abs(measured - self._shift) > _LEAST_STEP:
            self._earlier_shifts.append(self._shift)
            self._shift = measured
        return self._shift

    def now(self) -> int:
        return time.monotonic_ns() + self._epoch

    def time_of(self, stamp: int) -> int:
        """A stamp that is not fresh may be from before a step: it gets its most recent reading."""
        stamped, now = stamp - self.shift, self.now()
        if -_LEAST_STEP <= now - stamped <= self._timeout:
            return stamped
        readings = [stamped, *(stamp - shift for shift in self._earlier_shifts)]
        return min(readings, key=lambda reading: abs(now - reading))

    def _system_minus_monotonic(self) -> int:
        """Read again if this thread was interrupted between the two clocks."""
        while True:
            before, system, after = time.monotonic_ns(), self._system_time(), time.monotonic_ns()
            if after - before < _LEAST_STEP // 4:
                return system - after
