"""A convex free region around a segment, for the centre of a sphere.

As in Liu et al., "Planning Dynamically Feasible Trajectories for Quadrotors Using Safe Flight
Corridors", a plane is put through the nearest point, and all behind it are dropped. Here distance
is from the segment and not from an ellipsoid, so the segment keeps its clearance when the planes
move in by the radius. And the number of faces is bounded, as a solver's rows are.
"""

import math
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array, Mask
from jmls_mpc_ros.geometry.points import blocks, chosen

FACES = 20  # at most, with the six of the box that bounds the search
# A face is put short of its point, so that it takes a rough wall's other points along.
_SHORT = 0.004  # m, always
_SHORT_SHARE = 0.15  # and this share of its room beyond an ample one
_AMPLE = 0.25  # m between the sphere and the point
_ROUNDING = 1e-4  # m; points are taken in single precision, from the segment's start


class Region(NamedTuple):
    """A convex polyhedron, normals @ x <= offsets, with unit normals."""

    normals: Array
    offsets: Array

    def rooms(self, position: Array) -> Array:
        return self.offsets - self.normals.dot(position)

    def holds_any(self, points: Array, margin: float) -> bool:
        """Whether a point is inside, once the faces are moved out by `margin`."""
        # The faces nearest to the segment, which come after the box's, rule out the most.
        faces = [np.roll(part, -6, axis=0) for part in (self.normals, self.offsets + margin)]
        for block in blocks(points):
            left = block
            for normal, offset in zip(*faces, strict=True):
                left = chosen(left, left @ normal < offset)
            if left.size:
                return True
        return False


def grow(points: Array, start: Array, end: Array, radius: float, reach: float) -> Region:
    """No sphere of `radius` in it holds a point. It ends `reach` from the segment."""
    axes, length = axes_along(end - start)
    normals = [*np.eye(3), *-np.eye(3)]
    levels = [length + reach + radius] + [reach + radius] * 5
    side = reach + radius + _ROUNDING
    left = np.hstack([_in_the_box(block, start, axes, length, side) for block in blocks(points)])

    while left.size and len(normals) < FACES:
        point = left[:3, left[3].argmin()].astype(float)
        away = point - [min(max(point[0], 0.0), length), 0.0, 0.0]
        distance = math.hypot(*away)
        normal = away / distance if distance > 1e-6 else np.array([0.0, 0.0, -1.0])
        level = normal @ point - _SHORT - _SHORT_SHARE * max(distance - radius - _AMPLE, 0.0)
        normals.append(normal)
        levels.append(level)
        left = chosen(left.T, normal.astype(np.float32) @ left[:3] < level).T

    faces = np.array(normals)
    offsets = _drawn_in(faces, np.array(levels), left[:3], length) - radius - _ROUNDING
    faces = faces @ axes
    return Region(faces, offsets + faces @ start)


def _in_the_box(points: Array, start: Array, axes: Array, length: float, side: float) -> Array:
    """Rows: along the axes, and the squared distance from the segment."""
    x, y, z = local = (axes @ (points.T - start[:, None])).astype(np.float32)
    boxed = (np.abs(x - length / 2) < length / 2 + side) & (np.abs(y) < side) & (np.abs(z) < side)
    x, y, z = chosen(local.T, boxed).T
    past = x - np.clip(x, 0.0, length)
    return np.array([x, y, z, past * past + y * y + z * z])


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
    nearest = math.inf
    close = []
    for block in blocks(points):
        offsets = block.T - start[:, None]
        along, squares = way / length @ offsets, np.einsum("ij,ij->j", offsets, offsets)
        nearest, aside = min(nearest, squares.min()), squares - along * along
        met = np.flatnonzero((aside < distance**2) & (along > 0))
        close.append([along[met], aside[met]])
    along, aside = np.hstack(close)
    depths = min(distance, 0.98 * math.sqrt(nearest)) ** 2 - aside
    return float(np.min(along[depths > 0] - np.sqrt(depths[depths > 0]), initial=length)) / length


def apart_from(points: Array, start: Array, end: Array, distance: float) -> Mask:
    """For each point, whether it is further than this from the segment."""
    way = end - start
    apart = []
    for block in blocks(points):
        offsets = block.T - start[:, None]
        if (square := float(way @ way)) > 1e-12:
            offsets -= way[:, None] * np.clip(way / square @ offsets, 0.0, 1.0)
        apart.append(np.einsum("ij,ij->j", offsets, offsets) > distance**2)
    return np.concatenate(apart)


def axes_along(way: Array) -> tuple[Array, float]:
    """Rows: along it, level to its left, and the third. And its length."""
    length = math.hypot(*way)
    x, y, z = (way / length).tolist() if length > 1e-6 else (1.0, 0.0, 0.0)
    level = math.hypot(x, y)
    cos, sin = (x / level, y / level) if level > 1e-6 else (1.0, 0.0)
    return np.array([[x, y, z], [-sin, cos, 0.0], [-z * cos, -z * sin, level]]), length
