"""The velocity nearest to a wanted one that keeps off the faces, and so slides along them."""

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.dense_qp import Optimum, solve_dense_qp
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.geometry.region import Region
from jmls_mpc_ros.vehicles.multirotor.navigation.limits import Limits
from jmls_mpc_ros.vehicles.multirotor.navigation.parameters import STEERING

_COST = np.diag([1.0, 1.0, 1.0, STEERING.standoff_weight])


def faces_of(walls: SafeSet, step: float) -> tuple[Region, Array]:
    """Its sides that bound the position, and the rate of each one's barrier, 1/s."""
    normals = np.vstack([walls.normals[:, :3], -walls.normals[:, :3]])
    offsets = np.append(walls.upper, -walls.lower)
    lengths = np.linalg.norm(normals, axis=1)
    kept = np.isfinite(offsets) & (lengths > 0)
    faces = Region(normals[kept] / lengths[kept, None], offsets[kept] / lengths[kept])
    return faces, np.tile(walls.gamma, 2)[kept] / step


class Steering:
    """Finds the velocity v nearest to a wanted one that keeps off each face, of outward normal n.

    minimise |v - wanted|^2 + standoff_weight s^2
    n . v <= gain (room - standoff) + s         where there is room
    n . v <= gain max(room - clearance, 0)      always
    """

    def __init__(self, faces: Region, rates: Array, standoffs: Array, limits: Limits) -> None:
        self.faces = faces
        self._gains = STEERING.speed_share * rates
        self._standoffs = standoffs
        self._least = limits.least
        self._rows = _with_slack(faces.normals)
        self.room = np.inf  # at the last position

    def allowed(self, position: Array, wanted: Array) -> Array:
        """`wanted` itself, if nothing is in its way."""
        if not len(self._gains):
            return wanted
        rooms = self.faces.rooms(position)
        self.room = rooms.min()
        gently = self._gains * (rooms - self._standoffs)
        if (self.faces.normals.dot(wanted) <= gently).all():
            return wanted
        at_most = np.maximum(self._gains * (rooms - self._least), 0.0)
        return _nearest(self._rows, np.concatenate([gently, at_most]), wanted)

    def fastest_sink(self, position: Array) -> float:
        downward = np.maximum(-self.faces.normals[:, 2], 1e-9)
        speeds = self._gains / STEERING.speed_share * (self.faces.rooms(position) - self._least)
        floors = downward > STEERING.min_floor_normal
        return float(np.min((speeds / downward)[floors], initial=np.inf))


def way_through(region: Region, start: Array, aim: Array, limits: Limits) -> Array:
    """The place in it nearest to `aim`, and then moved sideways toward the middle of any gap."""
    rooms = region.rooms(start)
    rows = _with_slack(region.normals)
    at_most = np.maximum(rooms - limits.least, 0.0)
    way = _nearest(rows[len(rooms) :], at_most, aim - start)
    if (square := float(way @ way)) < STEERING.min_way**2:
        return start + way
    across = _with_slack(region.normals - np.outer(region.normals @ way, way / square))
    rooms = region.rooms(start + way)
    bounds = np.append(rooms - limits.standoff, np.maximum(rooms - limits.least, 0.0))
    return start + way + _nearest(across, bounds, np.zeros(3))


def _with_slack(normals: Array) -> Array:
    """Each row twice: giving way to a fourth variable, and then not."""
    rows = np.zeros((2, len(normals), 4))
    rows[:, :, :3] = normals
    rows[0, :, 3] = -1.0
    return rows.reshape(-1, 4)


def _nearest(rows: Array, bounds: Array, wanted: Array) -> Array:
    """Zero is always feasible, so that is the answer if the solver has none."""
    found = solve_dense_qp(_COST, np.append(-wanted, 0.0), rows, bounds)
    return found.point[:3] if isinstance(found, Optimum) else np.zeros(3)
