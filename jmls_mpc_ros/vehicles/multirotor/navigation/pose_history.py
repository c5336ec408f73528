"""Where the vehicle has lately been, to place a cloud by."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from transforms3d.axangles import axangle2mat
from transforms3d.euler import euler2mat

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.vehicles.multirotor.navigation.parameters import POSE_HISTORY
from jmls_mpc_ros.vehicles.navigator import Cloud
from jmls_mpc_ros.vehicles.rigid_state import ANGLES, POSITION, RATES, VELOCITY


class PosedCloud(NamedTuple):
    """A cloud, with the vehicle's pose at its stamp."""

    cloud: Cloud
    rotation: Array  # of the body, when the cloud was taken
    position: Array
    earlier: Array  # the vehicle's own returns are between here and there


class PoseHistory:
    """Keeps recent estimates, and gives the pose at a stamp: the nearest, moved by its twist."""

    def __init__(self, period: float) -> None:
        count = math.ceil(POSE_HISTORY.length / period)
        self._states: deque[tuple[float, Array]] = deque(maxlen=count)
        self._max_extrapolation = max(POSE_HISTORY.max_extrapolation, period)

    @property
    def position(self) -> Array | None:
        """The newest."""
        return self._states[-1][1][POSITION] if self._states else None

    def add(self, time: float, state: Array) -> None:
        self._states.append((time, state))

    def posed(self, cloud: Cloud) -> PosedCloud:
        """Raises InputError for a cloud aboard from a time that has no estimate."""
        time = self._states[-1][0] if cloud.time is None else cloud.time
        since, state = self._nearest(time)
        if cloud.origin is None:
            earlier = self._nearest(time - POSE_HISTORY.unstamped_age)[1]
            return PosedCloud(cloud, np.eye(3), state[POSITION], earlier[POSITION])
        if abs(since) > self._max_extrapolation:
            raise InputError("there is no estimate of the vehicle's pose at its stamp")
        rotation = euler2mat(*state[ANGLES], "sxyz")
        turn = since * state[RATES]
        if angle := math.hypot(*turn):
            rotation = rotation @ axangle2mat(turn, angle)
        position = state[POSITION] + since * state[VELOCITY]
        return PosedCloud(cloud, rotation, position, position)

    def _nearest(self, time: float) -> tuple[float, Array]:
        best = self._states[-1]
        for entry in reversed(self._states):
            if abs(entry[0] - time) > abs(best[0] - time):
                break
            best = entry
        return time - best[0], best[1]
