"""The fixed walls and a region's faces, as the barriers of one problem."""

import numpy as np

from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.geometry.region import FACES, Region
from jmls_mpc_ros.vehicles.multirotor.navigation.limits import Limits

_BOX = np.vstack([np.eye(3), -np.eye(3)])
_EVERYWHERE = Region(_BOX[:0], np.zeros(0))


class CorridorConstraints:
    """Joins a region's faces to the fixed walls, in a number of rows that never changes.

    A face's barrier has gamma = 1 - exp(-rate * step), for the rate at which the vehicle can stop.
    """

    def __init__(self, limits: Limits, step: float) -> None:
        self._limits = limits
        self._step = step
        self._built: tuple[SafeSet, Region, SafeSet] | None = None

    def around(self, fixed: SafeSet, region: Region | None) -> SafeSet:
        """The same object for as long as neither has changed."""
        region = region or _EVERYWHERE
        if self._built is None or self._built[0] is not fixed or self._built[1] is not region:
            self._built = (fixed, region, self._joined(fixed, region))
        return self._built[2]

    def boxed(self, fixed: SafeSet, room: float) -> SafeSet:
        """With a cube whose faces are `room` from the origin."""
        return self._joined(fixed, Region(_BOX, np.full(6, room)))

    def _joined(self, fixed: SafeSet, region: Region) -> SafeSet:
        """The rows that the region does not need are open."""
        used = slice(len(fixed), len(fixed) + len(region.offsets))
        normals = np.zeros((len(fixed) + FACES, fixed.normals.shape[1]))
        lower, upper, gamma = np.array([[-np.inf], [np.inf], [1.0]]).repeat(len(normals), axis=1)
        own = slice(len(fixed))
        normals[own], lower[own], upper[own] = fixed.normals, fixed.lower, fixed.upper
        normals[used, :3], upper[used], normals[used.stop :, 0] = *region, 1.0
        gamma[own] = fixed.gamma
        gamma[used] = -np.expm1(-self._step * self._limits.rates(region.normals))
        return SafeSet(normals, lower, upper, gamma)
