"""A time series of any length, kept for plotting in fixed memory."""

import numpy as np
from numpy.typing import ArrayLike

from jmls_mpc_ros.arrays import Array

_BUCKETS = 2048  # more than a plot has pixels


class Envelope:
    """The least and greatest values of each run of samples, so that no spike is lost."""

    def __init__(self, width: int) -> None:
        # Column 0 is the time.
        self._low, self._high = np.zeros((2, _BUCKETS, 1 + width))
        self._per_bucket = 1
        self.count = 0

    def add(self, time: float, values: ArrayLike) -> None:
        if self.count == _BUCKETS * self._per_bucket:
            self._low[: _BUCKETS // 2] = np.minimum(self._low[::2], self._low[1::2])
            self._high[: _BUCKETS // 2] = np.maximum(self._high[::2], self._high[1::2])
            self._per_bucket *= 2
        bucket, place = divmod(self.count, self._per_bucket)
        row = np.append(time, values)
        self._low[bucket] = np.minimum(self._low[bucket], row) if place else row
        self._high[bucket] = np.maximum(self._high[bucket], row) if place else row
        self.count += 1

    def line(self) -> tuple[Array, Array]:
        """Times and rows of values that trace both extremes. NaN breaks the line at a gap."""
        used = -(-self.count // self._per_bucket)
        low, high = self._low[:used], self._high[:used]
        rows = np.stack([low, high], axis=1).reshape(2 * used, low.shape[1])
        if used > 1:
            steps = low[1:, 0] - high[:-1, 0]
            gaps = np.flatnonzero(steps > max(0.25, 10 * float(np.median(steps))))
            rows = np.insert(rows, 2 * (gaps + 1), np.nan, axis=0)
        return rows[:, 0], rows[:, 1:]
