"""Where a cloud has a floor to land on, from a map of the highest point in each cell below."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.geometry.points import chosen

_MOST_SITES, _APART = 40, 0.3  # and m
_CELLS_PER_RADIUS, _FINEST = 4, 0.08  # and m
_MOST_BUMP, _SLIGHT_BUMP, _MOST_ROUGHNESS = 0.12, 0.06, 0.06  # m: above the mean, and rms
_FLOOR_DEPTH = 0.2  # m above the mean, up to which a point of a later cloud is still the floor
# A site is chosen by its distance, plus these: m per m of bump, and m for a floor hardly seen.
_BUMP_COST, _GLIMPSED_COST, _UNSEEN_COST = 6.0, 1.0, 3.0


class Site(NamedTuple):
    place: Array  # x and y
    floor: float | None  # its height; None where nothing was seen

    @property
    def top(self) -> float:
        """Points up to this height are the ground, and no obstacle."""
        return -math.inf if self.floor is None else self.floor + _FLOOR_DEPTH

    def is_clear(self, points: Array, height: float, radius: float) -> bool:
        x, y, z = points.T
        over = (x - self.place[0]) ** 2 + (y - self.place[1]) ** 2 < radius**2
        return not (over & (z > self.top) & (z < height)).any()


def find_sites(
    points: Array,
    near: Array,
    searched: float,
    radius: float,
    clearance: float,
    stated_floor: tuple[float, float],
    costs: Callable[[Array], Array],
) -> Iterator[Site]:
    """The best first: level under the sphere, with nothing standing within `clearance` of it.

    Nothing above `near` counts. A floor that is seen only in part must be within `stated_floor`.
    `costs` gives the caller's own for each row of places: infinite for one out of reach.
    """
    cell = max(radius / _CELLS_PER_RADIUS, _FINEST)
    half, rim = math.ceil(searched / cell), math.ceil((radius + clearance) / cell + 0.5)
    heights = _height_map(points, near, cell, half + rim)
    steps = np.arange(-half, half + 1) * cell
    offsets = np.stack(np.meshgrid(steps, steps, indexing="ij"), axis=-1).reshape(-1, 2)
    total = np.hypot(*offsets.T) + costs(near[:2] + offsets)
    (reachable,) = np.nonzero(total < np.inf)
    if not reachable.size:
        return
    rows, columns = np.divmod(reachable, len(steps))
    around = sliding_window_view(heights, (2 * rim + 1,) * 2)[rows, columns]

    dx, dy = cell * np.mgrid[-rim : rim + 1, -rim : rim + 1]
    distances = np.hypot(dx, dy)
    wide = around[:, distances <= radius + clearance + cell / 2]
    seen = np.isfinite(wide)
    count, known = np.maximum(seen.sum(axis=1), 1), np.where(seen, wide, 0.0)
    floors = known.sum(axis=1) / count
    roughness = np.sqrt((((known - floors[:, None]) * seen) ** 2).sum(axis=1) / count)
    bumps = wide.max(axis=1) - floors
    # The top of a post or the edge of a table is level too, but is not under every side.
    under = (distances <= max(radius, 2 * cell)) & (distances > cell / 2)
    sides = [under & (x * dx > 0) & (y * dy > 0) for x in (-1, 1) for y in (-1, 1)]
    borne = np.all([np.isfinite(around[:, side]).any(axis=1) for side in sides], axis=0)
    as_stated = (stated_floor[0] < floors + near[2]) & (floors + near[2] < stated_floor[1])

    level = (bumps <= _MOST_BUMP) & (roughness <= _MOST_ROUGHNESS)
    own = np.select(
        [~seen.any(axis=1), level & borne, level & as_stated],
        [_UNSEEN_COST, 0.0, _GLIMPSED_COST],
        np.inf,
    )
    own += total[reachable] + _BUMP_COST * np.maximum(bumps - _SLIGHT_BUMP, 0.0)
    places = near[:2] + offsets[reachable]
    for _ in range(_MOST_SITES):
        if own[best := int(own.argmin())] == np.inf:
            return
        yield Site(places[best], float(floors[best] + near[2]) if seen[best].any() else None)
        own[np.hypot(*(places - places[best]).T) < _APART] = np.inf


def _height_map(points: Array, centre: Array, cell: float, half: int) -> Array:
    """From the centre's height; minus infinity where there is no point below it."""
    x, y, z = (offsets := points - centre).T
    x, y, z = chosen(offsets, (np.maximum(np.abs(x), np.abs(y)) < half * cell) & (z < 0)).T
    heights = np.full((2 * half + 1,) * 2, -np.inf, np.float32)
    cells = (np.rint(x / cell).astype(int) + half, np.rint(y / cell).astype(int) + half)
    np.maximum.at(heights, cells, z.astype(np.float32))
    return heights.astype(float)
