"""Whether the vehicle lies on its side or its back."""

import math

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.rigid_state import PITCH, RATES, ROLL, VELOCITY

_UPRIGHT = math.cos(math.radians(60))
_STILL, _TUMBLING, _LASTING = 0.5, 2.0, 0.5  # m/s, rad/s, and s


class OverturnWatch:
    """In the air, no thrust at such a tilt holds it still: it would gain 4 m/s in that time."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._since: float | None = None

    def has_overturned(self, now: float, state: Array) -> bool:
        up = math.cos(state.item(ROLL)) * math.cos(state.item(PITCH))
        if up > _UPRIGHT or math.hypot(*state[VELOCITY]) > _STILL or _is_tumbling(state):
            self._since = None
            return False
        self._since = now if self._since is None else self._since
        return now - self._since > _LASTING


def _is_tumbling(state: Array) -> bool:
    return math.hypot(*state[RATES][:2]) > _TUMBLING
