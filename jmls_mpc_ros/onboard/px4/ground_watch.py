"""Whether the vehicle lies on the ground, which PX4 does not watch while we have the motors."""

import math
from collections.abc import Sequence

from jmls_mpc_ros.vehicles.rigid_state import CLIMB, HEIGHT, PITCH, ROLL, VELOCITY

# Each posture is one in which nothing in the air could stay still: the cosine of a tilt, and s.
_OVERTURNED, _OVERTURNED_TIME = math.cos(math.radians(60)), 0.4
_LEANING, _LEANING_TIME = math.cos(math.radians(35)), 1.0
_INVERTED_TIME = 2.0  # s; its estimate may then say anything, and its rotors can do no good
_LIGHT, _LIGHT_TIME = 0.5, 1.0  # the share of its weight that the rotors carry, and s
_STANDS = "it stands on the ground"
_NEAR = 1.0  # m above the highest that the ground may be
_STILL, _RESTING, _FALLING = 0.6, 1.0, 1.5  # m/s


class GroundWatch:
    """`down` says how it lies there, if it does."""

    def __init__(self) -> None:
        self._since: dict[str, float] = {}
        self._last: Sequence[float] = ()
        # One that seemed to stand, and then fell, is lighter than its scenario says.
        self._stood_at, self._floats = -math.inf, False
        self.down, self.at_rest, self.falling = "", False, False

    def observe(
        self, now: float, state: Sequence[float], lift: float, ground: float, landing: bool
    ) -> None:
        """`lift` is the commanded thrust over the weight, and `ground` the highest expected, m.

        PX4's height can drift by far more than it states, so a `landing` may end at any height.
        """
        upright, climb = math.cos(state[ROLL]) * math.cos(state[PITCH]), state[CLIMB]
        # A frozen estimate looks still, wherever the vehicle is.
        live, self._last = state != self._last, state
        still = live and math.hypot(*state[VELOCITY]) < _STILL
        low = still and state[HEIGHT] < ground + _NEAR
        postures = {
            "it is upside down": (upright < 0, _INVERTED_TIME),
            "it has overturned": (still and upright < _OVERTURNED, _OVERTURNED_TIME),
            "it has tipped over": (low and upright < _LEANING, _LEANING_TIME),
            _STANDS: (
                (low or (still and landing)) and lift * upright < _LIGHT and not self._floats,
                _LIGHT_TIME,
            ),
        }
        self._since = {
            name: self._since.get(name, now) for name, (holds, _) in postures.items() if holds
        }
        lasting = (name for name, since in self._since.items() if now - since > postures[name][1])
        self._floats |= climb < -_FALLING and now - self._stood_at < _LIGHT_TIME
        self.down = next(lasting, "")
        self._stood_at = now if self.down == _STANDS else self._stood_at
        self.at_rest = live and abs(climb) < _RESTING
        self.falling = climb < -_FALLING and upright > 0
