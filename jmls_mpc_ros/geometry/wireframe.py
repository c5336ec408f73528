"""The edges of a safe set, for drawing."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.safe_set import SafeSet


def safe_set_edges(
    safe_set: SafeSet, states: Sequence[int], low: Array, high: Array
) -> list[tuple[Array, Array]]:
    """Over up to three states, with the others at zero. Open sides end at `low` and `high`."""
    missing = 3 - len(states)
    extents = np.array([*map(safe_set.extent, states), *[(-np.inf, np.inf)] * missing]).T
    low, high = np.where(np.isfinite(extents), extents, [low, high])
    normals = np.pad(safe_set.normals[:, list(states)], ((0, 0), (0, missing)))
    normals = np.vstack([normals, np.eye(3), -normals, -np.eye(3)])
    bounds = np.concatenate([safe_set.upper, high, -safe_set.lower, -low])
    faces = np.unique(np.column_stack([normals, bounds])[np.isfinite(bounds)] + 0.0, axis=0)
    return polyhedron_edges(faces[:, :3], faces[:, 3])


def polyhedron_edges(normals: Array, bounds: Array) -> list[tuple[Array, Array]]:
    """The edges of the bounded set normals @ x <= bounds, in three dimensions."""
    edges = []
    for pair in map(list, combinations(range(len(bounds)), 2)):
        direction = np.cross(*normals[pair])
        if np.linalg.norm(direction) < 1e-9:
            continue
        # The line where two faces meet, cut down by all the others.
        point = np.linalg.pinv(normals[pair]) @ bounds[pair]
        rates, room = normals @ direction, bounds - normals @ point
        crossing = np.abs(rates) > 1e-9
        ends = room[crossing] / rates[crossing]
        first, last = ends[rates[crossing] < 0].max(), ends[rates[crossing] > 0].min()
        if last - first > 1e-9 and (room[~crossing] > -1e-9).all():
            edges.append((point + first * direction, point + last * direction))
    return edges
