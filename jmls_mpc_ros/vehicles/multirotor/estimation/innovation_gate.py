"""Which values of a measurement are no news, and which no motion could explain."""

import math
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.estimation.hypotheses import UNKNOWN_ACCELERATIONS
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe
from jmls_mpc_ros.vehicles.rigid_state import RIGID_BODY, VELOCITY, YAW, YAW_RATE

_GROUPS = range(0, RIGID_BODY, 3)  # position, angles, velocity and rates
_LONGEST_RECKONING = 0.5  # s that the model stands in for a frozen group
_LONGEST_UNFIXED = 2.0  # s that a live velocity stands in for a frozen position
_LONGEST_HOLD = 0.11  # s of frozen rates, beyond which a knock may hide in them
_DEVIATIONS = 7.0
# A value that is wild for more samples than this has jumped. Only a speed can do so in truth.
_PATIENCE = [2] * 6 + [1] * 6
JOLT = 8.0  # m/s^2, a hard one's. A velocity that is noisier than this leaves none to be seen.
_JOLTED, _LONGEST_JOLT = 12.0, 0.07  # squared deviations of the velocity, and s
_STAMP_ERROR = 0.02  # s, at worst; in a spin, it is one of yaw


class Wild(NamedTuple):
    glitches: list[int]
    jumps: list[int]


class InnovationGate:
    def __init__(self, airframe: Airframe) -> None:
        torques = np.abs(airframe.acceleration_per_thrust[0, 3:]) @ airframe.thrust_max / 2
        # What the ground, or the rotors on one side, can do.
        self._strongest = np.append([2 * airframe.gravity] * 3, [torques.max()] * 3)
        self._reach: tuple[tuple[float, bool], Array] = ((0.0, True), np.zeros(RIGID_BODY))
        self._last, self._frozen_for = [math.nan] * RIGID_BODY, [0.0] * len(_GROUPS)
        self._wild_for, self._unseen = [0] * RIGID_BODY, 0.0
        self._jolted_for = 0.0
        self.stuck = False  # a group has been frozen for too long to diagnose through

    def frozen(self, values: list[float], dt: float, resting: bool) -> list[int]:
        """The values of each group that is repeated exactly. Call it on every measurement.

        A speed of exactly zero is from a sensor with no noise, and explains its pose's repeats.
        """
        last, self._last = self._last, values
        live = [not resting and any(values[i : i + 3]) for i in _GROUPS[2:]] * 2
        self._unseen = dt + min(max(self._frozen_for), _LONGEST_RECKONING)
        self._frozen_for = times = [
            time + dt if moving and values[i : i + 3] == last[i : i + 3] else 0.0
            for i, time, moving in zip(_GROUPS, self._frozen_for, live, strict=True)
        ]
        if not any(times):
            self.stuck = False
            return []
        limits = [_LONGEST_RECKONING if times[2] else _LONGEST_UNFIXED] + [_LONGEST_RECKONING] * 3
        self.stuck = times[-1] > _LONGEST_HOLD or any(map(float.__gt__, times, limits))
        return [i for i in range(RIGID_BODY) if 0 < times[i // 3] <= limits[i // 3]]

    def wild(self, innovation: Array, variances: Array, known: bool) -> Wild | None:
        """`variances` are the sensors' and the last estimate's."""
        if not any(self._wild_for) and innovation.dot(innovation / variances) < _DEVIATIONS**2:
            return None
        key = (round(self._unseen, 3), known)
        if key != self._reach[0]:
            most = self._strongest + (0.0 if known else 3 * UNKNOWN_ACCELERATIONS)
            self._reach = (key, np.append(most * key[0] ** 2, most * key[0]))
        excess = (np.abs(innovation) - _DEVIATIONS * np.sqrt(variances) - self._reach[1]).tolist()
        excess[YAW] -= _STAMP_ERROR * abs(self._last[YAW_RATE])
        self._wild_for = counts = [
            count + 1 if over > 0 else 0 for count, over in zip(self._wild_for, excess, strict=True)
        ]
        return Wild(
            [i for i, count in enumerate(counts) if 0 < count <= _PATIENCE[i]],
            [i for i, count in enumerate(counts) if count > _PATIENCE[i]],
        )

    def jolted(self, innovation: Array, variances: Array, dt: float) -> bool:
        """Whether the velocity has jumped by more than a rotor explains. A lasting push has not."""
        (x, y, z), (a, b, c) = innovation[VELOCITY].tolist(), variances[VELOCITY].tolist()
        if x * x / a + y * y / b + z * z / c <= _JOLTED or min(a, b, c) > (JOLT * dt) ** 2:
            self._jolted_for = max(self._jolted_for - dt / 4, 0.0)
            return False
        self._jolted_for = min(self._jolted_for + dt, 2 * _LONGEST_JOLT)
        return self._jolted_for < _LONGEST_JOLT
