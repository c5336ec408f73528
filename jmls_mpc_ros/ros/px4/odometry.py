"""PX4's odometry as standard odometry, in our frames and on the ROS clock."""

import math

from geometry_msgs.msg import Quaternion, Vector3
from nav_msgs.msg import Odometry
from px4_msgs.msg import VehicleOdometry
from transforms3d.quaternions import mat2quat

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard.px4.clock import Px4Clock
from jmls_mpc_ros.onboard.px4.frames import motion_from_vehicle_odometry
from jmls_mpc_ros.ros.nodes.health import Health
from jmls_mpc_ros.ros.nodes.messages import to_point, to_time

_TOPIC = "vehicle_odometry"
_GAP = 0.05  # s; PX4 sends about 100 a second
_MARKED_AFTER_RESET = 2  # messages, in case one is lost


class OdometryConverter:
    """Passes on one message per `period`, s: more would only load the estimator."""

    def __init__(self, origin: Array, frame_id: str, period: float, health: Health) -> None:
        self._period = round(period * 1e9)
        self._origin, self._frame_id, self._health = origin, frame_id, health
        self._reset_counter: int | None = None
        self._to_mark = 0
        self.restart_clock()

    def restart_clock(self) -> None:
        self._clock = Px4Clock()
        self._last_stamp: int | None = None
        self._next_due = 0

    def convert(self, message: VehicleOdometry, arrival: int) -> Odometry | None:
        """None if none is due, or if it cannot be used; the node's diagnostics then say why."""
        stamp = self._stamp(message, arrival)
        if stamp is None or stamp < self._next_due:
            return None
        try:
            motion = motion_from_vehicle_odometry(message)
        except InputError as error:
            self._health.count(_TOPIC, "unusable", str(error))
            return None
        self._next_due = max(self._next_due + self._period, stamp + self._period // 2)
        odometry = Odometry(child_frame_id="base_link")
        odometry.header.stamp, odometry.header.frame_id = to_time(stamp), self._frame_id
        w, x, y, z = mat2quat(motion.rotation).tolist()
        odometry.pose.pose.position = to_point(motion.position + self._origin)
        odometry.pose.pose.orientation = Quaternion(w=w, x=x, y=y, z=z)
        odometry.twist.twist.linear = _vector(motion.rotation.T @ motion.velocity)
        odometry.twist.twist.angular = _vector(motion.rates)

        if self._reset_counter not in (None, message.reset_counter):
            self._health.count(_TOPIC, "reset", "PX4's estimate has jumped")
            self._to_mark = _MARKED_AFTER_RESET
        self._reset_counter = message.reset_counter
        if self._to_mark:
            self._to_mark -= 1
            odometry.pose.covariance[0] = math.inf  # the mark that `follows_reset` reads
        return odometry

    def _stamp(self, message: VehicleOdometry, arrival: int) -> int | None:
        jumps = self._clock.jumps
        microseconds = message.timestamp_sample or message.timestamp
        stamp = self._clock.ros_time(1000 * microseconds, arrival)
        if self._clock.jumps > jumps:
            self._health.count(_TOPIC, "time jump", "UXRCE_DDS_SYNCT=0 avoids most")
        if stamp is None:
            self._health.count(_TOPIC, "repeated stamp")
            return None
        gap = (stamp - (self._last_stamp or stamp)) * 1e-9
        if gap > _GAP:
            self._health.count(_TOPIC, "gap", f"{gap:.3f} s")
        self._last_stamp = stamp
        return stamp


def _vector(values: Array) -> Vector3:
    x, y, z = values.tolist()
    return Vector3(x=x, y=y, z=z)
