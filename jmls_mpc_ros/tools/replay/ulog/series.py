"""A topic's values at any times."""

import numpy as np
from scipy.ndimage import median_filter

from jmls_mpc_ros.arrays import Array, Mask

LONGEST_GAP = 450_000  # us that an interpolation may bridge: up to three lost samples at 10 Hz

_NEIGHBOURS = 3  # on each side, by which a time is judged; so many in a row may be damaged


class Series:
    """Rows of values at rising times, in us.

    Rows that turn time back are counted and left out. So is one whose time damage has put far
    ahead, as all later rows would seem out of order. PX4 repeats times at high rates: no loss.
    """

    def __init__(self, times: Array, values: Array) -> None:
        padded = np.pad(times, _NEIGHBOURS, constant_values=(-np.inf, np.inf))
        usual = median_filter(padded, 2 * _NEIGHBOURS + 1)[_NEIGHBOURS:-_NEIGHBOURS]
        times = np.where(times > usual + LONGEST_GAP, -1.0, times)
        newest = np.maximum.accumulate(np.append(0.0, times))[:-1]
        self.out_of_order = int((times < newest).sum())
        self.times = times[times > newest]
        self.values = values[times > newest]

    def covers(self, times: Array) -> Mask:
        """Whether each time is that of a row, or between two that are close enough."""
        edges = np.concatenate([[-np.inf], self.times, [np.inf]])
        before = np.searchsorted(self.times, times, side="right")
        return (edges[before] == times) | (edges[before + 1] - edges[before] <= LONGEST_GAP)

    def at(self, times: Array) -> Array:
        """On a straight line between rows; NaN where it does not cover the time."""
        found = np.full((len(times), self.values.shape[1]), np.nan)
        if (covered := self.covers(times)).any():
            columns = [np.interp(times[covered], self.times, column) for column in self.values.T]
            found[covered] = np.column_stack(columns)
        return found

    def latest(self, times: Array) -> Array:
        """The last row up to each time, however old; zeros before the first."""
        return np.pad(self.values, [(1, 0), (0, 0)])[np.searchsorted(self.times, times, "right")]
