"""What a sensor aboard cannot see, as above and below a lidar, and what it last saw there."""

import math

import numpy as np

from jmls_mpc_ros.arrays import Array, Indices, Mask
from jmls_mpc_ros.geometry.points import chosen

_SECTORS = 36
_SAMPLE = 8000  # returns of a scan, from which the field is learnt
_KEPT_FOR, _VOXEL = 30.0, 0.05  # s, and m
_RIM = 0.05  # of a sine, within which a return is at the edge of the field
_OVERHUNG = 0.7  # of a sector's furthest return: a rim that is nearer is a roof, and no wall


class BlindSpots:
    """The field is the span of the elevations of all returns so far, by bearing in the body."""

    def __init__(self, within: float) -> None:
        self._within = within  # m
        self._lowest, self._highest = np.full(_SECTORS, np.inf), np.full(_SECTORS, -np.inf)
        self._rotation, self._origin, self._sample = np.eye(3), np.zeros(3), np.zeros((0, 3))
        self._known = np.zeros((0, 4))  # a point, and when it was seen

    def hides(self, ways: Array) -> Mask:
        """For each direction in the world, at the last scan."""
        sectors, sines = _angles(ways, self._rotation)
        # A sector at the edge of a camera's view is seen only in part.
        lowest, highest = (
            pick([np.roll(limits, shift) for shift in (-1, 0, 1)], axis=0)
            for pick, limits in ((np.max, self._lowest), (np.min, self._highest))
        )
        return (sines < lowest[sectors]) | (sines > highest[sectors])

    def recall(self, scan: Array, origin: Array, rotation: Array, time: float) -> Array:
        """Take in a scan, and give the earlier points that it could not have seen."""
        self._rotation, self._origin, ways = rotation, origin, scan - origin
        self._sample = ways[:: math.ceil(len(ways) / _SAMPLE) | 1]
        sectors, sines = _angles(self._sample, rotation)
        np.minimum.at(self._lowest, sectors, sines)
        np.maximum.at(self._highest, sectors, sines)

        known = self._known
        known = chosen(
            known, self.hides(known[:, :3] - origin) & (abs(time - known[:, 3]) < _KEPT_FOR)
        )
        known = chosen(known, self._is_near(known[:, :3] - origin))
        cells = np.floor((known[:, :3] - origin.round()) / _VOXEL) @ [1.0, 2.0**16, 2.0**32]
        known = known[np.unique(cells, return_index=True)[1]]
        near = chosen(scan, self._is_near(ways))
        self._known = np.hstack([np.vstack([near.T, np.full(len(near), time)]), known.T]).T
        return known[:, :3]

    def lid(self, upward: bool) -> float | None:
        """The height at which a roof or a floor that leaves the field would pass the sensor.

        It joins the rim of the field across opposite sectors. A shaft's walls give none.
        """
        sign, limits = (1.0, self._highest) if upward else (-1.0, self._lowest)
        ways = chosen(self._sample, sign * self._sample[:, 2] > 0)
        sectors, sines = _angles(ways, self._rotation)
        distances, furthest = np.hypot(ways[:, 0], ways[:, 1]), np.zeros(_SECTORS)
        np.maximum.at(furthest, sectors, distances)
        (rim,) = np.nonzero(sign * (limits[sectors] - sines) < _RIM)
        rim = rim[np.argsort(sign * ways[rim, 2])]
        heights, spans = np.full((2, _SECTORS), np.nan)
        heights[sectors[rim]], spans[sectors[rim]] = sign * ways[rim, 2], distances[rim]
        other_heights, other_spans = np.roll([heights, spans], _SECTORS // 2, axis=1)
        joined = (heights * other_spans + other_heights * spans) / (spans + other_spans + 1e-9)
        joined = np.where(np.isnan(joined), heights, joined)[spans < _OVERHUNG * furthest]
        return self._origin[2] + sign * float(np.median(joined)) if joined.size else None

    def _is_near(self, ways: Array) -> Mask:
        return np.einsum("ij,ij->i", ways, ways) < self._within**2


def _angles(ways: Array, rotation: Array) -> tuple[Indices, Array]:
    """Each one's sector, and the sine of its elevation."""
    x, y, z = (rotation.T @ ways.T).astype(np.float32)
    sectors = np.floor(np.arctan2(y, x) * (_SECTORS / math.tau)).astype(np.intp) % _SECTORS
    return sectors, (z / np.sqrt(x * x + y * y + z * z + 1e-12)).astype(float)
