"""What the safe set means for where a multirotor may hover and land."""

import math

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.governor import ReferenceGovernor
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.vehicles.multirotor.failsafe.parameters import GROUND_ERROR
from jmls_mpc_ros.vehicles.rigid_state import CLIMB, HEIGHT
from jmls_mpc_ros.vehicles.settings import Settings

_HEIGHT_FIRST = 1e4  # the weight of height beside x and y, so that a spot is first of all low


def hover_governor(
    walls: SafeSet, margin: float | None, height_weight: float = 1.0
) -> ReferenceGovernor:
    """If it can hover it can do so anywhere, so only the walls bear on its goal."""
    at_rest = SafeSet(walls.normals[:, :3], walls.lower, walls.upper, walls.gamma)
    return ReferenceGovernor(None, at_rest, np.diag([1.0, 1.0, height_weight]), margin)


class DescentEnvelope:
    """How low and how fast a landing may go, inside the sides that do not yield."""

    def __init__(self, settings: Settings, ground: float, height_error: float = 0.0) -> None:
        walls, margin = without_floor(settings.safe_set), settings.spec.controller.reference_margin
        self.walls, self.ground, self.height_error = walls, ground, height_error
        self.highest_ground = ground + height_error  # m; where the estimate may put it
        self._governor = hover_governor(walls, margin, _HEIGHT_FIRST)
        inner = walls.inset(margin)
        normals = np.vstack([inner.normals, -inner.normals])
        bounds = np.append(inner.lower, -inner.upper)
        rates = np.tile(inner.gamma, 2) / settings.prediction_step
        # Sinking at s, a barrier asks for n_z s <= rate (n_p p - n_vz s - bound).
        per_sink = normals[:, HEIGHT] / rates + normals[:, CLIMB]
        below = (per_sink > 0) & np.isfinite(bounds)
        self._slopes = normals[below, :3] / per_sink[below, None]
        self._offsets = bounds[below] / per_sink[below]

    def spot(self, near: Array) -> Array:
        """The nearest place that is as low as the ground may be, or else the lowest there is."""
        return self._governor.govern(np.append(near, self.ground - GROUND_ERROR), ())[0]

    def fastest_sink(self, position: Array) -> float:
        return float(np.min(self._slopes @ position - self._offsets, initial=np.inf))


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
