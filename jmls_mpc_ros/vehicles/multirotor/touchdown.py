"""Telling the ground from still air, by feel.

A descent that stops near the ground proves nothing: an updraught stops it too. But the air pushes
the same whatever the motors do, and the ground takes up what they let go. So it presses down,
then cuts the motors, and has landed only if it stays still through a large change of thrust.
"""

import math
from dataclasses import dataclass

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.airframe import MOTORS, Airframe
from jmls_mpc_ros.vehicles.multirotor.hover import Hover
from jmls_mpc_ros.vehicles.multirotor.walls import GROUND_ERROR
from jmls_mpc_ros.vehicles.rigid_state import CLIMB, HEIGHT, PITCH, ROLL, YAW_RATE

_SETTING_OFF, _SETTING_OFF_AGAIN = 1.0, 0.25  # s that a descent gets to begin
_STOPPED = 0.5  # as a share of the speed of descent
_PRESSING = 4.0  # m/s^2 by which the descent asked for then grows
_EASED, _LONGEST_PRESS = 0.3, 0.5  # the share of the weight let go, or else s, before the cut
# Under thrust, a spinning vehicle rolls up onto one foot, so it is cut at once: rad/s, and s.
_ROLLING_SPIN, _SHORTEST_PRESS = 4.0, 0.03
# m/s. One that stands tilted on a foot drops onto the others, at up to sqrt(g arm tilt).
_STILL, _FASTEST_ROCKING = 0.2, 0.7
_SETTLING = 0.08  # m that it may move besides
_PROOF = 0.15  # the change of thrust that it must sit through, as a share of the weight
_PROOF_TIME = 0.3  # s of stillness after that


@dataclass
class _Stop:
    """The evidence since a descent stopped."""

    time: float
    height: float
    most_lift: float  # as a share of the weight
    most_tilt: float = 0.0
    cut: bool = False
    lifting_since: float | None = None
    still_since: float = math.inf


class Touchdown:
    def __init__(self, airframe: Airframe, hovers: list[Hover], ground: float, now: float) -> None:
        self._airframe, self._highest_ground = airframe, ground + 1.3 * GROUND_ERROR
        self._hovers = hovers
        self._lift = airframe.wrench_per_thrust[:, 2] / airframe.weight
        self._arm = float(np.hypot(*airframe.positions.T[:2]).max())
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
            self._ready_at = self._last[0] + _SETTING_OFF_AGAIN
        self._stop = None

    def feel(self, now: float, state: Array, mode: int, sink: float) -> Array | None:
        """The thrusts to give in place of a plan's, if any."""
        height, climb, lift = state[HEIGHT], state[CLIMB], float(self._lift[mode] @ state[MOTORS])
        frozen, self._last = self._last[1:] == (height, climb), (now, height, climb)
        stopped, stop = abs(climb) < _STOPPED * sink and height < self._highest_ground, self._stop
        if stop is None:
            self._stop = _Stop(now, height, lift) if stopped and now >= self._ready_at else None
            return None
        stop.most_lift = max(stop.most_lift, lift)
        stop.most_tilt = max(stop.most_tilt, math.hypot(state[ROLL], state[PITCH]))
        if frozen or self._is_airborne(stop, height, climb) or not (stopped or stop.cut):
            self.doubt()
            return None
        pressed = now - stop.time
        stop.cut |= pressed > (
            _SHORTEST_PRESS if abs(state[YAW_RATE]) > _ROLLING_SPIN else _LONGEST_PRESS
        )
        stop.cut |= stop.most_lift - lift > _EASED
        return self._probe(stop, now, mode, lift, abs(climb) < _STILL) if stop.cut else None

    def _is_airborne(self, stop: _Stop, height: float, climb: float) -> bool:
        drop = self._arm * stop.most_tilt
        rocking = min(max(math.sqrt(self._airframe.gravity * drop), _STILL), _FASTEST_ROCKING)
        return abs(climb) > rocking or abs(height - stop.height) > _SETTLING + drop

    def _probe(self, stop: _Stop, now: float, mode: int, lift: float, still: bool) -> Array:
        idle, per_thrust = self._airframe.idle, self._lift[mode]
        if stop.most_lift < per_thrust @ idle + 1.2 * _PROOF:
            stop.lifting_since = now
        if stop.lifting_since is not None and now - stop.lifting_since < _PROOF_TIME:
            # There is too little thrust to cut, so it must first sit through some more.
            level = np.maximum(self._hovers[mode].trim.thrusts - idle, 0.0)
            return idle + level * min(1.5 * _PROOF / max(per_thrust @ level, 1e-9), 1.0)
        proving = still and stop.most_lift - lift > _PROOF
        stop.still_since = min(stop.still_since, now) if proving else math.inf
        self.landed = now - stop.still_since > _PROOF_TIME
        return idle
