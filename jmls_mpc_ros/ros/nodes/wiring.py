"""Nodes that share a process, and call each other in place of sending messages."""

import time
from collections import defaultdict, deque
from collections.abc import Callable
from typing import Any

_EARLY = 0.25  # of its period, by which a chore may be done early: chores wait for a quiet moment


class Wiring:
    """What is not on the way from a measurement to a command is put off until `catch_up`.

    The nodes keep the vehicle's time, which `clock` gives in ns. Stamps go out `shift` later.
    """

    def __init__(self) -> None:
        self.clock: Callable[[], int] = time.monotonic_ns
        self.shift = time.time_ns() - time.monotonic_ns()
        self.sources: set[str] = set()  # full topic names
        self.receivers: dict[str, list[Callable[..., None]]] = defaultdict(list)
        self._put_off: deque[tuple[Callable[..., Any], tuple[Any, ...]]] = deque()
        self._chores: list[tuple[float, Callable[[], None]]] = []
        self._due: list[float] = []
        self._last_now = 0

    def now(self) -> int:
        """It always rises."""
        self._last_now = max(self.clock(), self._last_now + 1000)
        return self._last_now

    def time_of(self, stamp: int) -> int:
        return stamp - self.shift

    def later(self, action: Callable[..., Any], *arguments: Any) -> None:
        self._put_off.append((action, arguments))

    def every(self, period: float, chore: Callable[[], None]) -> None:
        self._chores.append((period, chore))
        self._due.append(time.monotonic() + period)

    def catch_up(self) -> None:
        now = time.monotonic()
        for index, (period, chore) in enumerate(self._chores):
            if now > self._due[index] - _EARLY * period:
                self._due[index] = now + period
                chore()
        while self._put_off:
            action, arguments = self._put_off.popleft()
            action(*arguments)
