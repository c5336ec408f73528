"""Telling the ground from still air, by feel.

A descent that stops near the ground proves nothing: an updraught stops it too. But the air pushes
the same whatever the motors do, and the ground takes up what they let go. So it presses down,
then cuts the motors, and has landed only if it stays still through a large change of thrust.
"""

import math
from dataclasses import dataclass

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.airframe import FORCE, MOTORS, Airframe
from jmls_mpc_ros.vehicles.multirotor.walls import GROUND_ERROR
from jmls_mpc_ros.vehicles.rigid_state import CLIMB, HEIGHT, YAW_RATE

_SETTING_OFF = 1.0  # s that a descent gets to begin, and half of it to begin again
_STOPPED = 0.5  # as a share of the speed of descent
_PRESSING = 4.0  # m/s^2 by which the descent asked for then grows
_EASED, _LONGEST_PRESS = 0.3, 0.5  # the share of the weight let go, or else s, before the cut
# Under thrust, a spinning vehicle rolls up onto one foot, so it is cut at once: rad/s, and s.
_ROLLING_SPIN, _SHORTEST_PRESS = 4.0, 0.03
# A vehicle that rocks on its feet also drops, but by less than a free one would.
_LIKE_FREE_FALL = 0.7
_STILL, _FALLING = 0.2, 0.45  # m/s
_SETTLING = (0.05, 0.2)  # how far it may move meanwhile: m, and in arms
_PROOF = 0.25  # the change of thrust that it must sit through, as a share of the weight
_PROOF_TIME = 0.3  # s of stillness after that


@dataclass
class _Stop:
    """The evidence since a descent stopped."""

    time: float
    height: float
    push: float  # what bore it besides the rotors, as a share of the weight
    free_climb: float  # m/s that it would have by now, in the air
    most_lift: float = 0.0
    cut: bool = False
    lifting_since: float | None = None
    still_since: float = math.inf


class Touchdown:
    def __init__(self, airframe: Airframe, ground: float, now: float) -> None:
        self._airframe, self._highest_ground = airframe, ground + 1.3 * GROUND_ERROR
        self._lift = airframe.wrench_per_thrust[:, 2] / airframe.weight
        self._settling = _SETTLING[0] + _SETTLING[1] * np.hypot(*airframe.positions.T[:2]).max()
        self._ready_at, self._last = now + _SETTING_OFF, (now, math.nan, math.nan)
        self._stop: _Stop | None = None
        self.landed = False

    @property
    def pressure(self) -> float:
        """m/s to add to the descent."""
        return 0.0 if self._stop is None else _PRESSING * (self._last[0] - self._stop.time)

    def doubt(self) -> None:
        """Forget the evidence so far."""
        if self._stop is not None and self._stop.cut:
            self._ready_at = self._last[0] + _SETTING_OFF / 2
        self._stop = None

    def feel(self, now: float, state: Array, mode: int, sink: float) -> Array | None:
        """The thrusts to give in place of a plan's, if any."""
        airframe, stop = self._airframe, self._stop
        height, climb, lift = state[HEIGHT], state[CLIMB], float(self._lift[mode] @ state[MOTORS])
        (before, *last), self._last = self._last, (now, height, climb)
        stopped = abs(climb) < _STOPPED * sink and height < self._highest_ground
        if stop is None:
            if stopped and now >= self._ready_at:
                self._stop = _Stop(now, height, state[FORCE][2] / airframe.weight, climb, lift)
            return None
        stop.free_climb += (now - before) * airframe.gravity * (lift + stop.push - 1)
        stop.most_lift = max(stop.most_lift, lift)
        falling = climb < max(-_FALLING, min(-_STILL, _LIKE_FREE_FALL * stop.free_climb))
        moved = falling or climb > _FALLING or abs(height - stop.height) > self._settling
        if moved or last == [height, climb] or not (stopped or stop.cut):
            self.doubt()
            return None
        pressed = now - stop.time
        stop.cut |= pressed > (
            _SHORTEST_PRESS if abs(state[YAW_RATE]) > _ROLLING_SPIN else _LONGEST_PRESS
        )
        stop.cut |= stop.most_lift - lift > _EASED
        return self._probe(stop, now, mode, lift, abs(climb) < _STILL) if stop.cut else None

    def _probe(self, stop: _Stop, now: float, mode: int, lift: float, still: bool) -> Array:
        idle, per_thrust = self._airframe.idle, self._lift[mode]
        if stop.most_lift < per_thrust @ idle + 1.2 * _PROOF:
            stop.lifting_since = now
        if stop.lifting_since is not None and now - stop.lifting_since < _PROOF_TIME:
            # There is too little thrust to cut, so it must first sit through some more.
            return np.minimum(idle + 1.5 * _PROOF / per_thrust.sum(), self._airframe.thrust_max)
        proving = still and stop.most_lift - lift > _PROOF
        stop.still_since = min(stop.still_since, now) if proving else math.inf
        self.landed = now - stop.still_since > _PROOF_TIME
        return idle
