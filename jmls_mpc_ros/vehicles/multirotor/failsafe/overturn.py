"""Whether the vehicle lies on its side or its back."""

import math
from typing import NamedTuple

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.rigid_state import HEIGHT, PITCH, RATES, ROLL, VELOCITY


class OverturnParameters(NamedTuple):
    tilt: float = math.radians(60)  # to keep its height here, it would gain 17 m/s sideways each s
    rest_speed: float = 0.5  # m/s
    rest_rate: float = 2.0  # rad/s, in roll and pitch
    rest_time: float = 0.5  # s at rest beyond that tilt, in which it would gain 4 m/s in the air
    height_band: float = 0.25  # m up or down, for one whose rotors thrash it about on the ground
    band_time: float = 1.0  # s within that band; a thrown body stays in it for 0.64 s at most


PARAMETERS = OverturnParameters()


def is_tipped(state: Array) -> bool:
    return math.cos(state.item(ROLL)) * math.cos(state.item(PITCH)) < math.cos(PARAMETERS.tilt)


class OverturnWatch:
    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._resting_since = self._level_since = math.inf
        self._height = math.inf

    def has_overturned(self, now: float, state: Array) -> bool:
        if not is_tipped(state):
            self.reset()
            return False
        still = math.hypot(*state[VELOCITY]) <= PARAMETERS.rest_speed
        at_rest = still and math.hypot(*state[RATES][:2]) <= PARAMETERS.rest_rate
        self._resting_since = min(self._resting_since, now) if at_rest else math.inf
        if abs(state.item(HEIGHT) - self._height) > PARAMETERS.height_band:
            self._level_since, self._height = now, state.item(HEIGHT)
        rests = now - self._resting_since > PARAMETERS.rest_time
        return rests or now - self._level_since > PARAMETERS.band_time
