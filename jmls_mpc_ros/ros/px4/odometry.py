"""PX4's odometry as our measurement, on our clocks."""

from typing import NamedTuple

import numpy as np
from px4_msgs.msg import VehicleOdometry

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard.px4.clock import Px4Clock
from jmls_mpc_ros.onboard.px4.frames import motion_from_vehicle_odometry
from jmls_mpc_ros.ros.nodes.health import Health

_TOPIC = "vehicle_odometry"
_GAP = 0.05  # s; PX4 sends about 100 a second
_MARKED_AFTER_RESET = 2  # messages, in case one is lost


class Converted(NamedTuple):
    stamp: int  # ns, on the clock of the arrivals
    vehicle_stamp: int
    measurement: Array
    jumped: bool
    variances: Array  # of the position, the angles and the velocity; 0 if unknown


class OdometryConverter:
    """Passes on one message per `period` of the vehicle's time: more would only load the nodes."""

    def __init__(self, origin: Array, period: float, health: Health) -> None:
        self._period, self._origin, self._health = round(period * 1e9), origin, health
        self._reset_counter: int | None = None
        self._to_mark = 0
        self.restart_clock()

    def restart_clock(self) -> None:
        self.clock = Px4Clock()
        self._last_stamp: int | None = None
        self._next_due = 0

    def convert(self, message: VehicleOdometry, arrival: int) -> Converted | None:
        """None if none is due, or if it cannot be used; the node's diagnostics then say why."""
        stamp = self._stamp(message, arrival)
        if stamp is None or (own := self.clock.vehicle_time(stamp)) < self._next_due:
            return None
        try:
            measurement = motion_from_vehicle_odometry(message).measurement()
        except InputError as error:
            self._health.count(_TOPIC, "unusable", str(error))
            return None
        measurement[:3] += self._origin
        self._next_due = max(self._next_due + self._period, own + self._period // 2)
        if self._reset_counter not in (None, message.reset_counter):
            self._health.count(_TOPIC, "reset", "PX4's estimate has jumped")
            self._to_mark = _MARKED_AFTER_RESET
        self._reset_counter, jumped = message.reset_counter, self._to_mark > 0
        self._to_mark -= jumped
        return Converted(stamp, own, measurement, jumped, _variances(message))

    def _stamp(self, message: VehicleOdometry, arrival: int) -> int | None:
        jumps = self.clock.jumps
        microseconds = message.timestamp_sample or message.timestamp
        stamp = self.clock.ros_time(1000 * microseconds, arrival)
        if self.clock.jumps > jumps:
            self._health.count(_TOPIC, "time jump", "UXRCE_DDS_SYNCT=0 avoids most")
        if stamp is None:
            self._health.count(_TOPIC, "repeated stamp")
            return None
        gap = (stamp - (self._last_stamp or stamp)) * 1e-9 * self.clock.speed
        if gap > _GAP:
            self._health.count(_TOPIC, "gap", f"{gap:.3f} s")
        self._last_stamp = stamp
        return stamp


def _variances(message: VehicleOdometry) -> Array:
    north, east, down = message.position_variance.tolist()
    northward, eastward, downward = message.velocity_variance.tolist()
    given = (east, north, down, *message.orientation_variance, eastward, northward, downward)
    return np.array([variance if variance > 0 else 0.0 for variance in given])
