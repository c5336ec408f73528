"""An obstacle cloud, as few enough points to draw, and the way that each faces."""

import numpy as np
from scipy.spatial import cKDTree

from jmls_mpc_ros.arrays import Array

MOST_DRAWN = 50_000  # points, which bounds the report's size
_SAMPLE = 400_000  # points on which the grid's side is first found, as that takes several tries
_CHUNK = 200_000  # points hashed at a time, which bounds the memory
_SLOT_BITS = 21  # about 1% of the cubes lose their point to another's
_MIXERS = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9], np.uint64)
_NEIGHBOURS = 10  # points to which a plane is fitted, for each normal


def thinned(points: Array, most: int = MOST_DRAWN) -> Array:
    """One point from each cube of a grid, so that sparse parts stay when dense ones are cut."""
    if len(points) <= most:
        return points
    sample = points[np.random.default_rng(0).integers(len(points), size=min(_SAMPLE, len(points)))]
    side = max(float(np.linalg.norm(sample.std(axis=0))) / most, 1e-6)
    for cloud in (sample, points):  # the sample finds nearly the right side, quickly
        while len(kept := _one_per_cube(cloud, side)) > most:
            side *= 1.03 * (len(kept) / most) ** 0.5
    return kept


def _one_per_cube(points: Array, side: float) -> Array:
    slots = np.full(1 << _SLOT_BITS, -1, np.int32)
    for start in range(0, len(points), _CHUNK):
        cubes = np.floor(points[start : start + _CHUNK] / side).astype(np.int64)
        keys = cubes.view(np.uint64) @ _MIXERS
        keys = (keys ^ keys >> np.uint64(32)) * _MIXERS[0] >> np.uint64(64 - _SLOT_BITS)
        slots[keys] = np.arange(start, start + len(keys))
    return points[slots[slots >= 0]]


def surface(points: Array, route: Array) -> tuple[Array, float]:
    """Unit normals, on the side where the route is, and the usual gap between points."""
    inward = route[cKDTree(route).query(points)[1]] - points
    inward /= np.maximum(np.linalg.norm(inward, axis=1, keepdims=True), 1e-12)
    if len(points) < _NEIGHBOURS:
        return inward, 0.0
    gaps, neighbours = cKDTree(points).query(points, _NEIGHBOURS)
    patches = points[neighbours] - points[neighbours].mean(axis=1, keepdims=True)
    spreads, axes = np.linalg.eigh(patches.swapaxes(1, 2) @ patches)
    normals = axes[..., 0] * np.copysign(1, (axes[..., 0] * inward).sum(axis=1, keepdims=True))
    flat = spreads[:, :1] < 0.3 * spreads[:, 1:2] - 1e-12
    return np.where(flat, normals, inward), float(np.median(gaps[:, 3]))
