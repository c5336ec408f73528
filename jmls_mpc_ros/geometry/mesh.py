"""Points all over a mesh's faces, so that a wall of two triangles is a wall."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jmls_mpc_ros.arrays import Array, Indices
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.geometry.points import FARTHEST, MOST_POINTS, joined

SPACING = 0.1  # m; a sphere of 0.35 m reaches under 1 cm into the holes of such a grid
_MOST_CORNERS = 1000  # of a concave face that is cut up exactly; the work grows as their square


class Faces(NamedTuple):
    """A mesh's polygons, each with any number of corners."""

    corners: NDArray[Any]  # vertex numbers, one face after another
    sizes: Indices  # the number of corners of each face


NO_FACES = Faces(np.zeros(0, np.intp), np.zeros(0, np.intp))


def strip_faces(strips: Faces) -> Faces:
    """The triangles of triangle strips. A corner of -1 starts a new strip."""
    corners = np.insert(strips.corners.astype(float), np.cumsum(strips.sizes), -1)
    triples = np.column_stack([corners[:-2], corners[1:-1], corners[2:]])
    triangles = triples[(triples != -1).all(axis=1)]
    return Faces(triangles.ravel(), np.full(len(triangles), 3))


def sampled(vertices: Array, faces: Faces) -> Array:
    """The vertices, and then points `SPACING` apart at most, along the edges and across the faces.

    Raises InputError, before it takes the memory, if that makes more than `MOST_POINTS`.
    """
    if not len(faces.corners):
        return vertices
    triangles = _triangles(vertices, faces)
    sides = np.linalg.norm(vertices[np.roll(triangles, -1, axis=1)] - vertices[triangles], axis=2)
    # A face with a corner that stands for no return is no surface, and a small one needs no more.
    longest = sides.max(axis=1)
    wanted = (longest > SPACING) & (longest < FARTHEST)
    triangles, sides = triangles[wanted], sides[wanted]
    # Turn each so that its longest side, the base, is from its first corner to its second.
    turns = (sides.argmax(axis=1)[:, None] + np.arange(3)) % 3
    a, b, apex = vertices[np.take_along_axis(triangles, turns, axis=1).T]
    areas = np.linalg.norm(np.cross(b - a, apex - a), axis=1) / 2
    area = float(areas.sum())

    ends = np.sort([triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()], axis=0)
    edges = vertices[
        np.array(np.divmod(np.unique(ends[0] * len(vertices) + ends[1]), len(vertices)))
    ]
    # Rows run parallel to the base, from one of the other sides to the other.
    rows = _cuts(2 * areas / sides.max(axis=1))
    _check_count(len(vertices) + max(rows.sum(), area / SPACING**2 / 2), area)
    starts = joined(edges[0], _between(a, apex, rows))
    stops = joined(edges[1], _between(b, apex, rows))
    cuts = _cuts(np.linalg.norm(stops - starts, axis=1))
    _check_count(len(vertices) + cuts.sum(), area)
    return np.asfortranarray(joined(vertices, _between(starts, stops, cuts)))


def _check_count(count: float, area: float) -> None:
    if count > MOST_POINTS:
        raise InputError(
            f"its faces cover {area:,.0f} m^2, which at {SPACING:g} m apart is over the limit of "
            f"{MOST_POINTS:,} points. It must be in m, and not in mm or cm; if it is, crop it"
        )


def _cuts(lengths: Array) -> Indices:
    """How many points divide each length into parts of `SPACING` at most."""
    return np.maximum(np.ceil(lengths / SPACING) - 1, 0).astype(np.intp)


def _between(starts: Array, stops: Array, counts: Indices) -> Array:
    """So many points on each segment, evenly spaced, and without its ends."""
    shares = (_places(counts) + 1) / np.repeat(counts + 1, counts)
    points = np.repeat((stops - starts).T, counts, axis=1)
    for axis, start in zip(points, starts.T, strict=True):
        axis *= shares
        axis += np.repeat(start, counts)
    return points.T


def _places(counts: Indices) -> Indices:
    """0 to count - 1, for each count in turn."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


def _triangles(vertices: Array, faces: Faces) -> Indices:
    """Rows of three vertex numbers. A face of two corners is a triangle with no area."""
    listed = faces.corners
    if not (valid := (listed >= 0) & (listed < len(vertices)) & (listed % 1 == 0)).all():
        raise InputError(
            f"a face names vertex {listed[~valid][0]:g}, and its {len(vertices):,} vertices are "
            "numbered from 0"
        )
    corners, firsts = listed.astype(np.intp), np.cumsum(faces.sizes) - faces.sizes
    parts = [np.zeros((0, 3), np.intp)]
    for size in np.unique(faces.sizes[faces.sizes > 1]).tolist():
        polygons = corners[firsts[faces.sizes == size, None] + np.arange(size)]
        if size <= 3:
            parts.append(polygons[:, [0, 1, -1]])
            continue
        # A fan from the first corner always covers the face. It covers more than the face, such
        # as a doorway in a wall, if one of its triangles faces backward.
        fans = polygons[:, np.c_[np.zeros(size - 2, int), 1 : size - 1, 2:size]]
        first, second, third = np.moveaxis(vertices[fans], 2, 0)
        normals = np.cross(second - first, third - first)
        whole = normals.sum(axis=1)
        overhangs = (np.einsum("fti,fi->ft", normals, whole) < 0).any(axis=1)
        large = np.linalg.norm(normals, axis=2).sum(axis=1) > SPACING**2
        concave = overhangs & large & (size <= _MOST_CORNERS)
        parts.append(fans[~concave].reshape(-1, 3))
        for polygon, normal in zip(polygons[concave], whole[concave], strict=True):
            parts.append(polygon[_clipped_ears(vertices[polygon], normal)])
    return np.vstack(parts)


def _clipped_ears(outline: Array, normal: Array) -> Indices:
    """A concave polygon's triangles, by ear clipping. One that crosses itself ends as a fan."""
    left = list(range(len(outline)))
    triangles = []
    misses = 0
    while len(left) > 3 and misses < len(left):
        ear = outline[left[:3]]
        inward = np.cross(normal, np.roll(ear, -1, axis=0) - ear)  # of each of its sides
        others = outline[left[3:]][:, None] - ear
        inside = (np.einsum("psi,si->ps", others, inward) >= 0).all(axis=1)
        at_a_corner = (np.abs(others).sum(axis=2) == 0).any(axis=1)
        if inward[0] @ (ear[2] - ear[0]) >= 0 and not (inside & ~at_a_corner).any():
            triangles.append(left[:3])
            del left[1]
            misses = 0
        else:
            left.append(left.pop(0))
            misses += 1
    return np.array(triangles + [[left[0], *left[i : i + 2]] for i in range(1, len(left) - 1)])
