"""How a flight begins: the wait for a command, and the attempt to leave the ground."""

import enum
import math
from collections.abc import Sequence

from jmls_mpc_ros.vehicles.multirotor.failsafe.land_detector import LandDetector, Stage
from jmls_mpc_ros.vehicles.multirotor.failsafe.parameters import LAND_DETECTOR, TAKE_OFF
from jmls_mpc_ros.vehicles.multirotor.model.airframe import MOTORS
from jmls_mpc_ros.vehicles.rigid_state import CLIMB, HEIGHT, VELOCITY


class Standby:
    """Whether a vehicle that has had no command yet stands on the ground, and so waits for one.

    Only a free fall ends that unasked, so that carrying it about does not start its motors. With
    no known ground, that is taken to be at z = 0, where odometry starts, unless the scenario's
    `own_goal` is a height below there.
    """

    def __init__(self, own_goal: float) -> None:
        self._own_goal = own_goal
        self._waits: bool | None = None  # not before the first estimate

    def update(
        self, state: Sequence[float], detector: LandDetector, has_ground: bool, commanded: bool
    ) -> bool:
        if self._waits is None:
            at_origin = abs(state[HEIGHT]) < LAND_DETECTOR.near_ground and self._own_goal >= 0
            low = detector.is_near if has_ground else at_origin
            self._waits = low and math.hypot(*state[VELOCITY]) < TAKE_OFF.standing_speed
        self._waits = self._waits and not commanded and not detector.is_in_free_fall
        return self._waits


class _Progress(enum.Enum):
    """How far a take-off has come. It only moves on, and may skip `TIPPED`."""

    UNDRIVEN = enum.auto()  # the estimate has not yet shown that our commands reach the motors
    AT_START = enum.auto()  # it has, and the vehicle is still near the height where it did
    TIPPED = enum.auto()  # it has tipped over there, in its first attempt to climb
    AWAY = enum.auto()  # it has left that height


class TakeOff:
    """Follows a vehicle that is asked to climb from the ground, and pushes.

    It `is_stuck` from then until it has risen. It `has_tipped` if it tilts too far before it is
    clear of the ground, where thrust would make it cartwheel. Either has its motors cut, and a fall
    then shows that it was in the air. A height that froze during a climb does not count as stuck.
    """

    def __init__(self, hover_thrusts: Sequence[float], speed_limit: float | None) -> None:
        self._pushing = [TAKE_OFF.push * thrust for thrust in hover_thrusts]
        # A vehicle that is told to be very slow is given the time of four such rises.
        self._rise = min(TAKE_OFF.rise, (speed_limit or math.inf) * TAKE_OFF.lift_off_time / 4)
        self._start_height = math.nan
        self._first_attempt = math.inf  # when it began, s
        self._attempt_height: float | None = None  # at which the present one began
        self._progress = _Progress.UNDRIVEN
        self._has_fallen = False

    @property
    def was_driven(self) -> bool:
        return self._progress is not _Progress.UNDRIVEN

    @property
    def has_tipped(self) -> bool:
        return self._progress is _Progress.TIPPED

    @property
    def is_stuck(self) -> bool:
        return self._attempt_height is not None

    @property
    def has_trouble(self) -> bool:
        return self.is_stuck or self.has_tipped

    def update(
        self,
        now: float,
        state: Sequence[float],
        detector: LandDetector,
        has_ground: bool,
        goal: float | None,
        motors_cut: bool,
    ) -> None:
        """`goal` is the height that it is asked for, and None once it is landing.

        With no known ground, it can only be on the ground for as long as it stays where it began.
        """
        height = state[HEIGHT]
        # A fall after a cut bars another cut, until the vehicle climbs away or rests on the ground.
        self._has_fallen |= self.has_trouble and motors_cut and detector.is_falling
        self._move_on(now, state, detector.is_tipped)
        low = detector.is_near if has_ground else self._progress is not _Progress.AWAY
        self._has_fallen &= low and detector.stage < Stage.UNLOADED

        has_hung = detector.freeze.is_frozen and state[CLIMB] > LAND_DETECTOR.take_off_climb
        if self._has_fallen or has_hung or not low:
            self._attempt_height = None
        elif self._attempt_height is None:
            asked = goal is not None and goal > height + TAKE_OFF.rise
            if asked and sum(state[MOTORS]) > sum(self._pushing) and not detector.is_tipped:
                self._attempt_height = height
                self._first_attempt = min(self._first_attempt, now)
        elif not motors_cut:
            withdrawn = goal is not None and goal <= height + TAKE_OFF.rise / 2
            if withdrawn or abs(height - self._attempt_height) > self._rise:
                self._attempt_height = None

    def _move_on(self, now: float, state: Sequence[float], is_tipped: bool) -> None:
        takes_off = 0 <= now - self._first_attempt <= TAKE_OFF.lift_off_time
        if self._progress is _Progress.UNDRIVEN:
            if any(map(float.__gt__, state[MOTORS], self._pushing)):
                self._progress, self._start_height = _Progress.AT_START, state[HEIGHT]
        elif abs(state[HEIGHT] - self._start_height) > LAND_DETECTOR.near_ground:
            self._progress = _Progress.AWAY
        elif self._progress is _Progress.AT_START and is_tipped and takes_off:
            self._progress = _Progress.TIPPED
