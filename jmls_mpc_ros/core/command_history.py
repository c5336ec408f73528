"""Which command acts on the vehicle when."""

from collections import deque

from scipy.linalg.blas import daxpy

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.system import SAME_TIME


class CommandHistory:
    """Recent commands. Each acts from `latency` after it was issued, until the next one does."""

    def __init__(self, latency: float) -> None:
        self.latency = latency
        self._commands: deque[tuple[float, Array]] = deque(maxlen=4096)

    def add(self, issued: float, command: Array) -> None:
        """Record a command. It replaces any that claim to be as new or newer."""
        start = issued + self.latency
        while self._commands and self._commands[-1][0] >= start - SAME_TIME:
            self._commands.pop()
        self._commands.append((start, command))

    def clear(self) -> None:
        self._commands.clear()

    def newest(self) -> Array | None:
        return self._commands[-1][1] if self._commands else None

    def forget_before(self, time: float, keep_acting: bool = True) -> None:
        """Drop the commands that had stopped acting by `time`, or else all that had begun."""
        kept = int(keep_acting)
        while len(self._commands) > kept and self._commands[kept][0] < time:
            self._commands.popleft()

    def acting_since(self, time: float) -> float | None:
        """When the command that acts just before `time` began to act; None if there is none."""
        starts = (start for start, _ in reversed(self._commands))
        return next((start for start in starts if start < time - SAME_TIME), None)

    def explains(self, start: float, end: float) -> bool:
        """Whether the oldest command can stand for what acted before it, from `start` on.

        With a latency of over one such interval, that is too long a time to guess at.
        """
        if self.latency <= end - start + SAME_TIME:
            return True
        return bool(self._commands) and self._commands[0][0] <= start + SAME_TIME

    def segments(self, start: float, end: float) -> list[tuple[float, Array]]:
        """(duration, command) from `start` to `end`. The oldest stands for all time before it."""
        found = []
        for index, (begins, command) in enumerate(reversed(self._commands), start=1):
            begins = start if index == len(self._commands) else max(begins, start)
            if begins < end - SAME_TIME:
                found.append((end - begins, command))
                end = begins
            if end <= start + SAME_TIME:
                break
        return found[::-1]

    def mean(self, start: float, end: float) -> Array | None:
        """The time average of the acting command; None with no commands."""
        segments = self.segments(start, end)
        if len(segments) < 2:
            return segments[0][1] if segments else None
        total = sum([duration for duration, _ in segments])
        mean = segments[0][1] * (segments[0][0] / total)
        for duration, command in segments[1:]:
            mean = daxpy(command, mean, len(mean), duration / total)  # mean += a * command
        return mean
