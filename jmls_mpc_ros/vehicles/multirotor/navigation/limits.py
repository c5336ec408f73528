"""How much room a multirotor keeps, and how fast it may close on a face."""

import math

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.schema.navigation import ObstaclesSection
from jmls_mpc_ros.vehicles.multirotor.control.set_point_limiter import BRAKING_SHARE, CRUISE_SHARE
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe
from jmls_mpc_ros.vehicles.multirotor.model.hover import Hover
from jmls_mpc_ros.vehicles.multirotor.navigation.parameters import LIMITS, STEERING
from jmls_mpc_ros.vehicles.multirotor.schema import DEFAULTS
from jmls_mpc_ros.vehicles.settings import Settings


class Limits:
    """Works out the speeds and distances at which the weakest mode that hovers can still stop.

    From a speed v, with a braking a, it stops within v (reaction + v / 2a).
    """

    def __init__(self, airframe: Airframe, hovers: list[Hover], settings: Settings) -> None:
        controller, usual = settings.spec.controller, DEFAULTS["controller"]
        self.section = settings.spec.obstacles or ObstaclesSection()
        self.least = self.section.clearance  # m from any face, always
        # m from any face, where there is room
        self.standoff = max(controller.standoff_limit or usual["standoff_limit"], self.least)
        self.fastest = controller.speed_limit or usual["speed_limit"]  # m/s
        self.cruise = CRUISE_SHARE * self.fastest
        self.path_speed = controller.path_speed or self.cruise

        # What it can brake by in the worst mode that still hovers: level, and out of a descent.
        spare = min((hover.thrust_margin for hover in hovers if hover.can_hover), default=0.0)
        lift = 1 + LIMITS.spare_share * max(spare, 0.0)  # weights
        gravity = airframe.gravity
        tilt = BRAKING_SHARE * (controller.tilt_limit or usual["tilt_limit"])
        self.braking = max(gravity * min(tilt, math.sqrt(lift**2 - 1)), LIMITS.min_braking)
        self._rising = max(gravity * (lift - 1), LIMITS.min_braking)
        self.turning = LIMITS.turning_share * self.braking  # m/s^2
        self._reaction = (
            LIMITS.reaction_time + settings.spec.model.latency + float(airframe.lag_up.max())
        )

        self.stopping_time = 1 / float(self.rates(np.eye(3)[:1])[0])
        # m that a region reaches: along the way, and to each side
        self.ahead = self.cruise * self.stopping_time / STEERING.speed_share + self.standoff
        self.reach = self.fastest * self.stopping_time + self.standoff

    def stopping_place(self, position: Array, velocity: Array) -> Array:
        """x and y, if it brakes now."""
        return position[:2] + self.stopping_time * velocity[:2]

    def rates(self, normals: Array) -> Array:
        """For each face, 1/s: closing at this times its room, it can stop short of it."""
        down = np.minimum(normals[:, 2], 0.0)
        slowness = np.hypot(np.sqrt(np.maximum(1 - down**2, 0)) / self.braking, down / self._rising)
        return 1 / (self._reaction + self.fastest / 2 * slowness)
