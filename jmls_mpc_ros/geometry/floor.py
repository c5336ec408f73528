"""Where a cloud has a floor to land on, from a map of the highest point in each cell below."""

import math
from collections.abc import Callable, Iterator
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.geometry.points import chosen

_MOST_SITES = 40  # that are offered, which bounds the caller's work
_APART = 0.3  # m between them, so that a refused site's neighbours are not tried in turn
_CELLS_PER_RADIUS = 4  # of the height map, so that the cells under the sphere outline it
_FINEST = 0.08  # m, the least cell; the work grows with the number of cells
_MOST_BUMP = 0.12  # m above the mean, for a floor to count as level
_SLIGHT_BUMP = 0.06  # m above the mean, up to which a bump costs nothing
_MOST_ROUGHNESS = 0.06  # m rms, for a floor to count as level
_FLOOR_DEPTH = 0.2  # m above the mean, up to which a point of a later cloud is still the floor
# A site is chosen by its distance, plus these.
_BUMP_COST = 6.0  # m, per m of bump
_GLIMPSED_COST = 5.0  # m, for a floor that is not seen under every side
_UNSEEN_COST = 3.0  # m, for a place where nothing is seen
_EDGE_COST = 4.0  # m, per m from a site to the middle of the floor that is seen around it
_SIDES = 8  # sectors that each need some floor, which a post or a pit's lip does not give
_FEET = 0.8  # share of the radius, beyond which that floor must be


class Standard(Enum):
    """What a site must meet. Each takes those of the one before."""

    ROOMY = auto()  # level, and clear even by the whole cells around it
    TIGHT = auto()  # level; those cells may hold a wall, which is then outside the sphere
    ROUGH = auto()  # any ground, with nothing beside it that stands higher


class Site(NamedTuple):
    """A place to land."""

    place: Array  # x and y
    floor: float | None  # its height; None where nothing was seen
    rough: bool = False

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
    standard: Standard = Standard.ROOMY,
    hurried: bool = False,
) -> Iterator[Site]:
    """The best first: level under the sphere, with nothing standing within `clearance` of it.

    Nothing above `near` counts. A floor that is seen only in part must be within `stated_floor`.
    `costs` gives the caller's own for each row of places: infinite for one out of reach.
    With `hurried`, the way down counts as the way across does.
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
    reach = radius + clearance + cell / 2
    if standard is not Standard.ROOMY:
        reach = max(reach - 2 * cell, radius, 2 * cell)
    covered = distances <= reach
    wide = around[:, covered]
    seen = np.isfinite(wide)
    count, known = np.maximum(seen.sum(axis=1), 1), np.where(seen, wide, 0.0)
    floors = known.sum(axis=1) / count
    roughness = np.sqrt((((known - floors[:, None]) * seen) ** 2).sum(axis=1) / count)
    bumps = wide.max(axis=1) - floors
    # The top of a post or the lip of a pit is level too, but is not under every side.
    outer = distances[covered] >= min(_FEET * radius, reach - 1.5 * cell)
    sides = np.floor(np.arctan2(dy, dx)[covered] / math.tau * _SIDES + 0.5) % _SIDES
    borne = np.all([seen[:, outer & (sides == side)].any(axis=1) for side in range(_SIDES)], axis=0)
    lopsided = np.hypot(seen @ dx[covered], seen @ dy[covered]) / count
    as_stated = (stated_floor[0] < floors + near[2]) & (floors + near[2] < stated_floor[1])

    level = (bumps <= _MOST_BUMP) & (roughness <= _MOST_ROUGHNESS)
    if standard is Standard.ROUGH:  # it comes down on the highest of what is under it
        highest = around[:, distances <= radius].max(axis=1)
        level |= floors + bumps <= highest + _MOST_BUMP
        floors = np.maximum(floors, highest)
    own = np.select(
        [~seen.any(axis=1), level & borne, level & as_stated],
        [_UNSEEN_COST, 0.0, _GLIMPSED_COST],
        np.inf,
    )
    own += total[reachable] + _BUMP_COST * np.maximum(bumps - _SLIGHT_BUMP, 0.0)
    own += _EDGE_COST * lopsided
    if hurried and (floored := (own < np.inf) & seen.any(axis=1)).any():
        own[floored] += floors[floored].max() - floors[floored]
    places = near[:2] + offsets[reachable]
    for _ in range(_MOST_SITES):
        if own[best := int(own.argmin())] == np.inf:
            return
        floor = float(floors[best] + near[2]) if seen[best].any() else None
        yield Site(places[best], floor, standard is Standard.ROUGH)
        own[np.hypot(*(places - places[best]).T) < _APART] = np.inf


def _height_map(points: Array, centre: Array, cell: float, half: int) -> Array:
    """From the centre's height; minus infinity where there is no point below it."""
    x, y, z = (offsets := points - centre).T
    x, y, z = chosen(offsets, (np.maximum(np.abs(x), np.abs(y)) < half * cell) & (z < 0)).T
    heights = np.full((2 * half + 1,) * 2, -np.inf, np.float32)
    cells = (np.rint(x / cell).astype(int) + half, np.rint(y / cell).astype(int) + half)
    np.maximum.at(heights, cells, z.astype(np.float32))
    return heights.astype(float)
