"""The way down: where to, and how fast."""

import math
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.control.set_point_limiter import CRUISE_SHARE
from jmls_mpc_ros.vehicles.multirotor.failsafe.descent_envelope import GROUND_ERROR, DescentEnvelope
from jmls_mpc_ros.vehicles.multirotor.failsafe.touchdown import Touchdown
from jmls_mpc_ros.vehicles.multirotor.model.airframe import FORCE, Airframe
from jmls_mpc_ros.vehicles.multirotor.model.hover import Hover
from jmls_mpc_ros.vehicles.rigid_state import CLIMB, HEIGHT

_FAST_SINK, _SLOW_SINK, _HURRIED_SINK = 1.2, 0.33, 0.42  # m/s; the last while a spin runs away
_RESPONSE_TIME = 0.5  # s by which the speed follows what is asked of it
_BRAKING_SHARE, _LEAST_BRAKING, _MOST_BRAKING = 0.3, 0.1, 0.8  # of the spare thrust, and m/s^2
_BARRIER_SHARE = 0.7  # of the speed that the safe set allows
_BARRED = 0.14  # m/s; a stop from less than this cannot be felt
_DETOUR_SHARE = 0.5  # of the fast sink: its mean speed across, from rest to rest
_STOPPING = 3.0  # m/s^2, along the ground
# It sinks only while its speed over the ground is under this: m/s, more per m of height, and most.
_DRIFT, _DRIFT_PER_HEIGHT, _MOST_DRIFT = 0.35, 1.0, 1.5


def fast_sink(speed_limit: float | None) -> float:
    return min(_FAST_SINK, CRUISE_SHARE * (speed_limit or math.inf))


class CandidateSite(NamedTuple):
    """Where obstacles would let it land."""

    ground: float | None  # as `landing.ground`, where a floor is seen
    detour: float  # m from where it would stop


def time_to_land(
    height: float, stated: float, fast: float, prospect: CandidateSite | None
) -> float:
    """At worst. `stated` is `landing.ground`, and there is no `prospect` without obstacles."""
    slow, answering = min(_SLOW_SINK, fast), 3 * _RESPONSE_TIME
    if prospect is None:
        return answering + max(height - stated, 0.0) / fast + 2 * GROUND_ERROR / slow
    if prospect.ground is None:  # it feels its way down
        return answering + (max(height - stated, 0.0) + GROUND_ERROR) / min(_HURRIED_SINK, fast)
    brisk = max(height - prospect.ground - GROUND_ERROR, 0.0) + prospect.detour / _DETOUR_SHARE
    return answering + brisk / fast + GROUND_ERROR / slow


class Clearing(NamedTuple):
    """Where obstacles let it land."""

    place: Array | None  # x and y; None while there is nowhere
    ground: float | None  # as `landing.ground`, where a floor is seen
    fastest_sink: float
    in_vain: bool = False  # it has looked, and found no place
    rough: bool = False


class Descent:
    """`sink` is the speed to descend at. While that is 0, the reference has the height to hold.

    With nowhere to land there is no reference, and the vehicle goes on as it is told.
    """

    def __init__(
        self,
        airframe: Airframe,
        way: DescentEnvelope,
        fast: float,
        now: float,
        state: Array,
    ) -> None:
        self._airframe, self._way, self._ground = airframe, way, way.ground
        self._fast, self._slow = fast, min(_SLOW_SINK, fast)
        self.touchdown = Touchdown(airframe, way.ground + way.height_error, now)
        stopping = (_RESPONSE_TIME + math.hypot(*state[6:8]) / _STOPPING) / 2
        self._spot = way.spot(state[:2] + stopping * state[6:8])
        self.reference: Array | None = self._spot
        self.sink, self._clearing = self._slow, Clearing(None, None, math.inf)

    def take(self, way: DescentEnvelope) -> None:
        self._way, self._spot = way, way.spot(self._spot[:2])
        self.touchdown.ground = self._ground + way.height_error

    def keep_to(self, clearing: Clearing) -> None:
        if clearing.place is not None and clearing.place is not self._clearing.place:
            self._spot = np.append(clearing.place, self._spot[HEIGHT])
        if not self.touchdown.suspected:
            self._ground = self._way.ground if clearing.ground is None else clearing.ground
            self.touchdown.ground = self._ground + self._way.height_error
        self._clearing = clearing

    @property
    def _has_nowhere(self) -> bool:
        return self._clearing.place is None and not self._clearing.fastest_sink

    def hurry(self) -> None:
        self._slow = min(_HURRIED_SINK, self._fast)

    def step(self, now: float, state: Array, hover: Hover, may_fall: bool) -> Array | None:
        """The thrusts to give in place of a plan's, if any."""
        touchdown, height = self.touchdown, state[HEIGHT] - self.touchdown.ground
        # It never leans on a barrier, which would feel like the ground.
        free = min(self._way.fastest_sink(state[:3]), self._clearing.fastest_sink)
        most = _BARRIER_SHARE * max(free, 0.0)
        thrusts = touchdown.feel(now, state, hover, min(most, self._slow) / _SLOW_SINK, may_fall)
        allowed = min(_DRIFT + _DRIFT_PER_HEIGHT * max(height - GROUND_ERROR, 0.0), _MOST_DRIFT)
        barred = self._clearing.fastest_sink <= 0
        if touchdown.frozen:  # to mend an error that cannot change would be a dive
            self._hold_or_sink(state, min(max(-state[CLIMB], 0.0), self._fast))
        elif not touchdown.suspected and (math.hypot(*state[6:8]) > allowed or barred):
            self._hold_or_sink(state, 0.0)
            touchdown.wait(now)
        else:
            sink = self._braked_sink(state, hover, height) + touchdown.pressure
            self._hold_or_sink(state, min(sink, most))
        if self._has_nowhere:
            self.reference = None
        return thrusts

    def trouble(self, state: Array) -> str:
        if self.touchdown.frozen:
            return "the estimate of height is frozen"
        if self._clearing.in_vain:
            return "there is no clear floor within reach; steer it to one"
        if self._clearing.rough:
            return "there is no clear floor within reach, so it takes rough ground"
        if self._clearing.ground is not None or self._has_nowhere:
            return ""
        if state[HEIGHT] < self._ground - 2 * GROUND_ERROR - self._way.height_error:
            return "there is no ground yet, far below landing.ground"
        blocked = self._spot[HEIGHT] > self._ground and state[HEIGHT] < self._spot[HEIGHT] + 0.3
        if blocked:
            return "the walls close above landing.ground"
        return "a wall bars its way down" * (self._way.fastest_sink(state[:3]) < _BARRED)

    def _hold_or_sink(self, state: Array, sink: float) -> None:
        if sink:
            self.reference = self._spot
        else:
            held = state if self.sink or self.reference is None else self.reference
            self.reference = np.append(self._spot[:2], held[HEIGHT])
        self.sink = sink

    def _braked_sink(self, state: Array, hover: Hover, height: float) -> float:
        """The speed from which it can brake to a slow one, by where the ground may first be."""
        airframe, margin = self._airframe, hover.thrust_margin
        spare = airframe.gravity * margin + state[FORCE][2] / airframe.mass
        braking = min(max(_BRAKING_SHARE * spare, _LEAST_BRAKING), _MOST_BRAKING)
        left = height - GROUND_ERROR + _RESPONSE_TIME * min(state[CLIMB], 0.0)
        return min(math.sqrt(self._slow**2 + 2 * braking * max(left, 0.0)), self._fast)
