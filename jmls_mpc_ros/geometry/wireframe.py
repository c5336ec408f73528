"""The edges of a safe set, for drawing."""

from collections.abc import Sequence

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
    one, other = np.triu_indices(len(bounds), 1)
    directions = np.cross(normals[one], normals[other])
    squares = np.square(directions).sum(axis=1)
    one, other, directions, squares = (
        each[squares > 1e-18] for each in (one, other, directions, squares)
    )
    # The line where two faces meet, cut down by all the others.
    across = bounds[one, None] * normals[other] - bounds[other, None] * normals[one]
    points = np.cross(across, directions) / squares[:, None]
    rates, rooms = directions @ normals.T, bounds - points @ normals.T
    crossing = np.abs(rates) > 1e-9
    ends = rooms / np.where(crossing, rates, 1.0)
    first = np.where(crossing & (rates < 0), ends, -np.inf).max(axis=1, keepdims=True)
    last = np.where(crossing & (rates > 0), ends, np.inf).min(axis=1, keepdims=True)
    real = (last - first > 1e-9)[:, 0] & (crossing | (rooms > -1e-9)).all(axis=1)
    points, directions = points[real], directions[real]
    return list(
        zip(points + first[real] * directions, points + last[real] * directions, strict=True)
    )
