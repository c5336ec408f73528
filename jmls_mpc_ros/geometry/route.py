"""A path in time: rounded, and slowed for its bends and its end."""

import numpy as np
from numpy.typing import ArrayLike

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.geometry.points import FARTHEST, as_points

MOST_WAYPOINTS = 100_000  # in one path, to bound the time that it takes to read
LONGEST = 20_000.0  # m, which is half a million samples
_SPACING = 0.04  # m between samples
_ROUNDING = 0.12  # m, the deviation of the Gaussian that takes out corners and a grid's steps
_PLANAR = 1e-3  # m from z = 0; over a transform's rounding, and under any height that is meant
_SLOWEST_TURN = 0.15  # m/s, where it turns back on itself


def checked_path(points: ArrayLike) -> Array:
    path = as_points(points, "the path", MOST_WAYPOINTS)
    if not (np.abs(path) < FARTHEST).all():
        raise InputError(f"the path has a value that is not finite, or is beyond {FARTHEST:,.0f} m")
    if (length := lengths_along(path)[-1]) > LONGEST:
        raise InputError(f"the path is {length:,.0f} m long, over the limit of {LONGEST:,.0f} m")
    return path


def is_planar(path: Array) -> bool:
    """Whether it lies wholly on z = 0, as the paths of a ground robot's planner do."""
    return len(path) > 0 and bool((np.abs(path[:, 2]) < _PLANAR).all())


def lengths_along(points: Array) -> Array:
    return np.append(0.0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum())


def resampled(points: Array, spacing: float) -> Array:
    """Evenly, from the first to the last."""
    lengths = lengths_along(points)
    wanted = np.linspace(0.0, lengths[-1], max(round(lengths[-1] / spacing), 2) + 1)
    return np.column_stack([np.interp(wanted, lengths, column) for column in points.T])


class Route:
    """The quickest motion along a path that begins at `speed` and ends at rest.

    With a for `acceleration` and s for distance: v^2 <= a / curvature, and |d(v^2)/ds| <= 2 a.
    """

    def __init__(self, path: Array, speed: float, acceleration: float) -> None:
        self.points = points = _rounded(resampled(path, _SPACING))
        steps = np.diff(points, axis=0)
        gaps = np.maximum(np.linalg.norm(steps, axis=1), 1e-9)
        self.lengths = lengths = np.append(0.0, gaps.cumsum())
        turns = np.linalg.norm(np.diff(steps / gaps[:, None], axis=0), axis=1)
        curvatures = np.pad(2 * turns / (gaps[1:] + gaps[:-1]), 1, mode="edge")
        squares = np.maximum(acceleration / np.maximum(curvatures, 1e-9), _SLOWEST_TURN**2)
        squares = np.minimum(squares, speed**2)
        squares[-1] = 0.0
        # v^2 changes by at most 2 a per metre, both ways.
        gained = 2 * acceleration * lengths
        squares = np.minimum.accumulate(squares - gained) + gained
        squares = np.minimum.accumulate((squares + gained)[::-1])[::-1] - gained
        speeds = np.sqrt(np.maximum(squares, 1e-12))
        self.times = times = np.append(0.0, (2 * gaps / (speeds[1:] + speeds[:-1])).cumsum())
        self.duration = float(times[-1])
        velocities = np.gradient(points, times, axis=0)
        accelerations = np.clip(np.gradient(velocities, times, axis=0), -acceleration, acceleration)
        velocities[-1] = accelerations[-1] = 0.0
        self._samples = np.hstack([points, velocities, accelerations])
        self._slopes = np.diff(self._samples, axis=0) / np.diff(times)[:, None]

    def at(self, times: Array) -> Array:
        """A row for each: position, velocity and acceleration."""
        times = np.minimum(times, self.duration)
        before = self.times[1:-1].searchsorted(times)
        since = (times - self.times.take(before))[:, None]
        return self._samples.take(before, axis=0) + since * self._slopes.take(before, axis=0)

    def along(self, lengths: Array) -> Array:
        """The points that are this far from its start, to within their spacing."""
        return self.points.take(self.lengths.searchsorted(lengths), axis=0, mode="clip")

    def further(self, time: float, distance: float) -> Array:
        """The points from that time on, for this far."""
        first = min(int(self.times.searchsorted(time)), len(self.times) - 1)
        last = self.lengths.searchsorted(self.lengths[first] + distance)
        return self.points[first : last + 1]


def _rounded(points: Array) -> Array:
    """Mirrored through its ends, which so stay where they are."""
    half = min(round(3 * _ROUNDING / _SPACING), len(points) - 1)
    kernel = np.exp(-0.5 * (np.arange(-half, half + 1) * _SPACING / _ROUNDING) ** 2)
    padded = np.pad(points, ((half, half), (0, 0)), mode="reflect", reflect_type="odd")
    return np.column_stack([np.convolve(axis, kernel / kernel.sum(), "valid") for axis in padded.T])
