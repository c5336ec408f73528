"""The land detector on PX4's odometry. PX4's own does not watch while we have the motors."""

import math
from collections.abc import Sequence

from jmls_mpc_ros.core.hysteresis import Hysteresis
from jmls_mpc_ros.vehicles.land_report import LandReport
from jmls_mpc_ros.vehicles.multirotor.failsafe.land_detector import LandDetector, Stage
from jmls_mpc_ros.vehicles.multirotor.failsafe.parameters import RAW_LAND_DETECTOR, STANDING_TIME
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe
from jmls_mpc_ros.vehicles.rigid_state import CLIMB, uprightness


class RawLandDetector:
    """The bridge's `LandReporter`: it is down once it has overturned, or stands on little thrust.

    It waits longer than the supervisor, which can press down and so knows better.
    """

    def __init__(self, airframe: Airframe) -> None:
        self._detector = LandDetector(airframe, RAW_LAND_DETECTOR)
        self._standing = Hysteresis(STANDING_TIME)
        self._last: Sequence[float] = ()
        self._stood_at = -math.inf
        self._floats = False  # it seemed to stand, and fell, so it is lighter than its file says

    def update(
        self, now: float, state: Sequence[float], thrust: float, ground: float, landing: bool
    ) -> LandReport:
        detector, limits = self._detector, RAW_LAND_DETECTOR
        upright = uprightness(state)
        is_light = thrust * upright < limits.light_thrust
        # PX4's height can drift by far more than it states, so a landing may end at any height.
        detector.update(now, state, math.inf if landing and is_light else ground, thrust * upright)

        self._floats |= detector.is_falling and now - self._stood_at < STANDING_TIME
        is_unloaded = detector.stage >= Stage.UNLOADED and is_light and not self._floats
        down = ""
        if self._standing.update(now, is_unloaded):
            self._stood_at = now
            down = "it stands on the ground"
        if detector.is_overturned:
            down = "it has overturned" if detector.is_tipped else "it has tipped over"

        # To disarm cannot be undone, so no repeated estimate is taken for rest.
        is_live = state != self._last and not detector.freeze.is_frozen
        at_rest = is_live and abs(state[CLIMB]) < limits.fall_speed
        self._last = state
        return LandReport(
            down, at_rest, detector.is_falling and upright > 0, not detector.is_tipped
        )
