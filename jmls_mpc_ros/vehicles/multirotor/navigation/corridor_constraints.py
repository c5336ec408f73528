"""The fixed walls and a region's faces, as the barriers of one problem."""

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.geometry.region import FACES, Region
from jmls_mpc_ros.vehicles.multirotor.failsafe.descent_envelope import closed_in
from jmls_mpc_ros.vehicles.multirotor.navigation.limits import Limits
from jmls_mpc_ros.vehicles.multirotor.navigation.surroundings import Surroundings

_BOX = np.vstack([np.eye(3), -np.eye(3)])
_EVERYWHERE = Region(_BOX[:0], np.zeros(0))


class CorridorConstraints:
    def __init__(self, surroundings: Surroundings, limits: Limits, step: float) -> None:
        self._surroundings, self._limits, self._step = surroundings, limits, step
        self._trial: tuple[Region, bool] | None = None
        self._built: tuple[SafeSet, Region, SafeSet] | None = None
        self.has_faces = False

    def around(self, fixed: SafeSet) -> SafeSet:
        """The same object for as long as nothing has changed."""
        if not self.has_faces:
            return fixed
        region = self._trial[0] if self._trial else self._surroundings.region or _EVERYWHERE
        if self._built is None or self._built[0] is not fixed or self._built[1] is not region:
            self._built = (fixed, region, self._joined(fixed, region))
        return self._built[2]

    def closed_in(self, fixed: SafeSet, room: float) -> SafeSet:
        """Every side `room` from the origin."""
        walls = closed_in(fixed, room)
        return self._joined(walls, Region(_BOX, np.full(6, room))) if self.has_faces else walls

    def propose(self, state: Array, stranded: bool) -> bool:
        self._trial = self._surroundings.candidate(state, stranded)
        return self._trial is not None

    def settle(self, feasible: bool) -> None:
        if self._trial is not None and (feasible or self._trial[1]):
            self._surroundings.adopt(self._trial[0])
        self._trial = None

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
