"""TF, where tf2_msgs is installed: the newest transforms, and the estimate's own.

tf2_ros would keep a history that nothing here needs, and is absent where ROS comes from wheels.
"""

import time
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np
from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from jmls_mpc_ros.arrays import Array, finite_vector
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard.odometry import Pose, rotation_from_orientation
from jmls_mpc_ros.ros.nodes.messages import to_quaternion, to_time, to_vector
from jmls_mpc_ros.vehicles.rigid_state import ANGLES, POSITION

TF_MESSAGE: Any = import_module("tf2_msgs.msg").TFMessage if find_spec("tf2_msgs") else None

_DISCOVERY = 1.5  # s in which a new listener has heard what there is
_LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Transforms:
    """It listens from its first question on, and to `/tf` only if `moving`: that can be busy."""

    def __init__(self, node: Node, moving: bool) -> None:
        self._node, self._moving = node, moving
        self._links: dict[str, TransformStamped] = {}  # by child
        self._since: float | None = None
        self.changes = 0

    @property
    def may_yet_hear(self) -> bool:
        return self._since is not None and time.monotonic() - self._since < _DISCOVERY

    def why_unknown(self, frame: str, other: str) -> str:
        if TF_MESSAGE is None:
            return "tf2_msgs is not installed"
        return f"TF does not join '{frame}' to '{other}'"

    def pose(self, frame: str, within: str) -> Pose | None:
        """Raises InputError for a transform that is not one."""
        if self._since is None and TF_MESSAGE is not None:
            self._since = time.monotonic()
            self._node.create_subscription(TF_MESSAGE, "/tf_static", self._take, _LATCHED)
            if self._moving:
                self._node.create_subscription(TF_MESSAGE, "/tf", self._take, 20)
        ours, theirs = self._ancestors(frame), self._ancestors(within)
        shared = next((name for name in ours if name in theirs), None)
        if shared is None:
            return None
        back = theirs[shared].rotation.T
        offset = ours[shared].position - theirs[shared].position
        return Pose(back @ offset, back @ ours[shared].rotation)

    def is_below(self, frame: str, other: str) -> bool:
        return self.pose(frame, other) is not None and other in self._ancestors(frame)

    def _take(self, message: Any) -> None:
        self.changes += 1
        for link in message.transforms:
            self._links[link.child_frame_id.lstrip("/")] = link

    def _ancestors(self, frame: str) -> dict[str, Pose]:
        """The frame's pose in itself, and in each frame above it."""
        pose, poses = Pose(np.zeros(3), np.eye(3)), {}
        while frame not in poses:
            poses[frame] = pose
            if (link := self._links.get(frame)) is not None:
                shift = link.transform.translation
                try:
                    rotation = rotation_from_orientation(link.transform.rotation)
                    origin = finite_vector([shift.x, shift.y, shift.z], "the translation", 3)
                except InputError as error:
                    raise InputError(f"in the transform of '{frame}', {error}") from None
                pose = Pose(origin + rotation @ pose.position, rotation @ pose.rotation)
                frame = link.header.frame_id.lstrip("/")
        return poses


def broadcaster(node: Node, child: str) -> Callable[[int, str, Array], None] | None:
    """It takes a stamp, the world's frame and a state. None where there is no TF."""
    if TF_MESSAGE is None or not child:
        return None
    publisher = node.create_publisher(TF_MESSAGE, "/tf", 100)

    def broadcast(stamp: int, world: str, state: Array) -> None:
        if publisher.get_subscription_count():
            link = TransformStamped(child_frame_id=child)
            link.header.stamp, link.header.frame_id = to_time(stamp), world
            link.transform.translation = to_vector(state[POSITION])
            link.transform.rotation = to_quaternion(state[ANGLES])
            publisher.publish(TF_MESSAGE(transforms=[link]))

    return broadcast
