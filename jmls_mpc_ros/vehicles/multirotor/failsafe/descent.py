"""The way down: where to, and how fast."""

import math
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.hysteresis import Hysteresis
from jmls_mpc_ros.vehicles.multirotor.control.set_point_limiter import CRUISE_SHARE
from jmls_mpc_ros.vehicles.multirotor.failsafe.descent_envelope import DescentEnvelope
from jmls_mpc_ros.vehicles.multirotor.failsafe.land_detector import LandDetector
from jmls_mpc_ros.vehicles.multirotor.failsafe.margins import UPWARD_FORCE
from jmls_mpc_ros.vehicles.multirotor.failsafe.parameters import (
    DESCENT,
    GROUND_ERROR,
    LAND_DETECTOR,
)
from jmls_mpc_ros.vehicles.multirotor.failsafe.touchdown import Touchdown
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe
from jmls_mpc_ros.vehicles.multirotor.model.hover import Hover
from jmls_mpc_ros.vehicles.rigid_state import CLIMB, HEIGHT, VELOCITY


class CandidateSite(NamedTuple):
    """Where obstacles would let it land, if it had to now."""

    ground: float | None  # as `landing.ground`, where a floor is seen
    detour: float  # m from where it would stop


class Clearing(NamedTuple):
    """Where obstacles let it land."""

    place: Array | None  # x and y; None while there is nowhere
    ground: float | None  # as `landing.ground`, where a floor is seen
    fastest_sink: float  # m/s
    in_vain: bool = False  # it has looked, and found no place
    rough: bool = False  # the place is the best of a floor that is nowhere clear


def fast_sink(speed_limit: float | None) -> float:
    """The speed of a descent far above the ground, m/s."""
    return min(DESCENT.fast_sink, CRUISE_SHARE * (speed_limit or math.inf))


def time_to_land(height: float, stated: float, fast: float, site: CandidateSite | None) -> float:
    """At worst, in s. `stated` is `landing.ground`, and there is no `site` without obstacles."""
    slow = min(DESCENT.slow_sink, fast)
    responses = 3 * DESCENT.response_time  # to stop, to set off, and to brake
    if site is None:
        return responses + max(height - stated, 0.0) / fast + 2 * GROUND_ERROR / slow
    if site.ground is None:  # it sees no floor, and feels its way down
        blind = min(DESCENT.hurried_sink, fast)
        return responses + (max(height - stated, 0.0) + GROUND_ERROR) / blind
    brisk = max(height - site.ground - GROUND_ERROR, 0.0) + site.detour / DESCENT.detour_share
    return responses + brisk / fast + GROUND_ERROR / slow


class Descent:
    """Stops the vehicle over a spot, and sinks there at the speed from which it can still brake:

        sink = min(sqrt(slow^2 + 2 a d), fast)

    Here d is the height above where the ground may first be, and a is a share of the spare thrust.
    While `sink` is 0, the `reference` has the height to hold. With nowhere to land there is no
    reference, and the vehicle goes on as it is told.

    A height that is frozen near the ground can never prove it. So the vehicle is then asked to sink
    ever faster, and `is_let_down` once it must have arrived.
    """

    def __init__(
        self, airframe: Airframe, envelope: DescentEnvelope, fast: float, state: Array
    ) -> None:
        self._airframe, self._envelope = airframe, envelope
        self._floor = envelope.ground  # as `landing.ground`, or what a cloud shows of it
        self._fast = fast
        self._slow = min(DESCENT.slow_sink, fast)
        self._touchdown = Touchdown(airframe.idle)
        self._letting_down = Hysteresis(DESCENT.let_down_time)
        self._frozen_height = math.nan  # m; news of the climb alone does not end a let-down
        self.is_let_down = False
        self._clearing = Clearing(None, None, math.inf)
        stopping = (DESCENT.response_time + _ground_speed(state) / DESCENT.stopping) / 2  # s
        self._spot = envelope.spot(state[:2] + stopping * state[VELOCITY][:2])
        self.reference: Array | None = self._spot
        self.sink = self._slow

    @property
    def ground(self) -> float:
        """The highest that the estimate may put the floor, m."""
        return self._floor + self._envelope.height_error

    def take(self, envelope: DescentEnvelope) -> None:
        """The walls have moved."""
        self._envelope = envelope
        self._spot = envelope.spot(self._spot[:2])

    def keep_to(self, clearing: Clearing) -> None:
        if clearing.place is not None and clearing.place is not self._clearing.place:
            self._spot = np.append(clearing.place, self._spot[HEIGHT])
        if not self._touchdown.is_under_way:
            self._floor = self._envelope.ground if clearing.ground is None else clearing.ground
        self._clearing = clearing

    def hurry(self) -> None:
        self._slow = min(DESCENT.hurried_sink, self._fast)

    def step(
        self, now: float, state: Array, detector: LandDetector, hover: Hover, lift: float
    ) -> Array | None:
        """Sets `sink` and `reference`. Gives the thrusts to use in place of a plan's, if any."""
        touchdown, height = self._touchdown, state[HEIGHT] - self.ground
        is_at_ground = height <= 0 < self._clearing.fastest_sink
        thrusts = touchdown.step(
            now, state.tolist(), detector, hover, lift, self.sink, is_at_ground
        )
        # It never leans on a barrier, which would feel like the ground.
        free = min(self._envelope.fastest_sink(state[:3]), self._clearing.fastest_sink)
        most = DESCENT.barrier_share * max(free, 0.0)
        drift = DESCENT.drift + DESCENT.drift_per_height * max(height - GROUND_ERROR, 0.0)
        drifts = _ground_speed(state) > min(drift, DESCENT.most_drift)

        if detector.freeze.is_frozen:
            self._frozen_height = state[HEIGHT]
        can_sink = most > DESCENT.barred_sink and state[CLIMB] < LAND_DETECTOR.rest_speed
        is_blind = detector.is_near and state[HEIGHT] == self._frozen_height
        self.is_let_down = self._letting_down.update(now, is_blind and can_sink)

        if detector.freeze.is_frozen:  # to mend all of an error that cannot change would be a dive
            more = DESCENT.let_down_sink * self._letting_down.held / DESCENT.let_down_time
            sink = min(max(-state[CLIMB], 0.0) + more, self._fast)
        elif (drifts or self._clearing.fastest_sink <= 0) and not touchdown.is_under_way:
            sink = 0.0
        else:
            sink = min(self._braked_sink(state, hover, height) + touchdown.pressure, most)
        self._aim(state, sink)
        return thrusts

    def trouble(self, state: Array, detector: LandDetector) -> str:
        """What holds the landing up, for the user."""
        envelope, height, lowest = self._envelope, state[HEIGHT], self._spot[HEIGHT]
        if detector.freeze.is_frozen:
            return "the estimate of height is frozen"
        if self._clearing.in_vain:
            return "there is no clear floor within reach; steer it to one"
        if self._clearing.rough:
            return "there is no clear floor within reach, so it takes rough ground"
        if self._clearing.ground is not None or self._has_nowhere:
            return ""
        if height < self._floor - 2 * GROUND_ERROR - envelope.height_error:
            return "there is no ground yet, far below landing.ground"
        if lowest > self._floor and height < lowest + DESCENT.closed_height:
            return "the walls close above landing.ground"
        if envelope.fastest_sink(state[:3]) < DESCENT.barred_sink:
            return "a wall bars its way down"
        return ""

    @property
    def _has_nowhere(self) -> bool:
        return self._clearing.place is None and not self._clearing.fastest_sink

    def _aim(self, state: Array, sink: float) -> None:
        if self._has_nowhere:
            self.reference = None
        elif sink:
            self.reference = self._spot
        else:  # it holds the height at which it paused
            held = state if self.sink or self.reference is None else self.reference
            self.reference = np.append(self._spot[:2], held[HEIGHT])
        self.sink = sink

    def _braked_sink(self, state: Array, hover: Hover, height: float) -> float:
        airframe = self._airframe
        spare = airframe.gravity * hover.thrust_margin + state[UPWARD_FORCE] / airframe.mass
        braking = max(DESCENT.braking_share * spare, DESCENT.least_braking)
        braking = min(braking, DESCENT.most_braking)
        left = height - GROUND_ERROR + DESCENT.response_time * min(state[CLIMB], 0.0)
        return min(math.sqrt(self._slow**2 + 2 * braking * max(left, 0.0)), self._fast)


def _ground_speed(state: Array) -> float:
    return math.hypot(*state[VELOCITY][:2])
