"""From standard odometry to a rigid body's measurement, by the frames that it names (REP 105)."""

import re
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from transforms3d.euler import mat2euler
from transforms3d.quaternions import quat2mat

from jmls_mpc_ros.arrays import Array, finite_vector
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard.px4.frames import ENU_FROM_NED, FLU_FROM_FRD

WORLD_FRAMES = ("map", "odom", "world")
# Whether the velocity, and the rates, are in the world, by the parameter `twist_frame`.
TWIST_FRAMES = {"child": (False, False), "world": (True, True), "mixed": (True, False)}

_SAME = np.eye(3)
_NO_IDEA = 1e4  # a variance by which drivers say that they do not measure a value
_OF_A_CAMERA = re.compile(r"(?<![a-z])(cam|camera|optical|zed|t265|realsense)(?![a-z])")


class Pose(NamedTuple):
    """Of one frame in another."""

    position: Array
    rotation: Array


class _Convention(NamedTuple):
    """What the names of a message's frames say of its axes and its twist."""

    world: Array  # ours from the message's
    body: Array
    twist_in_world: bool


def measurement_from_odometry(
    message: Any, body: Pose | None = None, twist_frame: str = ""
) -> Array:
    """`message` has the fields of nav_msgs/Odometry. `body` is the vehicle in its child frame.

    `twist_frame` is a key of TWIST_FRAMES, or empty to go by the names of the message's frames.
    """
    pose, twist = message.pose.pose, message.twist.twist
    parts = (pose.position, twist.linear, twist.angular)
    values = finite_vector([(part.x, part.y, part.z) for part in parts], "the odometry", 9)
    position, velocity, rates = values.reshape(3, 3)
    rotation = rotation_from_orientation(pose.orientation)
    world, own, twist_in_world = _convention(message.header.frame_id, message.child_frame_id)
    velocity_in_world, rates_in_world = TWIST_FRAMES.get(twist_frame, (twist_in_world,) * 2)
    if rates_in_world:
        rates = rates @ rotation
    if not velocity_in_world:
        velocity = rotation @ velocity
    if body is not None:
        position = position + rotation @ body.position
        velocity, own = velocity + rotation @ np.cross(rates, body.position), body.rotation.T
    angles = mat2euler(world @ rotation @ own.T, "sxyz")
    return np.concatenate([world @ position, angles, world @ velocity, own @ rates])


def is_of_a_camera(frame: str) -> bool:
    """Such a frame is seldom where the body's is, or turned as that is."""
    return bool(_OF_A_CAMERA.search(frame.lower()))


def world_frame_of(message: Any) -> str:
    """The one that its measurement is in."""
    return str(message.header.frame_id).lstrip("/").removesuffix("_ned")


def check_covariance(message: Any) -> None:
    """Raises InputError if the source says that it does not know a value."""
    for part, names in (
        (message.pose, ("x", "y", "z", "roll", "pitch", "yaw")),
        (message.twist, ("vx", "vy", "vz", "p", "q", "r")),
    ):
        for name, variance in zip(names, part.covariance[::7].tolist(), strict=True):
            if variance >= _NO_IDEA and not (name == "x" and follows_reset(message)):
                raise InputError(f"its covariance gives {name} a variance of {variance:g}")


@lru_cache(maxsize=16)
def _convention(frame: str, child: str) -> _Convention:
    frame, child = frame.lstrip("/").lower(), child.lstrip("/").lower()
    if "optical" in frame:
        raise InputError(f"its frame '{frame}' is a camera's, whose z is not up")
    down = bool(re.search(r"(^|[_/])ned$", frame))
    in_world = bool(child) and (child == frame or child in WORLD_FRAMES)
    # A body that is not named is taken to follow its world.
    flipped = bool(re.search(r"(^|[_/])(frd|ned)$", child)) or (down and (in_world or not child))
    return _Convention(
        ENU_FROM_NED if down else _SAME, FLU_FROM_FRD if flipped else _SAME, in_world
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
