"""What a sensor aboard cannot see, as above and below a lidar, and what it last saw there."""

import math

import numpy as np

from jmls_mpc_ros.arrays import Array, Indices, Mask
from jmls_mpc_ros.geometry.points import blocks, chosen, joined
from jmls_mpc_ros.geometry.region import apart_from
from jmls_mpc_ros.vehicles.multirotor.navigation.parameters import BLIND_SPOTS


class BlindSpots:
    """Learns a sensor's field, remembers the points that leave it, and guesses a floor and a roof.

    The field is the span of the elevations of all returns so far, by bearing in the body.
    It begins at the nearest return so far, as a sensor may have a minimum range.
    """

    def __init__(self, within: float) -> None:
        self._within = max(within, BLIND_SPOTS.min_range)
        self._guesses = {1: math.inf, -1: math.inf}  # the last heights, and their negatives below
        self._lowest, self._highest = (
            np.full(BLIND_SPOTS.sectors, np.inf),
            np.full(BLIND_SPOTS.sectors, -np.inf),
        )
        self._nearest = math.inf
        self._rotation, self._origin = np.eye(3), np.zeros(3)
        self._sample = np.zeros((0, 3))
        self._known = np.zeros((0, 4))  # a point, and when it was seen
        self._last = (np.zeros((0, 3)), 0.0)  # a scan, and its time

    def hides(self, rays: Array) -> Mask:
        """For each direction in the world, at the last scan."""
        sectors, sines = _angles(rays, self._rotation)
        # A sector at the edge of a camera's view is seen only in part.
        lowest, highest = (
            pick([np.roll(limits, shift) for shift in (-1, 0, 1)], axis=0)
            for pick, limits in ((np.max, self._lowest), (np.min, self._highest))
        )
        return (sines < lowest[sectors]) | (sines > highest[sectors])

    def recall(self, scan: Array, origin: Array, rotation: Array, time: float) -> Array:
        """Take in a scan, and give the earlier points that it could not have seen."""
        self._rotation, self._origin = rotation, origin
        self._sample = scan[:: math.ceil(len(scan) / BLIND_SPOTS.sample) | 1] - origin
        sectors, sines = _angles(self._sample, rotation)
        np.minimum.at(self._lowest, sectors, sines)
        np.maximum.at(self._highest, sectors, sines)
        self._nearest = np.linalg.norm(self._sample, axis=1).min(initial=self._nearest)

        last, then = self._last
        self._last = (scan, time)
        newly = joined(*map(self._hidden_and_near, blocks(last)))
        known = joined(np.c_[newly, np.full(len(newly), then)], self._hidden_and_near(self._known))
        beside = np.hypot(known[:, 0] - origin[0], known[:, 1] - origin[1]) < BLIND_SPOTS.beside
        known = chosen(known, beside | (abs(time - known[:, 3]) < BLIND_SPOTS.memory))
        cells = np.floor((known[:, :3] - origin.round()) / BLIND_SPOTS.voxel) @ [
            1.0,
            2.0**16,
            2.0**32,
        ]
        self._known = known[np.unique(cells, return_index=True)[1]]
        return self._known[:, :3]

    def guesses(self, position: Array, aim: Array, room: float) -> Array:
        """Points above and below, for a roof and a floor that it has not seen but may expect.

        They are guesses, so they stop a vehicle but never push it: none closes in past `room`.
        With nothing to guess from, one keeps it from sliding far past the height that it aims at.
        """
        x, y, z = (self._known[:, :3] - position).T
        known = z[x * x + y * y < BLIND_SPOTS.covered**2]
        found = []
        for sign, last in self._guesses.items():
            guess = math.inf
            if self.hides(np.array([[0.0, 0.0, sign]]))[0] and not (sign * known > 0).any():
                guess = self._beyond_the_rim(sign)
                if guess == math.inf:
                    asked = sign * (aim[2] - position[2])
                    guess = sign * position[2] + max(asked, 0.0) + room + BLIND_SPOTS.leeway
                    guess = guess if asked > BLIND_SPOTS.voxel else min(guess, last)
            self._guesses[sign] = height = max(guess, min(last, sign * position[2] + room))
            if height < math.inf:
                found.append([*position[:2], sign * height])
        return np.reshape(found, (-1, 3))

    def _beyond_the_rim(self, sign: int) -> float:
        """Where a roof (1) or a floor (-1) that leaves the field would pass, as sign x height.

        It joins the rim of the field across opposite sectors. A shaft's walls give none.
        """
        limits = self._highest if sign > 0 else self._lowest
        rays = chosen(self._sample, sign * self._sample[:, 2] > 0)
        sectors, sines = _angles(rays, self._rotation)
        distances = np.hypot(rays[:, 0], rays[:, 1])
        furthest = np.zeros(BLIND_SPOTS.sectors)
        np.maximum.at(furthest, sectors, distances)
        (rim,) = np.nonzero(sign * (limits[sectors] - sines) < BLIND_SPOTS.rim)
        rim = rim[np.argsort(sign * rays[rim, 2])]
        heights, spans = np.full((2, BLIND_SPOTS.sectors), np.nan)
        heights[sectors[rim]], spans[sectors[rim]] = sign * rays[rim, 2], distances[rim]
        other_heights, other_spans = np.roll([heights, spans], BLIND_SPOTS.sectors // 2, axis=1)
        across = (heights * other_spans + other_heights * spans) / (spans + other_spans + 1e-9)
        is_overhung = spans < BLIND_SPOTS.overhung * furthest
        across = np.where(np.isnan(across), heights, across)[is_overhung]
        return sign * self._origin[2] + float(np.median(across)) if across.size else math.inf

    def _hidden_and_near(self, rows: Array) -> Array:
        rows = chosen(rows, ~apart_from(rows[:, :3], self._origin, self._origin, self._within))
        rays = rows[:, :3] - self._origin
        nearest = self._nearest + BLIND_SPOTS.range_noise
        too_near = np.einsum("ij,ij->i", rays, rays) < nearest**2
        return chosen(rows, too_near | self.hides(rays))


def _angles(rays: Array, rotation: Array) -> tuple[Indices, Array]:
    """Each one's sector, and the sine of its elevation."""
    x, y, z = (rotation.T @ rays.T).astype(np.float32)
    count = BLIND_SPOTS.sectors
    sectors = np.floor(np.arctan2(y, x) * (count / math.tau)).astype(np.intp) % count
    return sectors, (z / np.sqrt(x * x + y * y + z * z + 1e-12)).astype(float)
