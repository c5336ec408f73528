"""Whether the vehicle accelerates the way that its measured attitude points its thrust.

With horizontal vectors as complex numbers, a multirotor in free air obeys

    a(t) + k v(t) = exp(-i offset) u(t - lag) + w,      u = (g + a_z) (b_x + i b_y) / b_z

where a and v are the measured acceleration and velocity, b is the body's z axis by the measured
attitude, k is the drag per unit mass, and w is the wind's push. `offset` is the error of the
heading against the frame of the positions. A high-pass filter on both sides removes w. The offset,
the lag and k are then found on a grid, by the sum of a robust (Cauchy) cost of the residuals.

A gust that veers looks like an offset, as the controller leans against it. But it begins with a
push that no offset explains, so for a while after such a push the residuals count for less.
"""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.rigid_state import CLIMB, PITCH, ROLL, YAW, YAW_RATE


class HeadingCheckParameters(NamedTuple):
    interval: float = 0.095  # s over which the velocity is averaged before it is differenced
    longest_step: float = 0.25  # s between samples; over a longer gap the mean thrust is unknown
    wind_time: float = 0.4  # s, of the high-pass filter: a push that lasts longer is wind
    lags: int = 3  # intervals by which the motion may trail the attitude: 0, 1 and 2
    drags: tuple[float, ...] = (0.0, 0.5, 1.0)  # 1/s; the last is that of PX4's simulator
    offset_step: float = math.radians(15)
    harmless_offset: float = math.radians(20)  # the position loop stays well damped up to this
    noise: float = 0.3  # m/s^2; twice that of the acceleration on the default velocity noise
    model_error: float = 0.3  # a share of u
    gust_time: float = 4.0  # s for which a push that no heading explains is remembered
    gust_factor: float = 8.0  # on the square of that push, as the gusts that follow may be larger
    least_gust: float = 2.0  # times the variance in calm air, which a residual must pass to be one
    largest_gust: float = 2.0  # m/s^2; so that a knock or a glitch is soon forgotten
    largest_tilt: float = math.radians(60)  # beyond it, b_z is too small to divide by
    fastest_yaw: float = 2.0  # rad/s; in a faster spin, a sensor's lever arm moves it more than u
    evidence: float = 3.5  # the cost by which the best harmless offset must lose
    memory: float = 7.0  # the most cost by which any offset trails, so that a change is noticed


PARAMETERS = HeadingCheckParameters()
_TURNS = np.exp(-1j * np.arange(0.0, math.tau - 1e-9, PARAMETERS.offset_step))
# In somebody's hands, on the ground or in a rising wind, a lean moves it less or not at all.
_GAINS = np.append(_TURNS, [0.0, 0.5])
_HARMLESS = np.abs(np.angle(_GAINS)) <= PARAMETERS.harmless_offset
_DRAGS = np.array(PARAMETERS.drags)


class _Interval(NamedTuple):
    """Means over one interval."""

    time: float  # s
    velocity: complex  # m/s
    climb: float  # m/s
    impulse: complex  # s; the time integral of (b_x + i b_y) / b_z


class HeadingCheck:
    """`offset` is in rad, and None until a harmful one is shown."""

    def __init__(self, gravity: float) -> None:
        self._gravity = gravity
        self._costs = np.zeros((len(_GAINS), PARAMETERS.lags, len(_DRAGS)))
        self._gust = 0.0  # m^2/s^4; the square of that push, as far as it is remembered
        self.offset: float | None = None
        self.interrupt()

    def interrupt(self) -> None:
        """The next sample does not follow from the last."""
        self._samples: list[_Interval] = []
        self._last: _Interval | None = None
        self._time = self._began = 0.0
        self._impulse, self._lean = 0j, 0j
        self._steady: Array | None = None  # the slow part of a, v and u
        self._pushes: deque[complex] = deque([0j] * PARAMETERS.lags, PARAMETERS.lags)

    def observe(self, values: Sequence[float], dt: float) -> None:
        """Take the 12 measured values, `dt` s after the last."""
        roll, pitch, yaw = values[ROLL], values[PITCH], values[YAW]
        upright = math.cos(roll) * math.cos(pitch)
        spins = abs(values[YAW_RATE]) > PARAMETERS.fastest_yaw
        if spins or upright < math.cos(PARAMETERS.largest_tilt) or dt > PARAMETERS.longest_step:
            self.interrupt()
            return
        lean = complex(math.cos(roll) * math.sin(pitch), -math.sin(roll)) / upright
        lean *= complex(math.cos(yaw), math.sin(yaw))
        if self._samples or self._last:
            self._impulse += (lean + self._lean) * dt / 2
        self._time, self._lean = self._time + dt, lean
        velocity = complex(values[6], values[7])
        self._samples.append(_Interval(self._time, velocity, values[CLIMB], self._impulse))
        if self._time - self._began >= PARAMETERS.interval:
            count = len(self._samples)
            mean = _Interval(*(sum(part) / count for part in zip(*self._samples, strict=True)))
            if self._last is not None:
                self._weigh(self._last, mean)
            self._last, self._samples, self._began = mean, [], self._time

    def _weigh(self, before: _Interval, after: _Interval) -> None:
        duration = after.time - before.time
        lift = self._gravity + (after.climb - before.climb) / duration
        signals = np.array(
            [
                (after.velocity - before.velocity) / duration,
                (after.velocity + before.velocity) / 2,
                (after.impulse - before.impulse) / duration * lift,
            ]
        )
        steady = signals if self._steady is None else self._steady
        self._steady = steady + (signals - steady) * duration / PARAMETERS.wind_time
        acceleration, velocity, push = signals - steady
        self._pushes.appendleft(push)
        pushes = np.array(self._pushes)
        residuals = acceleration + _DRAGS * velocity - _GAINS[:, None, None] * pushes[:, None]
        squares = np.square(np.abs(residuals))
        calm = PARAMETERS.noise**2 + (PARAMETERS.model_error * np.abs(pushes).max()) ** 2
        faded = self._gust * math.exp(-duration / PARAMETERS.gust_time)
        unexplained = min(squares.min() - PARAMETERS.least_gust * calm, PARAMETERS.largest_gust**2)
        # Once an offset is shown, the mending of it is itself a push that nothing explains.
        self._gust = max(faded, unexplained) if self.offset is None else 0.0
        costs = self._costs + np.log1p(squares / (calm + PARAMETERS.gust_factor * self._gust))
        self._costs = np.minimum(costs - costs.min(), PARAMETERS.memory)
        by_offset = self._costs.min(axis=(1, 2))
        if by_offset[_HARMLESS].min() > PARAMETERS.evidence:
            self.offset = -float(np.angle(_GAINS[by_offset.argmin()]))
        elif by_offset[~_HARMLESS].min() > PARAMETERS.evidence > by_offset[0]:
            self.offset = None
