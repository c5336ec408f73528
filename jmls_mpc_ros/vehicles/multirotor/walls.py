"""What the safe set means for where a multirotor may hover and land."""

import math

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.governor import ReferenceGovernor
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.core.small_qp import solve_small_qp

# A far goal is approached at this share of the speed limit, which leaves the rest for a failure.
CRUISE_SHARE = 0.7
GROUND_ERROR = 0.5  # m; how far the ground may be from where the file says
_AMPLE_ROOM = 50.0  # m


def hover_governor(walls: SafeSet, margin: float | None) -> ReferenceGovernor:
    """If it can hover it can do so anywhere, so only the walls bear on its goal."""
    at_rest = SafeSet(walls.normals[:, :3], walls.lower, walls.upper, walls.gamma)
    return ReferenceGovernor(None, at_rest, np.eye(3), margin)


def without_floor(walls: SafeSet) -> SafeSet:
    """A floor is a side that slopes by less than 45 degrees."""
    return walls.open_toward(np.array([0.0, 0.0, -1.0]), math.pi / 4 - 1e-9)


def roomiest_place(walls: SafeSet) -> Array:
    """The point furthest from every side, and then from the rest. With no such point, 0."""
    lengths = np.linalg.norm(walls.normals[:, :3], axis=1)
    placed = lengths > 0
    normals = walls.normals[placed, :3] / lengths[placed, None]
    sides = np.concatenate([-walls.lower[placed], walls.upper[placed]]) / np.tile(
        lengths[placed], 2
    )
    normals, sides = np.vstack([-normals, normals])[sides < np.inf], sides[sides < np.inf]
    count = len(sides)
    # The variables are the point, the least room, and each side's own room.
    own = np.block(
        [
            [normals, np.zeros((count, 1)), np.eye(count)],
            [np.zeros((count, 3)), np.ones((count, 1)), -np.eye(count)],
            [np.zeros((1, 3)), np.ones((1, 1)), np.zeros((1, count))],
        ]
    )
    upper = np.concatenate([sides, np.zeros(count), [_AMPLE_ROOM]])
    curvature = np.diag([1e-9] * 3 + [0.0] + [1.0] * count)
    gradient = -_AMPLE_ROOM * np.array([0.0] * 3 + [10.0 * (count + 1)] + [1.0] * count)
    found = solve_small_qp(
        curvature, gradient, (own[:0], upper[:0]), (own, np.full(len(own), -np.inf), upper)
    )
    return np.zeros(3) if found is None else found[:3]
