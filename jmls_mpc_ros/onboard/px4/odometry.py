"""PX4's odometry as our measurement, in our world and on our clocks."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard.px4.clock import Px4Clock
from jmls_mpc_ros.onboard.px4.frames import Motion, motion_from_vehicle_odometry
from jmls_mpc_ros.onboard.px4.parameters import PX4
from jmls_mpc_ros.onboard.px4.resets import Jump, Resets


class Converted(NamedTuple):
    """One sample of PX4's odometry, in our frames."""

    stamp: int  # ns, on the clock of the arrivals
    vehicle_stamp: int  # ns, on a clock that passes as PX4's does
    measurement: Array
    jumped: bool  # it may not follow from the last, so the estimator restarts its state
    variances: Array  # of the position, the angles and the velocity; 0 if unknown
    reset: Jump | None  # one that came just before this sample, with the vehicle armed


class _Sample(NamedTuple):
    """What a reset is measured from."""

    vehicle_stamp: int
    motion: Motion
    reset_counter: int


class OdometryConverter:
    """Passes on one message per `period` of the vehicle's time: more would only load the nodes.

    Messages have the fields of px4_msgs/VehicleOdometry. `report` takes the name of anything that
    is wrong with one, and an explanation.
    """

    def __init__(
        self, origin: Array, period: float, resets: Resets, report: Callable[[str, str], None]
    ) -> None:
        self._origin = origin
        self._period = round(period * 1e9)
        self._resets = resets
        self._report = report
        self._last: _Sample | None = None
        self._to_mark = 0
        self.restart_clock()

    def restart_clock(self) -> None:
        self.clock = Px4Clock()
        self._last_stamp: int | None = None
        self._next_due = 0

    def convert(self, message: Any, arrival: int, armed: bool) -> Converted | None:
        """None if none is due, or if it cannot be used."""
        stamp = self._stamp(message, arrival)
        if stamp is None or (own := self.clock.vehicle_time(stamp)) < self._next_due:
            return None
        try:
            motion = motion_from_vehicle_odometry(message)
        except InputError as error:
            self._report("unusable", str(error))
            return None
        self._next_due = max(self._next_due + self._period, own + self._period // 2)
        reset = self._follow_resets(_Sample(own, motion, message.reset_counter), armed)
        measurement = motion.measurement()
        measurement[:3] += self._origin + self._resets.offset
        jumped = self._to_mark > 0
        self._to_mark -= jumped
        return Converted(stamp, own, measurement, jumped, _variances(message), reset)

    def _follow_resets(self, sample: _Sample, armed: bool) -> Jump | None:
        last, self._last = self._last, sample
        if not armed:
            if self._resets.offset.any():
                self._to_mark = PX4.marked_after_reset
            self._resets.clear()
        if last is None or last.reset_counter == sample.reset_counter:
            return None
        self._to_mark = PX4.marked_after_reset  # the velocity or attitude may have jumped too
        if not armed:
            self._report("reset", "PX4's estimate has jumped, before arming")
            return None
        interval = abs(sample.vehicle_stamp - last.vehicle_stamp) * 1e-9
        jump = self._resets.take(last.motion, sample.motion, interval)
        metres = np.linalg.norm(jump.position)
        degrees = np.degrees(abs(jump.heading))
        self._report("reset", f"PX4's estimate jumped by {metres:.2f} m and {degrees:.0f} degrees")
        return jump

    def _stamp(self, message: Any, arrival: int) -> int | None:
        jumps = self.clock.jumps
        microseconds = message.timestamp_sample or message.timestamp
        stamp = self.clock.ros_time(1000 * microseconds, arrival)
        if self.clock.jumps > jumps:
            self._report("time jump", "UXRCE_DDS_SYNCT=0 avoids most")
        if stamp is None:
            self._report("repeated stamp", "")
            return None
        gap = (stamp - (self._last_stamp or stamp)) * 1e-9 * self.clock.speed
        if gap > PX4.odometry_gap:
            self._report("gap", f"{gap:.3f} s")
        self._last_stamp = stamp
        return stamp


def _variances(message: Any) -> Array:
    north, east, down = message.position_variance.tolist()
    northward, eastward, downward = message.velocity_variance.tolist()
    given = (east, north, down, *message.orientation_variance, eastward, northward, downward)
    return np.array([variance if variance > 0 else 0.0 for variance in given])
