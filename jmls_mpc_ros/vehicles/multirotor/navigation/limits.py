"""How much room a multirotor keeps, and how fast it may close on a face."""

import math

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.schema.navigation import ObstaclesSection
from jmls_mpc_ros.vehicles.multirotor.control.set_point_limiter import BRAKING_SHARE, CRUISE_SHARE
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe
from jmls_mpc_ros.vehicles.multirotor.model.hover import Hover
from jmls_mpc_ros.vehicles.multirotor.schema import DEFAULTS
from jmls_mpc_ros.vehicles.settings import Settings

STEERING_SHARE = 0.6  # of the speed toward a face that its barrier allows
_REACTION = 0.22  # s to tilt the other way
_SPARE_SHARE, _LEAST_BRAKING = 0.5, 0.4  # of the thrust that a failure leaves, and m/s^2
_TURNING_SHARE = 0.75  # of the braking, for a path's bends and a change of velocity


class Limits:
    """Speeds are in m/s, accelerations in m/s^2, and the rest in m."""

    def __init__(self, airframe: Airframe, hovers: list[Hover], settings: Settings) -> None:
        controller, usual = settings.spec.controller, DEFAULTS["controller"]
        self.section = settings.spec.obstacles or ObstaclesSection()
        self.least = self.section.clearance
        self.standoff = max(controller.standoff_limit or usual["standoff_limit"], self.least)
        self.fastest = controller.speed_limit or usual["speed_limit"]
        self.cruise = CRUISE_SHARE * self.fastest
        self.path_speed = controller.path_speed or self.cruise

        # What it can brake by in the worst mode that still hovers: level, and out of a descent.
        spare = min((hover.thrust_margin for hover in hovers if hover.holds_attitude), default=0.0)
        lift, gravity = 1 + _SPARE_SHARE * max(spare, 0.0), airframe.gravity
        tilt = BRAKING_SHARE * (controller.tilt_limit or usual["tilt_limit"])
        self.braking = max(gravity * min(tilt, math.sqrt(lift**2 - 1)), _LEAST_BRAKING)
        self._rising = max(gravity * (lift - 1), _LEAST_BRAKING)
        self.turning = _TURNING_SHARE * self.braking
        self._reaction = _REACTION + settings.spec.model.latency + float(airframe.lag_up.max())

        self.stopping_time = 1 / float(self.rates(np.eye(3)[:1])[0])
        self.ahead = self.cruise * self.stopping_time / STEERING_SHARE + self.standoff
        self.reach = self.fastest * self.stopping_time + self.standoff  # of a region, to each side

    def stopping_place(self, position: Array, velocity: Array) -> Array:
        """x and y, if it brakes now."""
        return position[:2] + self.stopping_time * velocity[:2]

    def rates(self, normals: Array) -> Array:
        """For each face, 1/s: closing at this times its room, it can stop short of it.

        From v it needs v (reaction + v / 2a), and v is no more than the speed limit.
        """
        down = np.minimum(normals[:, 2], 0.0)
        slowness = np.hypot(np.sqrt(np.maximum(1 - down**2, 0)) / self.braking, down / self._rising)
        return 1 / (self._reaction + self.fastest / 2 * slowness)
