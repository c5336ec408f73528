"""Reading a stream of samples at any rising times."""

import itertools
import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from jmls_mpc_ros.arrays import Array

_AHEAD = 3  # rows by which a time is judged


def without_leaps(rows: Iterator[list[float]]) -> Iterator[list[float]]:
    """A time that damage has put far ahead would make all later rows seem out of order.

    Its row is put back in time instead, where it is the only one out of order.
    """
    waiting, last = deque(itertools.islice(rows, _AHEAD)), -math.inf
    while waiting:
        waiting.extend(itertools.islice(rows, 1))
        row = waiting.popleft()
        if 2 * sum(last <= later[0] < row[0] for later in waiting) > _AHEAD:
            if last > -math.inf:
                yield [last - 1, *row[1:]]
        else:
            last = max(last, row[0])
            yield row


class Interpolator:
    """Each row is a time, then values.

    Rows that turn time back are counted and left out. At high rates PX4 repeats times, which is no
    loss.
    """

    def __init__(self, rows: Iterator[list[float]], longest_gap: float) -> None:
        self._rows, self._longest_gap = without_leaps(rows), longest_gap
        self.before: Array | None = None  # the rows around the time last asked for
        self.after: Array | None = None
        self.out_of_order = 0
        self._advance()

    def at(self, time: float) -> Array | None:
        """On a straight line between rows; None outside them, or across too long a gap."""
        self.latest(time)
        before, after = self.before, self.after
        if before is not None and before[0] == time:
            return before[1:]
        if before is None or after is None or after[0] - before[0] > self._longest_gap:
            return None
        return before[1:] + (after[1:] - before[1:]) * ((time - before[0]) / (after[0] - before[0]))

    def latest(self, time: float) -> Array | None:
        """The last row up to `time`, however old."""
        while self.after is not None and self.after[0] <= time:
            self._advance()
        return None if self.before is None else self.before[1:]

    def _advance(self) -> None:
        self.before, self.after = self.after, None
        for row in self._rows:
            if self.before is None or row[0] > self.before[0]:
                self.after = np.array(row, dtype=np.float64)
                return
            self.out_of_order += row[0] < self.before[0]
