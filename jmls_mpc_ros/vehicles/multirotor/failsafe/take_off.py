"""Keeping the motors off on the ground: before a take-off, and after one that has failed."""

import math
from collections import deque
from typing import NamedTuple

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.failsafe.overturn import is_tipped
from jmls_mpc_ros.vehicles.multirotor.model.airframe import MOTORS
from jmls_mpc_ros.vehicles.rigid_state import CLIMB, HEIGHT, VELOCITY


class TakeOffParameters(NamedTuple):
    near_ground: float = 0.75  # m; one and a half times the error that `landing.ground` may have
    rest_speed: float = 0.5  # m/s; a vehicle that is first seen faster than this is flying
    fall_window: float = 0.3  # s within which a fall must gain the following speed and distance
    fall_speed: float = 1.2  # m/s; 0.4 g over that window, which no careful hand gives
    fall_distance: float = 0.1  # m; so that a glitch of the velocity alone is no fall
    push: float = 1.02  # of the hover thrust, which an estimator with no commands assumes exactly
    rise: float = 0.2  # m; more than a vehicle gains by tipping onto two feet
    lift_off_time: float = 4.0  # s to gain that; ESCs may take half of it to spin up
    proof_time: float = 0.5  # s without a fall, with the motors cut, that prove the ground


PARAMETERS = TakeOffParameters()


class FallWatch:
    """Whether a vehicle whose motors are cut is falling, and so was not on the ground."""

    def __init__(self) -> None:
        self._recent: deque[tuple[float, float, float]] = deque()  # time, height and climb

    def is_falling(self, now: float, state: Array) -> bool:
        height, climb = state.item(HEIGHT), state.item(CLIMB)
        self._recent.append((now, height, climb))
        while len(self._recent) > 2 and self._recent[0][0] < now - PARAMETERS.fall_window:
            self._recent.popleft()
        return any(
            was_at - height > PARAMETERS.fall_distance
            and min(climbed, 0.0) - climb > PARAMETERS.fall_speed
            for _, was_at, climbed in self._recent
        )


class LiftOffWatch:
    """Notices a vehicle that is asked to climb from the ground, pushes, and does not get away.

    One that does not rise has its motors cut. If it then falls, it was in the air after all, and
    flies on unwatched. One that tips over before it is clear of the ground cannot recover, and
    would cartwheel under thrust, so it `has_overturned` at once.
    """

    def __init__(self, hover_thrusts: Array, speed_limit: float | None) -> None:
        self._pushing = PARAMETERS.push * hover_thrusts
        # A vehicle that is told to be very slow is given the time of four such rises.
        self._rise = min(PARAMETERS.rise, (speed_limit or math.inf) * PARAMETERS.lift_off_time / 4)
        self._start_height, self._has_left_start = math.nan, False
        self._first_attempt = math.inf  # when it began, s
        self._attempt: tuple[float, float] | None = None  # its time and height at the start
        self._fall, self._has_fallen = FallWatch(), False
        self.was_driven = False  # the estimate has shown that our commands reach the motors
        self.cuts_motors = self.has_failed = self.has_overturned = False

    def observe(self, now: float, state: Array, goal: float | None, ground: float | None) -> None:
        """`goal` is the height that it is asked for, and None once it is landing.

        With no `ground`, it can only be on the ground for as long as it stays where it began.
        """
        height = state.item(HEIGHT)
        if not self.was_driven:
            self._start_height = height
            self.was_driven = bool((state[MOTORS] > self._pushing).any())
        self._has_left_start |= abs(height - self._start_height) > PARAMETERS.near_ground
        self._has_fallen |= self.cuts_motors and self._fall.is_falling(now, state)
        low = (
            not self._has_left_start if ground is None else height < ground + PARAMETERS.near_ground
        )
        if low and not self._has_fallen:
            self._follow_attempt(now, state, goal)
        else:
            self._attempt = None
        lasted = 0.0 if self._attempt is None else now - self._attempt[0]
        self.cuts_motors = lasted > PARAMETERS.lift_off_time
        self.has_failed = lasted > PARAMETERS.lift_off_time + PARAMETERS.proof_time
        takes_off = 0 <= now - self._first_attempt <= PARAMETERS.lift_off_time
        self.has_overturned = takes_off and not self._has_left_start and is_tipped(state)

    def _follow_attempt(self, now: float, state: Array, goal: float | None) -> None:
        """An attempt lasts until the vehicle has moved, or is nearly as high as it is asked."""
        height = state.item(HEIGHT)
        if self._attempt is None:
            asked = goal is not None and goal > height + PARAMETERS.rise
            if asked and state[MOTORS].sum() > self._pushing.sum() and not is_tipped(state):
                self._attempt, self._first_attempt = (now, height), min(self._first_attempt, now)
        elif not self.cuts_motors:
            withdrawn = goal is not None and goal <= height + PARAMETERS.rise / 2
            if withdrawn or abs(height - self._attempt[1]) > self._rise:
                self._attempt = None


class Standby:
    """Whether a vehicle that has had no command yet stands on the ground, and so waits for one.

    Only a fall ends that unasked, so that carrying it about does not start its motors.
    """

    def __init__(self) -> None:
        self._fall = FallWatch()
        self._waits: bool | None = None

    def end(self) -> None:
        self._waits = False

    def waits(self, now: float, state: Array, ground: float | None, goal: float) -> bool:
        """With no `ground`, it is taken to be at z = 0, where odometry starts.

        That does not hold for a scenario whose own `goal` height is below there.
        """
        if self._waits is None:
            height, near = state.item(HEIGHT), PARAMETERS.near_ground
            low = (abs(height) < near and goal >= 0) if ground is None else height < ground + near
            self._waits = low and math.hypot(*state[VELOCITY]) < PARAMETERS.rest_speed
        self._waits = self._waits and not self._fall.is_falling(now, state)
        return self._waits
