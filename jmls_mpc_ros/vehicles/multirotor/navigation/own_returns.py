"""Returns from the vehicle itself, which may reach further than `model.radius` says."""

import logging
import math

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.geometry.points import blocks, chosen, joined
from jmls_mpc_ros.geometry.region import apart_from

_NOISE = 0.07  # m beyond the sphere, within which a return is the vehicle's own
_MOST_GROWTH = 0.25  # m
_SAME, _BACKED_OFF = 0.05, 0.2  # m
_log = logging.getLogger("jmls_mpc_ros")


class OwnReturns:
    """A near return that stays put on the body while the vehicle backs away from it is a part."""

    def __init__(self, radius: float) -> None:
        self.radius, self._most = radius, radius + _MOST_GROWTH
        self._suspect: tuple[Array, Array] | None = None  # on the body, and the vehicle's place

    def without(self, points: Array, start: Array, end: Array) -> Array:
        """Less those of a vehicle that was between these places."""
        apart = apart_from(points, start, end, self.radius + _NOISE)
        return points if apart.all() else chosen(points, apart)

    def learn(self, scan: Array, position: Array, rotation: Array) -> None:
        near = (chosen(b, ~apart_from(b, position, position, self._most)) for b in blocks(scan))
        on_body = (joined(*near) - position) @ rotation
        if not len(on_body):
            self._suspect = None
        elif self._suspect is None or _distances(on_body - self._suspect[0]).min() > _SAME:
            self._suspect = (on_body[_distances(on_body).argmin()], position)
        else:
            part, place = self._suspect
            length = math.hypot(*part)
            if (place - position) @ rotation @ part > _BACKED_OFF * length:
                self.radius, self._suspect = length, None
                _log.warning("a return moves with the vehicle; set model.radius to %.2f", length)


def _distances(ways: Array) -> Array:
    return np.linalg.norm(ways, axis=1)
