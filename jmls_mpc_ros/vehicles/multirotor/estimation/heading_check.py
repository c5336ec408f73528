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
from operator import sub
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.vehicles.multirotor.estimation.parameters import HEADING_CHECK
from jmls_mpc_ros.vehicles.rigid_state import CLIMB, PITCH, ROLL, YAW, YAW_RATE, uprightness

_TURNS = np.exp(-1j * np.arange(0.0, math.tau - 1e-9, HEADING_CHECK.offset_step))
_GAINS = np.append(_TURNS, HEADING_CHECK.held_gains)
_HARMLESS = np.abs(np.angle(_GAINS)) <= HEADING_CHECK.harmless_offset
_DRAGS = np.array(HEADING_CHECK.drags)


class _Interval(NamedTuple):
    """Means over one interval."""

    time: float  # s
    velocity: complex  # m/s
    climb: float  # m/s
    impulse: complex  # s; the time integral of (b_x + i b_y) / b_z


class HeadingCheck:
    """Fits the equation above. `offset` is in rad, and None until a harmful one is shown."""

    def __init__(self, gravity: float) -> None:
        self._gravity = gravity
        self._costs = np.zeros((len(_GAINS), HEADING_CHECK.lags, len(_DRAGS)))
        self._gust = 0.0  # m^2/s^4; the square of that push, as far as it is remembered
        self.offset: float | None = None
        self.interrupt()

    def interrupt(self) -> None:
        """The next sample does not follow from the last."""
        self._samples: list[tuple[float, complex, float, complex]] = []  # as in _Interval
        self._last: _Interval | None = None
        self._time = self._began = 0.0
        self._impulse, self._lean = 0j, 0j
        self._steady: Sequence[complex] | None = None  # the slow part of a, v and u
        self._pushes: deque[complex] = deque([0j] * HEADING_CHECK.lags, HEADING_CHECK.lags)

    def observe(self, values: Sequence[float], dt: float) -> None:
        """Take the 12 measured values, `dt` s after the last."""
        roll, pitch, yaw = values[ROLL], values[PITCH], values[YAW]
        upright = uprightness(values)
        spins = abs(values[YAW_RATE]) > HEADING_CHECK.fastest_yaw
        if (
            spins
            or upright < math.cos(HEADING_CHECK.largest_tilt)
            or dt > HEADING_CHECK.longest_step
        ):
            self.interrupt()
            return
        lean = complex(math.cos(roll) * math.sin(pitch), -math.sin(roll)) / upright
        lean *= complex(math.cos(yaw), math.sin(yaw))
        if self._samples or self._last:
            self._impulse += (lean + self._lean) * dt / 2
        self._time += dt
        self._lean = lean
        velocity = complex(values[6], values[7])
        self._samples.append((self._time, velocity, values[CLIMB], self._impulse))
        if self._time - self._began >= HEADING_CHECK.interval:
            count = len(self._samples)
            mean = _Interval(*(sum(part) / count for part in zip(*self._samples, strict=True)))
            if self._last is not None:
                self._weigh(self._last, mean)
            self._last = mean
            self._samples = []
            self._began = self._time

    def _weigh(self, before: _Interval, after: _Interval) -> None:
        duration = after.time - before.time
        lift = self._gravity + (after.climb - before.climb) / duration
        signals = (
            (after.velocity - before.velocity) / duration,
            (after.velocity + before.velocity) / 2,
            (after.impulse - before.impulse) / duration * lift,
        )
        steady, share = self._steady or signals, duration / HEADING_CHECK.wind_time
        acceleration, velocity, push = changes = list(map(sub, signals, steady))
        self._steady = [old + share * change for old, change in zip(steady, changes, strict=True)]
        self._pushes.appendleft(push)
        pushes = np.array(self._pushes)
        residuals = acceleration + _DRAGS * velocity - _GAINS[:, None, None] * pushes[:, None]
        squares = (residuals * residuals.conj()).real
        largest_push = max(map(abs, self._pushes))
        calm = HEADING_CHECK.noise**2 + (HEADING_CHECK.model_error * largest_push) ** 2
        faded = self._gust * math.exp(-duration / HEADING_CHECK.gust_time)
        unexplained = min(
            squares.min() - HEADING_CHECK.least_gust * calm, HEADING_CHECK.largest_gust**2
        )
        # Once an offset is shown, the mending of it is itself a push that nothing explains.
        self._gust = max(faded, unexplained) if self.offset is None else 0.0
        costs = self._costs + np.log1p(squares / (calm + HEADING_CHECK.gust_factor * self._gust))
        self._costs = np.minimum(costs - costs.min(), HEADING_CHECK.memory)
        by_offset = self._costs.min(axis=(1, 2))
        if by_offset[_HARMLESS].min() > HEADING_CHECK.evidence:
            self.offset = -float(np.angle(_GAINS[by_offset.argmin()]))
        elif by_offset[~_HARMLESS].min() > HEADING_CHECK.evidence > by_offset[0]:
            self.offset = None
