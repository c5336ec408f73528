"""A multirotor's log as arrays: its motion beside what its rotors were asked for."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jmls_mpc_ros.arrays import Array, Indices, Mask
from jmls_mpc_ros.vehicles.rigid_state import ANGLES, PITCH, ROLL

GRAVITY = 9.81  # m/s^2
STEP = 0.1  # s between the rows of a digest; PX4 logs the motors and the position this often

_GAP = 0.25  # s between samples, beyond which the rows on either side are not compared


class Track(NamedTuple):
    """A row for each sample."""

    times: Array  # s from the log's first measurement
    states: Array  # a rigid body's
    lifts: Array  # in proportion to each rotor's commanded thrust; NaN if unknown
    landed: Mask  # by PX4's land detector
    located: Mask  # whether PX4 calls the horizontal position and velocity valid

    def rows(self, chosen: Mask | slice) -> "Track":
        return Track._make(column[chosen] for column in self)

    @property
    def uprightness(self) -> Array:
        """The cosine of the tilt."""
        return np.asarray(np.cos(self.states[:, ROLL]) * np.cos(self.states[:, PITCH]))


def digest(track: Track, step: float = STEP) -> tuple[Track, Array]:
    """The mean over each `step`, timed by its first sample; and the time of each one's last.

    Its angles do not wrap. A row of NaN stands for a gap.
    """
    firsts = spaced(track.times, 0.95 * step)
    counts = np.diff(firsts, append=len(track.times))
    starts, ends = track.times[firsts], track.times[firsts + counts - 1]
    gaps = np.flatnonzero(starts[1:] - ends[:-1] > _GAP) + 1
    states = track.states.copy()
    states[:, ANGLES] = np.unwrap(states[:, ANGLES], axis=0)

    def means(values: Array) -> Array:
        return np.insert(np.add.reduceat(values, firsts) / counts[:, None], gaps, np.nan, axis=0)

    landed, located = means(np.column_stack([track.landed, track.located]).astype(float)).T
    starts, ends = np.insert([starts, ends], gaps, np.nan, axis=1)
    return Track(starts, means(states), means(track.lifts), landed > 0, located == 1), ends


def spaced(times: Array, spacing: float) -> Indices:
    """Of rising times: the first, and each that is at least `spacing` after the last one taken."""
    following = np.searchsorted(times, times + spacing).tolist()
    taken = []
    row = 0
    while row < len(times):
        taken.append(row)
        row = max(following[row], row + 1)
    return np.array(taken, dtype=np.intp)


def runs(mask: Mask) -> list[slice]:
    """Each unbroken stretch of True."""
    edges = np.flatnonzero(np.diff(np.concatenate([[False], mask, [False]]))).tolist()
    return [slice(*pair) for pair in zip(edges[::2], edges[1::2], strict=True)]


def around(values: NDArray[Any], reach: int) -> NDArray[Any]:
    """For each row, those within `reach` of it along a new last axis. The end rows repeat."""
    places = np.arange(len(values))[:, None] + np.arange(-reach, reach + 1)
    return np.moveaxis(values[places.clip(0, len(values) - 1)], 1, -1)
