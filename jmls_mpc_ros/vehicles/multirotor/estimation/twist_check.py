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
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.vehicles.rigid_state import ANGLES, POSITION, RATES, VELOCITY, wrap_angle

Vector = Sequence[float]


class TwistCheckParameters(NamedTuple):
    velocity_interval: float = 0.095  # s; long enough to difference a position with 2 cm of noise
    rate_interval: float = 0.035  # s; a vehicle with wrong rates flips in half a second
    velocity_floor: float = 0.3  # m/s; three times the slow error of PX4's velocity
    rate_floor: float = 0.5  # rad/s; three times the noise of a gyro that shakes
    declared_deviations: float = 3.0  # of the twist's declared noise, where that is more
    jitter_share: float = 0.7  # of the median change of the residual, where that is more still
    motion_share: float = 0.3  # of the motion, added: a frame that is 17 degrees off still flies
    position_lag: float = 0.1  # s by which the position may trail the velocity: one lidar scan
    attitude_lag: float = 0.2  # s by which the attitude may trail the rates, as a camera's a gyro
    history: int = 16  # intervals that are kept, for those lags and that median
    longest_step: float = 0.25  # s between samples; over a longer gap the mean twist is unknown
    largest_turn: float = 0.5  # rad between samples; beyond it, E is not constant over the step
    patience: float = 0.5  # s of contradiction that are allowed, once it has agreed for as long


PARAMETERS = TwistCheckParameters()
_ZERO = (0.0, 0.0, 0.0)


class Contradiction(NamedTuple):
    """Mean rates over the three intervals."""

    of_pose: Vector
    of_twist: Vector


class RateCheck(ABC):
    """Compares the changes of three values with their stated rates.

    `contradiction` stands until the axis that showed it has been seen to agree while it moved.
    """

    def __init__(self, interval: float, floor: float, lag: float, variance: float) -> None:
        self._interval, self._lag = interval, lag
        self._floor = max(floor, PARAMETERS.declared_deviations * math.sqrt(variance))
        self._intervals: deque[tuple[Vector, Vector]] = deque(maxlen=PARAMETERS.history)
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
        if dt > PARAMETERS.longest_step:
            self.interrupt()
        last, self._last = self._last, measurement
        if last is None:
            return
        moved, expected = self._changes(last, measurement, dt)
        self._moved = [a + b for a, b in zip(self._moved, moved, strict=True)]
        self._expected = [a + b for a, b in zip(self._expected, expected, strict=True)]
        self._elapsed += dt
        if self._elapsed >= self._interval:
            self._close_interval()

    @abstractmethod
    def _changes(self, before: Vector, after: Vector, dt: float) -> tuple[Vector, Vector]:
        """The pose's change between two samples, and the change that the twist states."""

    def _close_interval(self) -> None:
        # A value that has not changed at all is frozen, so its twist waits for it to change.
        elapsed, pairs = self._elapsed, list(zip(self._moved, self._expected, strict=True))
        of_pose = [moved / elapsed for moved in self._moved]
        of_twist = [expected / elapsed if moved else 0.0 for moved, expected in pairs]
        self._expected = [0.0 if moved else expected for moved, expected in pairs]
        self._moved, self._elapsed = _ZERO, 0.0
        self._intervals.append((of_pose, of_twist))
        # To save time in a hover, and in the flight of a sensor that has nothing more to prove.
        disputed = math.dist(of_pose, of_twist) > self._floor
        informative = any(
            abs(rate) > self._floor and doubt > -PARAMETERS.patience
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
        floor = max(self._floor, PARAMETERS.jitter_share * jitter[(len(jitter) - 1) // 2])
        motion = np.abs(poses[-3:]).min(axis=0)
        if math.hypot(*least) > floor + PARAMETERS.motion_share * math.hypot(*motion):
            self._doubt[least >= least.max() / 2] += elapsed
            if (wrong := self._doubt > 0).any():
                self._doubt[wrong], self._wrong = PARAMETERS.patience, self._wrong | wrong
                means = poses[-3:].mean(axis=0).tolist(), twists[-3:].mean(axis=0).tolist()
                self.contradiction = self.contradiction or Contradiction(*means)
            return
        close = np.abs(residuals[0]).max(axis=0) < PARAMETERS.motion_share * motion
        agreed = elapsed * (close & (motion > floor))
        self._doubt = np.maximum(self._doubt - agreed, -PARAMETERS.patience)
        self._wrong &= self._doubt > 0
        if not self._wrong.any():
            self.contradiction = None


class VelocityCheck(RateCheck):
    def __init__(self, variance: float = 0.0) -> None:
        super().__init__(
            PARAMETERS.velocity_interval,
            PARAMETERS.velocity_floor,
            PARAMETERS.position_lag,
            variance,
        )

    def _changes(self, before: Vector, after: Vector, dt: float) -> tuple[Vector, Vector]:
        moved = [b - a for a, b in zip(before[POSITION], after[POSITION], strict=True)]
        return moved, _integral(before[VELOCITY], after[VELOCITY], dt)


class BodyRateCheck(RateCheck):
    def __init__(self, variance: float = 0.0) -> None:
        super().__init__(
            PARAMETERS.rate_interval, PARAMETERS.rate_floor, PARAMETERS.attitude_lag, variance
        )

    def _changes(self, before: Vector, after: Vector, dt: float) -> tuple[Vector, Vector]:
        turns = [wrap_angle(b - a) for a, b in zip(before[ANGLES], after[ANGLES], strict=True)]
        expected = _integral(before[RATES], after[RATES], dt)
        if max(map(abs, turns)) > PARAMETERS.largest_turn:
            return expected, expected
        (of_roll, of_pitch, of_yaw), (roll, pitch, _) = turns, before[ANGLES]
        roll, pitch = roll + of_roll / 2, pitch + of_pitch / 2
        sine, cosine, level_yaw = math.sin(roll), math.cos(roll), of_yaw * math.cos(pitch)
        about_x = of_roll - of_yaw * math.sin(pitch)
        about_y = of_pitch * cosine + level_yaw * sine
        about_z = level_yaw * cosine - of_pitch * sine
        return (about_x, about_y, about_z), expected


def _integral(before: Vector, after: Vector, dt: float) -> Vector:
    return [(a + b) * dt / 2 for a, b in zip(before, after, strict=True)]
