"""What the safe set means for where a multirotor may hover and land."""

import math

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.governor import ReferenceGovernor
from jmls_mpc_ros.core.safe_set import SafeSet

GROUND_ERROR = 0.5  # m; how far the ground may be from where the file says


def hover_governor(walls: SafeSet, margin: float | None) -> ReferenceGovernor:
    """If it can hover it can do so anywhere, so only the walls bear on its goal."""
    at_rest = SafeSet(walls.normals[:, :3], walls.lower, walls.upper, walls.gamma)
    return ReferenceGovernor(None, at_rest, np.eye(3), margin)


def without_floor(walls: SafeSet) -> SafeSet:
    """A floor is a side that slopes by less than 45 degrees."""
    return walls.open_toward(np.array([0.0, 0.0, -1.0]), math.pi / 4 - 1e-9)


def clearance(walls: SafeSet, position: Array) -> float:
    """From the nearest side, m."""
    lengths = np.linalg.norm(walls.normals[:, :3], axis=1)
    levels, placed = walls.normals[:, :3] @ position, lengths > 0
    rooms = np.minimum(levels - walls.lower, walls.upper - levels)
    return float(np.min(rooms[placed] / lengths[placed], initial=np.inf))


def closed_in(walls: SafeSet, room: float) -> SafeSet:
    """The same sides, each `room` from the origin, or half their gap if that is less."""
    lengths = np.linalg.norm(walls.normals[:, :3], axis=1)
    rooms, placed = np.minimum(room * lengths, (walls.upper - walls.lower) / 2), lengths > 0
    return SafeSet(
        walls.normals,
        np.where(placed & np.isfinite(walls.lower), -rooms, walls.lower),
        np.where(placed & np.isfinite(walls.upper), rooms, walls.upper),
        walls.gamma,
    )
