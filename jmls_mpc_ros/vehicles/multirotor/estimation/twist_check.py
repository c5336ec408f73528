"""Whether odometry's twist is the rate at which its own pose changes.

Over an interval of length T, sound odometry obeys two identities, whatever moves the vehicle:

    (p(t + T) - p(t)) / T = mean(v)                          in the world, m/s
    E(angles) (angles(t + T) - angles(t)) / T = mean(w)      in the body, rad/s

where E turns the rates of the Z-Y-X angles into body rates. The residual of each axis is taken
over three intervals in a row. Only the part that all three share counts, so that white noise, a
glitch and a jump of the frame count for nothing.
"""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Sequence
from operator import sub
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.vehicles.multirotor.estimation.parameters import TWIST_CHECK
from jmls_mpc_ros.vehicles.rigid_state import ANGLES, POSITION, RATES, VELOCITY, wrap_angle

Vector = Sequence[float]

_ZERO = (0.0, 0.0, 0.0)  # no change on any axis


class Contradiction(NamedTuple):
    """Mean rates over the three intervals."""

    of_pose: Vector
    of_twist: Vector


class RateCheck(ABC):
    """Compares the changes of three values with their stated rates.

    `contradiction` stands until the axis that showed it has been seen to agree while it moved.
    """

    def __init__(self, interval: float, floor: float, lag: float, variance: float) -> None:
        self._interval = interval
        self._lag = lag
        self._floor = max(floor, TWIST_CHECK.declared_deviations * math.sqrt(variance))
        self._intervals: deque[tuple[Vector, Vector]] = deque(maxlen=TWIST_CHECK.history)
        self._doubt = np.zeros(3)  # s of contradiction less s of agreement, within the patience
        self._wrong = np.zeros(3, bool)
        self.contradiction: Contradiction | None = None
        self.interrupt()

    def interrupt(self) -> None:
        """The next sample does not follow from the last."""
        self._last: Vector | None = None
        self._moved: Vector = _ZERO
        self._expected: Vector = _ZERO
        self._elapsed = 0.0
        self._intervals.clear()

    def observe(self, measurement: Vector, dt: float) -> None:
        """Take the 12 measured values, `dt` s after the last."""
        if dt > TWIST_CHECK.longest_step:
            self.interrupt()
        last, self._last = self._last, measurement
        if last is None:
            return
        moved, expected = self._changes(last, measurement, dt)
        self._moved = _sum(self._moved, moved)
        self._expected = _sum(self._expected, expected)
        self._elapsed += dt
        if self._elapsed >= self._interval:
            self._close_interval()

    @abstractmethod
    def _changes(self, before: Vector, after: Vector, dt: float) -> tuple[Vector, Vector]:
        """The pose's change between two samples, and the change that the twist states."""

    def _close_interval(self) -> None:
        # A value that has not changed at all is frozen, so its twist waits for it to change.
        elapsed = self._elapsed
        of_pose, of_twist, waiting = [], [], []
        for moved, expected in zip(self._moved, self._expected, strict=True):
            of_pose.append(moved / elapsed)
            of_twist.append(expected / elapsed if moved else 0.0)
            waiting.append(0.0 if moved else expected)
        self._expected = waiting
        self._moved = _ZERO
        self._elapsed = 0.0
        self._intervals.append((of_pose, of_twist))
        # To save time in a hover, and in the flight of a sensor that has nothing more to prove.
        disputed = math.dist(of_pose, of_twist) > self._floor
        informative = max(map(abs, of_pose)) > self._floor and any(
            abs(rate) > self._floor and doubt > -TWIST_CHECK.patience
            for rate, doubt in zip(of_pose, self._doubt.tolist(), strict=True)
        )
        longest_lag = round(self._lag / elapsed)
        if (disputed or informative) and len(self._intervals) >= 3 + longest_lag:
            self._compare(elapsed, longest_lag)

    def _compare(self, elapsed: float, longest_lag: int) -> None:
        """Judge the last three intervals, at the lag that suits them best."""
        poses, twists = np.array(self._intervals).transpose(1, 0, 2)
        ages = np.add.outer(np.arange(longest_lag + 1), [3, 2, 1])
        residuals = poses[-3:] - twists[-ages]  # by lag, interval and axis
        shared = np.maximum(residuals.min(axis=1), -residuals.max(axis=1)).clip(0.0)
        least = shared[np.square(shared).sum(axis=1).argmin()]
        jitter = sorted(np.linalg.norm(np.diff(poses - twists, axis=0), axis=1))
        floor = max(self._floor, TWIST_CHECK.jitter_share * jitter[(len(jitter) - 1) // 2])
        motion = np.abs(poses[-3:]).min(axis=0)
        if math.hypot(*least) > floor + TWIST_CHECK.motion_share * math.hypot(*motion):
            self._doubt[least >= least.max() / 2] += elapsed
            if (wrong := self._doubt > 0).any():
                self._doubt[wrong] = TWIST_CHECK.patience
                self._wrong |= wrong
                means = poses[-3:].mean(axis=0).tolist(), twists[-3:].mean(axis=0).tolist()
                self.contradiction = self.contradiction or Contradiction(*means)
            return
        close = np.abs(residuals[0]).max(axis=0) < TWIST_CHECK.motion_share * motion
        agreed = elapsed * (close & (motion > floor))
        self._doubt = np.maximum(self._doubt - agreed, -TWIST_CHECK.patience)
        self._wrong &= self._doubt > 0
        if not self._wrong.any():
            self.contradiction = None


class VelocityCheck(RateCheck):
    """The first identity: the velocity against the position."""

    def __init__(self, variance: float = 0.0) -> None:
        super().__init__(
            TWIST_CHECK.velocity_interval,
            TWIST_CHECK.velocity_floor,
            TWIST_CHECK.position_lag,
            variance,
        )

    def _changes(self, before: Vector, after: Vector, dt: float) -> tuple[Vector, Vector]:
        moved = tuple(map(sub, after[POSITION], before[POSITION]))
        return moved, _integral(before[VELOCITY], after[VELOCITY], dt)


class BodyRateCheck(RateCheck):
    """The second identity: the body rates against the attitude."""

    def __init__(self, variance: float = 0.0) -> None:
        super().__init__(
            TWIST_CHECK.rate_interval, TWIST_CHECK.rate_floor, TWIST_CHECK.attitude_lag, variance
        )

    def _changes(self, before: Vector, after: Vector, dt: float) -> tuple[Vector, Vector]:
        turns = tuple(map(wrap_angle, map(sub, after[ANGLES], before[ANGLES])))
        expected = _integral(before[RATES], after[RATES], dt)
        if max(map(abs, turns)) > TWIST_CHECK.largest_turn:
            return expected, expected
        (of_roll, of_pitch, of_yaw), (roll, pitch, _) = turns, before[ANGLES]
        roll, pitch = roll + of_roll / 2, pitch + of_pitch / 2
        sine, cosine, level_yaw = math.sin(roll), math.cos(roll), of_yaw * math.cos(pitch)
        about_x = of_roll - of_yaw * math.sin(pitch)
        about_y = of_pitch * cosine + level_yaw * sine
        about_z = level_yaw * cosine - of_pitch * sine
        return (about_x, about_y, about_z), expected


def _sum(one: Vector, other: Vector) -> Vector:
    """Written out, as this runs at every sample."""
    return one[0] + other[0], one[1] + other[1], one[2] + other[2]


def _integral(before: Vector, after: Vector, dt: float) -> Vector:
    x, y, z = _sum(before, after)
    return x * dt / 2, y * dt / 2, z * dt / 2
