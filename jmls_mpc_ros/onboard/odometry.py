"""Between a rigid body's measurement and standard odometry, whose twist is in the body frame."""

from typing import Any

import numpy as np
from transforms3d.euler import mat2euler
from transforms3d.quaternions import quat2mat

from jmls_mpc_ros.arrays import Array, finite_vector
from jmls_mpc_ros.errors import InputError


def measurement_from_odometry(message: Any) -> Array:
    """`message` has the fields of nav_msgs/Odometry, from rclpy or from a bag."""
    pose, twist = message.pose.pose, message.twist.twist
    parts = (pose.position, twist.linear, twist.angular)
    values = finite_vector([(part.x, part.y, part.z) for part in parts], "the odometry", 9)
    rotation = rotation_from_orientation(pose.orientation)
    return np.concatenate(
        [values[:3], mat2euler(rotation, "sxyz"), rotation @ values[3:6], values[6:]]
    )


def follows_reset(message: Any) -> bool:
    """An infinite first pose covariance says that the source's estimate has just jumped."""
    return bool(np.isinf(message.pose.covariance[0]))


def rotation_from_orientation(orientation: Any) -> Array:
    """Body to world, from the fields of geometry_msgs/Quaternion."""
    parts = [orientation.w, orientation.x, orientation.y, orientation.z]
    quaternion = finite_vector(parts, "the orientation", 4)
    if abs(np.linalg.norm(quaternion) - 1) > 0.1:
        raise InputError("the orientation is not a unit quaternion")
    return np.asarray(quat2mat(quaternion))


def heading_of_goal(orientation: Any) -> float | None:
    """A goal's yaw. An all-zero quaternion leaves the heading free."""
    if not any((orientation.w, orientation.x, orientation.y, orientation.z)):
        return None
    return float(mat2euler(rotation_from_orientation(orientation), "sxyz")[2])
