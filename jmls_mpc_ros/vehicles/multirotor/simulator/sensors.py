"""The simulated multirotor's odometry: late, shaken, clipped, glitching, frozen or silent."""

from collections import deque

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import ScenarioError
from jmls_mpc_ros.schema.nuisances import Nuisances
from jmls_mpc_ros.vehicles.multirotor.simulator.disturbances import (
    KEY,
    SAME_TIME,
    is_on,
    latest_start,
)
from jmls_mpc_ros.vehicles.rigid_state import (
    MEASUREMENT_NAMES,
    POSITION,
    RATES,
    VELOCITY,
    YAW,
    wrap_angle,
)

_MOTION = np.r_[POSITION, VELOCITY]


def check_glitches(nuisances: Nuisances) -> None:
    for index, glitch in enumerate(nuisances.glitches):
        if glitch.value.lower() not in MEASUREMENT_NAMES:
            problem = f"'{glitch.value}' is not among {', '.join(MEASUREMENT_NAMES)}"
            raise ScenarioError(problem, f"{KEY}.glitches.{index}.value")


class Sensors:
    """Turns the true state into a sample on each period, with the scenario's nuisances.

    With a delay, the plant must hand its state to `capture` at the time `next_capture`.
    """

    def __init__(
        self,
        nuisances: Nuisances,
        gyro_range: float,
        period: float,
        start: Array,
        random: np.random.Generator,
    ) -> None:
        self._nuisances = nuisances
        self._gyro_range = gyro_range  # rad/s
        self._period = period
        self._random = random
        self._due = int((nuisances.delay + SAME_TIME) // period) + 1  # the next capture's sample
        self._seen = deque([(-np.inf, start)])  # when each state is due
        self._last: Array | None = None
        self._older: deque[Array] = deque(maxlen=1 + round(nuisances.motion_delay / period))

    @property
    def next_capture(self) -> float:
        delay = self._nuisances.delay
        return self._due * self._period - delay if delay else np.inf

    def capture(self, state: Array) -> None:
        self._seen.append((self._due * self._period, state))
        self._due += 1

    def sensed(self, time: float, state: Array) -> Array:
        """What the sample of this time shows, when the truth is `state`."""
        while len(self._seen) > 1 and self._seen[1][0] <= time + self._period / 2:
            self._seen.popleft()
        return self._seen[0][1] if self._nuisances.delay else state

    def silent(self, time: float) -> bool:
        return any(is_on(interval, time) for interval in self._nuisances.dropouts)

    def reported(self, time: float, measurement: Array) -> Array:
        nuisances = self._nuisances
        if nuisances.motion_delay:
            self._older.append(measurement[_MOTION])
            measurement[_MOTION] = self._older[0]
        if self._last is not None and any(is_on(interval, time) for interval in nuisances.freezes):
            return self._last.copy()
        if nuisances.gyro_noise and time + SAME_TIME >= nuisances.gyro_noise_from:
            measurement[RATES] += nuisances.gyro_noise * self._random.standard_normal(3)
        for glitch in nuisances.glitches:
            age = time + SAME_TIME - latest_start(glitch, time)
            if 0 <= age < max(glitch.duration, self._period):
                measurement[MEASUREMENT_NAMES.index(glitch.value.lower())] += glitch.size
        if max(map(abs, measurement[RATES].tolist())) > self._gyro_range:
            measurement[RATES] = measurement[RATES].clip(-self._gyro_range, self._gyro_range)
        measurement[YAW] = wrap_angle(measurement[YAW])
        self._last = measurement.copy()
        return measurement
