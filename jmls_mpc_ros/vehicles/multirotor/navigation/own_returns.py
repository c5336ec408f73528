"""Returns from the vehicle itself, which may reach further than `model.radius` says."""

import logging
import math

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.geometry.points import blocks, chosen, joined
from jmls_mpc_ros.geometry.region import apart_from
from jmls_mpc_ros.vehicles.multirotor.navigation.parameters import OWN_RETURNS

_log = logging.getLogger("jmls_mpc_ros")


class OwnReturns:
    """Drops the returns within the vehicle's sphere, and grows that to cover its parts.

    A near return that stays put on the body while the vehicle backs away from it is a part.
    """

    def __init__(self, radius: float) -> None:
        self.radius = radius
        self._most = radius + OWN_RETURNS.max_growth
        self._suspect: tuple[Array, Array] | None = None  # on the body, and the vehicle's place

    def without(self, points: Array, start: Array, end: Array) -> Array:
        """Less those of a vehicle that was between these places."""
        apart = apart_from(points, start, end, self.radius + OWN_RETURNS.margin)
        return points if apart.all() else chosen(points, apart)

    def learn(self, scan: Array, position: Array, rotation: Array) -> None:
        near = (chosen(b, ~apart_from(b, position, position, self._most)) for b in blocks(scan))
        on_body = (joined(*near) - position) @ rotation
        if not len(on_body):
            self._suspect = None
        elif (
            self._suspect is None
            or _distances(on_body - self._suspect[0]).min() > OWN_RETURNS.same_place
        ):
            self._suspect = (on_body[_distances(on_body).argmin()], position)
        else:
            part, place = self._suspect
            length = math.hypot(*part)
            if (place - position) @ rotation @ part > OWN_RETURNS.backed_off * length:
                self.radius = length
                self._suspect = None
                _log.warning("a return moves with the vehicle; set model.radius to %.2f", length)


def _distances(offsets: Array) -> Array:
    return np.linalg.norm(offsets, axis=1)
