"""A convex free region around a segment, for the centre of a sphere.

As in Liu et al., "Planning Dynamically Feasible Trajectories for Quadrotors Using Safe Flight
Corridors", a plane is put through the nearest point, and all behind it are dropped. Here distance
is from the segment and not from an ellipsoid, so the segment keeps its clearance when the planes
move in by the radius. And the number of faces is bounded, as a solver's rows are.
"""

import math
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array

FACES = 20  # at most, with the six of the box that bounds the search
# A face is put short of its point, so that it takes a rough wall's other points along: m, and a
# share of its room beyond an ample one, m.
_SHORT, _SHORT_SHARE, _AMPLE = 0.004, 0.15, 0.25
_ROUNDING = 1e-4  # m; points are taken in single precision, from the segment's start


class Region(NamedTuple):
    """normals @ x <= offsets, with unit normals."""

    normals: Array
    offsets: Array

    def rooms(self, position: Array) -> Array:
        return self.offsets - self.normals.dot(position)

    def holds_any(self, points: Array, margin: float) -> bool:
        """Whether a point is inside, once the faces are moved out by `margin`."""
        left = points.T
        for normal, offset in zip(self.normals[::-1], self.offsets[::-1], strict=True):
            left = left.take(np.flatnonzero(normal @ left < offset + margin), axis=1)
        return bool(left.size)


def grow(points: Array, start: Array, end: Array, radius: float, reach: float) -> Region:
    """No sphere of `radius` in it holds a point. It ends `reach` from the segment."""
    axes, length = axes_along(end - start)
    normals = [*np.eye(3), *-np.eye(3)]
    levels = [length + reach + radius] + [reach + radius] * 5
    x, y, z = local = (axes @ (points.T - start[:, None])).astype(np.float32)
    side = reach + radius + _ROUNDING
    boxed = (np.abs(x - length / 2) < length / 2 + side) & (np.abs(y) < side) & (np.abs(z) < side)
    x, y, z = local.take(np.flatnonzero(boxed), axis=1)
    past = x - np.clip(x, 0.0, length)
    left = np.array([x, y, z, past * past + y * y + z * z])

    while left.size and len(normals) < FACES:
        point = left[:3, left[3].argmin()].astype(float)
        away = point - [min(max(point[0], 0.0), length), 0.0, 0.0]
        distance = math.hypot(*away)
        normal = away / distance if distance > 1e-6 else np.array([0.0, 0.0, -1.0])
        level = normal @ point - _SHORT - _SHORT_SHARE * max(distance - radius - _AMPLE, 0.0)
        normals.append(normal)
        levels.append(level)
        left = left.take(np.flatnonzero(normal.astype(np.float32) @ left[:3] < level), axis=1)

    faces = np.array(normals)
    offsets = _drawn_in(faces, np.array(levels), left[:3], length) - radius - _ROUNDING
    faces = faces @ axes
    return Region(faces, offsets + faces @ start)


def _drawn_in(normals: Array, levels: Array, points: Array, length: float) -> Array:
    """Each point that is left goes behind the face that this leaves furthest from the segment."""
    if not points.size:
        return levels
    supports = np.maximum(normals[:, :1], 0.0) * length
    rooms = normals.astype(np.float32) @ points - supports.astype(np.float32)
    own = np.where(rooms == rooms.max(axis=0), rooms, np.inf).min(axis=1)
    return np.minimum(levels, own + supports[:, 0])


def free_share(points: Array, start: Array, end: Array, distance: float) -> float:
    """Of the way, before a point is nearer than `distance`, and than any is at the start."""
    way = end - start
    if (length := math.hypot(*way)) < 1e-6 or not len(points):
        return 1.0
    offsets = points.T - start[:, None]
    along, squares = way / length @ offsets, np.einsum("ij,ij->j", offsets, offsets)
    least = min(distance, 0.98 * math.sqrt(squares.min()))
    depths = least**2 - squares + along * along
    met = np.flatnonzero((depths > 0) & (along > 0))
    return float(np.min(along[met] - np.sqrt(depths[met]), initial=length)) / length


def apart_from(points: Array, start: Array, end: Array, distance: float) -> Array:
    """For each point, whether it is further than this from the segment."""
    way, offsets = end - start, points.T - start[:, None]
    if (square := float(way @ way)) > 1e-12:
        offsets -= way[:, None] * np.clip(way / square @ offsets, 0.0, 1.0)
    return np.einsum("ij,ij->j", offsets, offsets) > distance**2


def axes_along(way: Array) -> tuple[Array, float]:
    """Rows: along it, level to its left, and the third. And its length."""
    length = math.hypot(*way)
    x, y, z = (way / length).tolist() if length > 1e-6 else (1.0, 0.0, 0.0)
    level = math.hypot(x, y)
    cos, sin = (x / level, y / level) if level > 1e-6 else (1.0, 0.0)
    return np.array([[x, y, z], [-sin, cos, 0.0], [-z * cos, -z * sin, level]]), length
