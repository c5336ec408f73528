"""Clouds from the `obstacles` topic. Their points are read on the controller's other thread."""

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import PointCloud2

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.geometry.cloud_message import points_of
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.onboard.clouds import sensed_cloud
from jmls_mpc_ros.onboard.engine import ControlEngine
from jmls_mpc_ros.ros.nodes.base_node import ScenarioNode
from jmls_mpc_ros.ros.nodes.frames import Frames

_AHEAD = 0.5  # s; a stamp further in the future is on another clock


class CloudSubscription:
    """A lidar may publish best-effort, and a map server once and latched. No one QoS hears both.

    So it asks for what the publishers offer. A large message is often lost unless it is reliable.
    """

    def __init__(self, node: Node, callback: Callable[[Any], None], depth: int, raw: bool) -> None:
        self._node, self._depth = node, depth
        self._subscribe = partial(
            node.create_subscription, PointCloud2, topics.OBSTACLES, callback, raw=raw
        )
        self._offered = (False, False)
        self._subscription = self._subscribe(self._profile())

    def match_publishers(self) -> None:
        node = self._node
        found = node.get_publishers_info_by_topic(self._subscription.topic_name)
        offers = [endpoint.qos_profile for endpoint in found]
        reliable = all(qos.reliability == ReliabilityPolicy.RELIABLE for qos in offers)
        latched = all(qos.durability == DurabilityPolicy.TRANSIENT_LOCAL for qos in offers)
        if offers and (reliable, latched) != self._offered:
            self._offered, old = (reliable, latched), self._subscription
            self._subscription = self._subscribe(self._profile())
            node.destroy_subscription(old)

    def _profile(self) -> QoSProfile:
        reliable, latched = self._offered
        return QoSProfile(
            depth=self._depth,
            reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
            durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
        )


class CloudInlet:
    """`seconds` turns a stamp into the controller's time."""

    def __init__(
        self,
        node: ScenarioNode,
        frames: Frames,
        engine: ControlEngine,
        seconds: Callable[[int], float],
    ) -> None:
        self._node, self._frames, self._engine, self._seconds = node, frames, engine, seconds
        self._waiting: PointCloud2 | None = None  # for TF
        engine.prepare_for_obstacles()
        self._subscription = CloudSubscription(node, self._take, 1, raw=False)

    def do_chores(self) -> None:
        self._subscription.match_publishers()
        if self._waiting is not None:
            self._take(self._waiting)

    def _take(self, message: PointCloud2) -> None:
        node, name, self._waiting = self._node, topics.frame_of(message), None
        try:
            time = self._seconds(node.stamp_of(message)) if topics.stamp_of(message) else None
            if time is not None and time > self._seconds(node.now()) + _AHEAD:
                raise InputError("it is stamped in the future, by this node's clock")
            if not name:
                raise InputError("it has no frame_id")
            aboard = self._frames.on_the_body(name)
            if (frame := aboard or self._frames.in_the_world(name, topics.OBSTACLES)) is None:
                self._waiting = message
                self._engine.lose_cloud(f"TF has yet to place its frame '{name}'")
                return
        except InputError as error:
            remedy = "; for a sensor aboard, give obstacles.sensor" * ("its frame" in str(error))
            node.health.count(topics.OBSTACLES, "unusable", f"{error}{remedy}")
            self._engine.lose_cloud(f"{error}{remedy}")
            return
        load, slots = partial(points_of, message), message.height * message.width
        self._engine.take_cloud(sensed_cloud(load, time, frame, aboard is not None, slots))
