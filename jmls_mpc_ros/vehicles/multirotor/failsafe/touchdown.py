"""Telling the ground from still air, by feel.

A descent that stops near the ground proves nothing: an updraught stops it too. But the air pushes
the same whatever the motors do, and the ground takes up what they let go. So it presses down,
then cuts the motors, and has landed only if it stays still through a large change of thrust.
"""

import math
from dataclasses import dataclass

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.failsafe.arrival import Arrival
from jmls_mpc_ros.vehicles.multirotor.failsafe.descent_envelope import GROUND_ERROR
from jmls_mpc_ros.vehicles.multirotor.failsafe.impact import Impact
from jmls_mpc_ros.vehicles.multirotor.model.airframe import MOTORS, Airframe
from jmls_mpc_ros.vehicles.multirotor.model.hover import Hover
from jmls_mpc_ros.vehicles.rigid_state import CLIMB, HEIGHT, PITCH, RATES, ROLL, YAW_RATE

_SETTING_OFF, _SETTING_OFF_AGAIN = 1.0, 0.25  # s that a descent gets to begin
_STOPPED, _LEAST_GIVE = 0.165, 0.07  # m/s
_LEAST_PACE = 0.3  # below this, a stop cannot be told from the descent
_PRESSING, _MOST_PRESSURE = 4.0, 2.0  # m/s^2 by which the descent asked for then grows, and m/s
# The cut comes once this share of the weight is let go, or is found to be let go already.
_EASED, _LIGHT, _LIGHT_TIME = 0.3, 0.5, 0.3
_WITHHELD = 0.2  # m/s of fall that the first must have been seen not to cause
# Under thrust, a spinning vehicle rolls up onto one foot, so it is cut on arrival: rad/s, and s.
_ROLLING_SPIN, _SHORTEST_PRESS = 4.0, 0.03
_ROCKING = 2.0  # rad/s in roll and pitch; it is fighting the ground, and would rock ever harder
# m/s. One that stands tilted on a foot drops onto the others, at up to sqrt(g arm tilt).
_STILL, _FASTEST_ROCKING = 0.2, 0.7
_SETTLING = 0.08  # m that it may move besides
_PROOF = 0.15  # the change of thrust that it must sit through, as a share of the weight
_PROOF_TIME, _CREEP = 0.3, 0.025  # s of stillness after that, and m that it may sink meanwhile
_SAME_PLACE = 0.04  # m
_LONGEST_SILENCE = 0.25  # s of a repeated estimate


@dataclass
class _Stop:
    """The evidence since a descent stopped."""

    time: float
    height: float
    most_lift: float  # as a share of the weight
    climb: float  # the last
    eased: float = 0.0  # the share of the weight that is let go
    withheld: float = 0.0  # m/s that it would have fallen in the air, and has not
    most_tilt: float = 0.0
    thrusts: Array | None = None  # since the cut
    lifting_since: float = -math.inf
    still_since: float = math.inf
    crept: float = 0.0

    def add(self, lift: float, climb: float, tilt: float, free_fall: float) -> None:
        """`free_fall` is the speed that gravity alone has added since the last time."""
        self.most_lift, self.most_tilt = max(self.most_lift, lift), max(self.most_tilt, tilt)
        # Thrust beyond the weight was only braking, and is let go in the air too.
        self.eased = min(self.most_lift, 1.0) - lift
        withheld = self.withheld + self.eased * free_fall + climb - self.climb
        self.withheld, self.climb = withheld if self.eased > _PROOF else 0.0, climb


class Touchdown:
    def __init__(self, airframe: Airframe, ground: float, now: float) -> None:
        self._airframe = airframe
        self.ground = ground
        self._arm = float(np.hypot(*airframe.positions.T[:2]).max())
        self._now, self._ready_at = now, now + _SETTING_OFF
        self._arrival, self._impact = Arrival(), Impact(airframe.gravity)
        self._stop: _Stop | None = None
        self._stood = (math.inf, 0.0)  # a height that it has kept, and the most lift there
        self.landed = False

    @property
    def frozen(self) -> bool:
        return self._arrival.silence > _LONGEST_SILENCE

    @property
    def suspected(self) -> bool:
        return self._stop is not None or self._impact.struck

    @property
    def pressure(self) -> float:
        """m/s to add to the descent."""
        pressed = 0.0 if self._stop is None else self._now - self._stop.time
        return min(_PRESSING * pressed, _MOST_PRESSURE)

    def may_be_down(self, state: Array) -> bool:
        return state.item(HEIGHT) < self.ground + 1.3 * GROUND_ERROR and not self.frozen

    def doubt(self) -> None:
        """Forget the evidence so far."""
        if self._stop is not None and self._stop.thrusts is not None:
            self._ready_at = self._now + _SETTING_OFF_AGAIN
        self._stop = None

    def wait(self, now: float) -> None:
        """The descent is paused."""
        self._ready_at = max(self._ready_at, now + _SETTING_OFF_AGAIN)

    def feel(
        self, now: float, state: Array, hover: Hover, pace: float, may_fall: bool = False
    ) -> Array | None:
        """The thrusts to give in place of a plan's, if any.

        `pace` is the share of the usual speed at which it is free to descend. Only one that
        `may_fall`, for want of thrust, is looked at for a crash.
        """
        height, climb, lift = state[HEIGHT], state[CLIMB], float(hover.lift @ state[MOTORS])
        dt, self._now, stop = now - self._now, now, self._stop
        self._arrival.observe(dt, height, climb)
        if self.frozen:
            self.doubt()
        self._impact.observe(dt, height, climb, lift, may_fall and self.may_be_down(state))
        if self._impact.struck:
            self.landed, self._stop = self._impact.at_rest, None
            return self._airframe.idle
        if self._arrival.silence:
            return None if self._stop is None else self._stop.thrusts
        slowest = _STOPPED * min(pace, 1.0)
        most_lift = self._most_lift_here(height, lift)
        if stop is None:
            felt = (now >= self._ready_at or self._arrival.seen) and pace > _LEAST_PACE
            stopped = abs(climb) < _STOPPED and ((felt and climb > -slowest) or lift < _LIGHT)
            # Beside a sloping wall it may not press, and settles onto the ground only slowly.
            settled = pace <= _LEAST_PACE and min(most_lift, 1.0) - lift > _EASED
            if (stopped or settled) and self.may_be_down(state):
                self._stop = _Stop(now, height, most_lift if settled else lift, climb)
            return None
        stop.add(lift, climb, math.hypot(state[ROLL], state[PITCH]), self._airframe.gravity * dt)
        # A rebound is no cause for doubt.
        gives_way = stop.thrusts is None and climb < -max(slowest, _LEAST_GIVE)
        if gives_way or self._is_airborne(stop, height, climb):
            self.doubt()
            return None
        upset = abs(state[YAW_RATE]) > _ROLLING_SPIN or math.hypot(*state[RATES][:2]) > _ROCKING
        upset = upset and pace >= 1  # a slow arrival is too faint to act on
        if stop.thrusts is not None or self._is_time_to_cut(stop, lift, upset):
            stop.crept = 0.0 if stop.still_since == math.inf else stop.crept + climb * dt
            still = abs(climb) < _STILL and abs(stop.crept) < _CREEP
            stop.thrusts = self._probe(stop, hover, lift, still)
        return stop.thrusts

    def _most_lift_here(self, height: float, lift: float) -> float:
        kept, most = self._stood
        stays = abs(height - kept) < _SAME_PLACE
        self._stood = (kept, max(most, lift)) if stays else (height, lift)
        return self._stood[1]

    def _is_airborne(self, stop: _Stop, height: float, climb: float) -> bool:
        drop = self._arm * stop.most_tilt
        rocking = min(max(math.sqrt(self._airframe.gravity * drop), _STILL), _FASTEST_ROCKING)
        return abs(climb) > rocking or abs(height - stop.height) > _SETTLING + drop

    def _is_time_to_cut(self, stop: _Stop, lift: float, upset: bool) -> bool:
        """Never on time alone: a barrier stops a descent too, and then the thrust stays."""
        pressed = self._now - stop.time
        rolling = upset and self._arrival.seen and pressed > _SHORTEST_PRESS
        light = lift < _LIGHT and pressed > _LIGHT_TIME
        return rolling or light or (stop.eased > _EASED and stop.withheld > _WITHHELD)

    def _probe(self, stop: _Stop, hover: Hover, lift: float, still: bool) -> Array:
        idle, per_thrust, now = self._airframe.idle, hover.lift, self._now
        if stop.most_lift < per_thrust @ idle + 1.2 * _PROOF:
            stop.lifting_since = now
        if now - stop.lifting_since < _PROOF_TIME:
            # There is too little thrust to cut, so it must first sit through some more.
            level = np.maximum(hover.trim.thrusts - idle, 0.0)
            return idle + level * min(1.5 * _PROOF / max(float(per_thrust @ level), 1e-9), 1.0)
        proving = still and stop.most_lift - lift > _PROOF
        stop.still_since = min(stop.still_since, now) if proving else math.inf
        self.landed = now - stop.still_since > _PROOF_TIME
        return idle
