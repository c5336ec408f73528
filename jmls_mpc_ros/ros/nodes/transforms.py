"""TF, where tf2_msgs is installed: transforms by their stamps, and the estimate's own."""

import time
from collections.abc import Callable
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.onboard.odometry import Pose
from jmls_mpc_ros.onboard.topics import frame_of, stamp_of
from jmls_mpc_ros.onboard.transform_history import StampedPose, TransformHistory, lineage, pose_of
from jmls_mpc_ros.ros.nodes.messages import to_quaternion, to_time, to_vector
from jmls_mpc_ros.vehicles.rigid_state import ANGLES, POSITION

TF_MESSAGE: Any = import_module("tf2_msgs.msg").TFMessage if find_spec("tf2_msgs") else None

_DISCOVERY = 1.5  # s in which a new listener has heard what there is
_LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Tf2History:
    """tf2_ros's buffer, with the methods of `TransformHistory`."""

    def __init__(self) -> None:
        tf2_ros = import_module("tf2_ros")
        self._buffer, self._not_found = tf2_ros.Buffer(), tf2_ros.TransformException

    def add(self, link: TransformStamped, static: bool) -> None:
        store = self._buffer.set_transform_static if static else self._buffer.set_transform
        store(link, "jmls_mpc_ros")

    def clear(self) -> None:
        self._buffer.clear()

    def lookup(self, frame: str, within: str, stamp: int) -> StampedPose | None:
        try:
            link = self._buffer.lookup_transform_core(within, frame, Time(nanoseconds=stamp))
        except self._not_found:
            return None
        return StampedPose(pose_of(link), stamp_of(link))


class Transforms:
    """It listens from its first question on, and to `/tf` only if `moving`: that can be busy."""

    def __init__(self, node: Node, moving: bool) -> None:
        self._node, self._moving = node, moving
        self._history = Tf2History() if find_spec("tf2_ros") else TransformHistory()
        self._parents: dict[str, str] = {}  # by child
        self._since: float | None = None
        self._last_arrival = 0  # ns, on the node's clock
        self.changes = 0
        self.on_change: Callable[[], None] = lambda: None

    @property
    def may_yet_hear(self) -> bool:
        return self._since is not None and time.monotonic() - self._since < _DISCOVERY

    def why_unknown(self, frame: str, other: str) -> str:
        if TF_MESSAGE is None:
            return "tf2_msgs is not installed"
        return f"TF does not join '{frame}' to '{other}'"

    def lookup(self, frame: str, within: str, stamp: int = 0) -> StampedPose | None:
        """At that stamp, or the newest for 0. Raises InputError for a transform that is not one."""
        self._listen()
        return self._history.lookup(frame, within, stamp)

    def pose(self, frame: str, within: str) -> Pose | None:
        """The newest, however old."""
        found = self.lookup(frame, within)
        return None if found is None else found.pose

    def is_below(self, frame: str, other: str) -> bool:
        self._listen()
        return other in lineage(frame, self._parents)

    def are_joined(self, frame: str, other: str) -> bool:
        """By links that have been heard, even if they share no time."""
        return lineage(frame, self._parents)[-1] in lineage(other, self._parents)

    def _listen(self) -> None:
        if self._since is None and TF_MESSAGE is not None:
            self._since = time.monotonic()
            subscribe = partial(self._node.create_subscription, TF_MESSAGE)
            subscribe("/tf_static", partial(self._take, True), _LATCHED)
            if self._moving:
                subscribe("/tf", partial(self._take, False), 20)

    def _take(self, static: bool, message: Any) -> None:
        now = self._node.get_clock().now().nanoseconds
        if now < self._last_arrival:  # time has turned back, as when a bag loops
            self._history.clear()
        self._last_arrival = now
        self.changes += 1
        for link in message.transforms:
            self._parents[link.child_frame_id.lstrip("/")] = frame_of(link)
            self._history.add(link, static)
        self.on_change()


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
