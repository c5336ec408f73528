"""TF, where tf2 is installed: transforms by their stamps, and the estimate's own."""

import time
from collections.abc import Callable
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.onboard.odometry import Pose, rotation_from_orientation
from jmls_mpc_ros.onboard.topics import frame_of, stamp_of
from jmls_mpc_ros.ros.nodes.messages import to_quaternion, to_time, to_vector
from jmls_mpc_ros.vehicles.rigid_state import ANGLES, POSITION

# The ROS 2 that pip installs has no tf2.
_TF2: Any = import_module("tf2_py") if find_spec("tf2_py") else None
_TF_MESSAGE: Any = _TF2 and import_module("tf2_msgs.msg").TFMessage

_DISCOVERY = 1.5  # s in which a new listener has heard what there is
_LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class StampedPose(NamedTuple):
    """Of one frame in another, and when."""

    pose: Pose
    stamp: int  # ns; 0 where every link between the two frames is static


class Transforms:
    """tf2's buffer, fed from the first question on. From `/tf`, which can be busy, if `moving`."""

    def __init__(self, node: Node, moving: bool) -> None:
        self._node = node
        self._moving = moving
        self._buffer = _TF2 and _TF2.BufferCore()
        self._parents: dict[str, str] = {}  # by child
        self._since: float | None = None
        self._last_arrival = 0  # ns, on the node's clock
        self.changes = 0
        self.on_change: Callable[[], None] = lambda: None

    @property
    def may_yet_hear(self) -> bool:
        return self._since is not None and time.monotonic() - self._since < _DISCOVERY

    def why_unknown(self, frame: str, other: str) -> str:
        return f"TF does not join '{frame}' to '{other}'" if _TF2 else "tf2 is not installed"

    def lookup(self, frame: str, within: str, stamp: int = 0) -> StampedPose | None:
        """At that stamp, or the newest for 0."""
        if _TF2 is None:
            return None
        self._listen()
        try:
            link = self._buffer.lookup_transform_core(within, frame, Time(nanoseconds=stamp))
        except _TF2.TransformException:
            return None
        shift = link.transform.translation
        rotation = rotation_from_orientation(link.transform.rotation)
        return StampedPose(Pose(np.array([shift.x, shift.y, shift.z]), rotation), stamp_of(link))

    def pose(self, frame: str, within: str) -> Pose | None:
        """The newest, however old."""
        found = self.lookup(frame, within)
        return None if found is None else found.pose

    def is_below(self, frame: str, other: str) -> bool:
        self._listen()
        return other in self._lineage(frame)

    def are_joined(self, frame: str, other: str) -> bool:
        """By links that have been heard, even if they share no time."""
        return self._lineage(frame)[-1] in self._lineage(other)

    def _lineage(self, frame: str) -> list[str]:
        """The frame, its parent, and so on up. A loop ends it."""
        frames = [frame]
        while (parent := self._parents.get(frames[-1])) is not None and parent not in frames:
            frames.append(parent)
        return frames

    def _listen(self) -> None:
        if self._since is None and _TF2 is not None:
            self._since = time.monotonic()
            subscribe = partial(self._node.create_subscription, _TF_MESSAGE)
            subscribe("/tf_static", partial(self._take, True), _LATCHED)
            if self._moving:
                subscribe("/tf", partial(self._take, False), 20)

    def _take(self, static: bool, message: Any) -> None:
        now = self._node.get_clock().now().nanoseconds
        if now < self._last_arrival:  # time has turned back, as when a bag loops
            self._buffer.clear()
        self._last_arrival = now
        self.changes += 1
        store = self._buffer.set_transform_static if static else self._buffer.set_transform
        for link in message.transforms:
            self._parents[link.child_frame_id.lstrip("/")] = frame_of(link)
            store(link, "jmls_mpc_ros")
        self.on_change()


def broadcaster(node: Node, child: str) -> Callable[[int, str, Array], None] | None:
    """It takes a stamp, the world's frame and a state. None where there is no TF."""
    if _TF2 is None or not child:
        return None
    publisher = node.create_publisher(_TF_MESSAGE, "/tf", 100)

    def broadcast(stamp: int, world: str, state: Array) -> None:
        if publisher.get_subscription_count():
            link = TransformStamped(child_frame_id=child)
            link.header.stamp, link.header.frame_id = to_time(stamp), world
            link.transform.translation = to_vector(state[POSITION])
            link.transform.rotation = to_quaternion(state[ANGLES])
            publisher.publish(_TF_MESSAGE(transforms=[link]))

    return broadcast
