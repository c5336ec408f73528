"""Which values of a measurement are no news, and which no motion could explain."""

import math
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.estimation.hypotheses import UNKNOWN_ACCELERATIONS
from jmls_mpc_ros.vehicles.multirotor.estimation.parameters import GATE
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe
from jmls_mpc_ros.vehicles.rigid_state import RIGID_BODY, VELOCITY, YAW, YAW_RATE

_GROUPS = range(0, RIGID_BODY, 3)  # position, angles, velocity and rates
_GLITCH_SAMPLES = [GATE.pose_glitch_samples] * 6 + [GATE.twist_glitch_samples] * 6


class Outliers(NamedTuple):
    """The measured values that are outside the gate."""

    glitches: list[int]  # so far only briefly, so they are left out
    jumps: list[int]  # for longer, so they are followed


class InnovationGate:
    """Finds the values of a measurement that are frozen, or outliers.

    Value i is an outlier if |innovation_i| > n deviation_i + reach_i. The reach is what the
    strongest acceleration a could add in the time t since it was last seen: a t^2 for a pose, and
    a t for a speed. So the motion after a failure passes the gate.
    """

    def __init__(self, airframe: Airframe) -> None:
        torques = np.abs(airframe.acceleration_per_thrust[0, 3:]) @ airframe.thrust_max / 2
        # What the ground, or the rotors on one side, can do.
        linear = GATE.max_acceleration * airframe.gravity
        self._strongest = np.append([linear] * 3, [torques.max()] * 3)
        self._reach: tuple[tuple[float, bool], Array] = ((0.0, True), np.zeros(RIGID_BODY))
        self._last = [math.nan] * RIGID_BODY
        self._frozen_for = [0.0] * len(_GROUPS)  # s
        self._outside_for = [0] * RIGID_BODY  # samples
        self._unseen = 0.0  # s
        self._jolted_for = 0.0  # s
        self.stuck = False  # a group has been frozen for too long to diagnose through

    def frozen(self, values: list[float], dt: float, resting: bool) -> list[int]:
        """The values of each group that is repeated exactly. Call it on every measurement.

        A speed of exactly zero is from a sensor with no noise, and explains its pose's repeats.
        """
        last, self._last = self._last, values
        live = [not resting and any(values[i : i + 3]) for i in _GROUPS[2:]] * 2
        self._unseen = dt + min(max(self._frozen_for), GATE.max_dead_reckoning)
        self._frozen_for = times = [
            time + dt if moving and values[i : i + 3] == last[i : i + 3] else 0.0
            for i, time, moving in zip(_GROUPS, self._frozen_for, live, strict=True)
        ]
        if not any(times):
            self.stuck = False
            return []
        limits = [GATE.max_dead_reckoning] * len(_GROUPS)
        if not times[2]:  # the velocity is live
            limits[0] = GATE.max_frozen_position
        self.stuck = times[-1] > GATE.max_frozen_rates or any(map(float.__gt__, times, limits))
        return [i for i in range(RIGID_BODY) if 0 < times[i // 3] <= limits[i // 3]]

    def outliers(self, innovation: Array, variances: Array, known: bool) -> Outliers | None:
        """`variances` are the sensors' and the last estimate's."""
        gate = GATE.deviations
        if not any(self._outside_for) and innovation.dot(innovation / variances) < gate**2:
            return None
        key = (round(self._unseen, 3), known)
        if key != self._reach[0]:
            most = self._strongest + (
                0.0 if known else GATE.unknown_deviations * UNKNOWN_ACCELERATIONS
            )
            self._reach = (key, np.append(most * key[0] ** 2, most * key[0]))
        excess = (np.abs(innovation) - gate * np.sqrt(variances) - self._reach[1]).tolist()
        excess[YAW] -= GATE.stamp_error * abs(self._last[YAW_RATE])
        self._outside_for = counts = [
            count + 1 if over > 0 else 0
            for count, over in zip(self._outside_for, excess, strict=True)
        ]
        return Outliers(
            [i for i, count in enumerate(counts) if 0 < count <= _GLITCH_SAMPLES[i]],
            [i for i, count in enumerate(counts) if count > _GLITCH_SAMPLES[i]],
        )

    def is_jolt(self, innovation: Array, variances: Array, dt: float) -> bool:
        """Whether the velocity has jumped by more than a rotor explains. A lasting push has not."""
        (x, y, z), (a, b, c) = innovation[VELOCITY].tolist(), variances[VELOCITY].tolist()
        is_small = x * x / a + y * y / b + z * z / c <= GATE.jolt_threshold
        if is_small or min(a, b, c) > (GATE.jolt_acceleration * dt) ** 2:
            self._jolted_for = max(self._jolted_for - dt / GATE.jolt_recovery, 0.0)
            return False
        self._jolted_for = min(self._jolted_for + dt, 2 * GATE.max_jolt_time)
        return self._jolted_for < GATE.max_jolt_time
