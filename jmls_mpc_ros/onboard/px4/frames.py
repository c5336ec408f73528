"""Every conversion between PX4's frames and ours.

PX4's world is north-east-down (NED) and its body forward-right-down (FRD). Ours are east-north-up
(ENU) and forward-left-up (FLU). Quaternions are w, x, y, z, from body to world.
"""

from typing import Any, NamedTuple

import numpy as np
from transforms3d.euler import mat2euler
from transforms3d.quaternions import quat2mat

from jmls_mpc_ros.arrays import Array, finite_vector
from jmls_mpc_ros.errors import InputError

ENU_FROM_NED = np.array([[0.0, 1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, -1.0]])
FLU_FROM_FRD = np.diag([1.0, -1.0, -1.0])

FRAME_NED = 1  # from VehicleOdometry.msg, as the next two are
FRAME_FRD = 2  # level and fixed, with an arbitrary heading
FRAME_BODY_FRD = 3  # for the velocity only


class Motion(NamedTuple):
    """In our frames."""

    position: Array
    rotation: Array  # body to world
    velocity: Array  # in the world
    rates: Array

    def measurement(self) -> Array:
        angles = mat2euler(self.rotation, "sxyz")
        return np.concatenate([self.position, angles, self.velocity, self.rates])


def motion_from_ned(position: Any, quaternion: Any, velocity: Any, rates: Any) -> Motion:
    """Raises InputError for a NaN, which is how PX4 marks what it does not know."""
    attitude = finite_vector(quaternion, "PX4's attitude", 4)
    if abs(np.linalg.norm(attitude) - 1) > 0.1:
        raise InputError("PX4's attitude is not a unit quaternion")
    return Motion(
        ENU_FROM_NED @ finite_vector(position, "PX4's position", 3),
        ENU_FROM_NED @ quat2mat(attitude) @ FLU_FROM_FRD,
        ENU_FROM_NED @ finite_vector(velocity, "PX4's velocity", 3),
        FLU_FROM_FRD @ finite_vector(rates, "PX4's angular velocity", 3),
    )


def motion_from_vehicle_odometry(message: Any) -> Motion:
    """`message` has the fields of px4_msgs/VehicleOdometry. An FRD world's forward is our north."""
    if message.pose_frame not in (FRAME_NED, FRAME_FRD):
        raise InputError(f"PX4's pose frame is {message.pose_frame}, which is not NED or FRD")
    if message.velocity_frame not in (message.pose_frame, FRAME_BODY_FRD):
        raise InputError(
            f"PX4's velocity frame is {message.velocity_frame}, and not the pose's or the body's"
        )
    motion = motion_from_ned(
        message.position, message.q, message.velocity, message.angular_velocity
    )
    if message.velocity_frame == FRAME_BODY_FRD:
        return motion._replace(
            velocity=motion.rotation @ FLU_FROM_FRD @ np.array(message.velocity, float)
        )
    return motion
