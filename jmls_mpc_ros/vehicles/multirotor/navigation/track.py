"""Where the vehicle has lately been, to place a cloud by."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from transforms3d.axangles import axangle2mat
from transforms3d.euler import euler2mat

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.vehicles.navigator import Cloud
from jmls_mpc_ros.vehicles.rigid_state import ANGLES, POSITION, RATES, VELOCITY

_MEMORY, _LONGEST_GUESS = 2.0, 0.1  # s
_UNSTAMPED = 0.2  # s before it came, in which a cloud in the world may have seen the vehicle


class Sighting(NamedTuple):
    cloud: Cloud
    rotation: Array  # of the body, when the cloud was taken
    position: Array
    earlier: Array  # the vehicle's own returns are between here and there


class Track:
    def __init__(self, period: float) -> None:
        self._states: deque[tuple[float, Array]] = deque(maxlen=math.ceil(_MEMORY / period))
        self._longest_guess = max(_LONGEST_GUESS, period)

    @property
    def position(self) -> Array | None:
        """The newest."""
        return self._states[-1][1][POSITION] if self._states else None

    def add(self, time: float, state: Array) -> None:
        self._states.append((time, state))

    def sighting(self, cloud: Cloud) -> Sighting:
        """Raises InputError for a cloud aboard from a time that has no estimate."""
        time = self._states[-1][0] if cloud.time is None else cloud.time
        since, state = self._nearest(time)
        if cloud.origin is None:
            earlier = self._nearest(time - _UNSTAMPED)[1]
            return Sighting(cloud, np.eye(3), state[POSITION], earlier[POSITION])
        if abs(since) > self._longest_guess:
            raise InputError("there is no estimate of the vehicle's pose at its stamp")
        rotation, turn = euler2mat(*state[ANGLES], "sxyz"), since * state[RATES]
        if angle := math.hypot(*turn):
            rotation = rotation @ axangle2mat(turn, angle)
        position = state[POSITION] + since * state[VELOCITY]
        return Sighting(cloud, rotation, position, position)

    def _nearest(self, time: float) -> tuple[float, Array]:
        best = self._states[-1]
        for entry in reversed(self._states):
            if abs(entry[0] - time) > abs(best[0] - time):
                break
            best = entry
        return time - best[0], best[1]
