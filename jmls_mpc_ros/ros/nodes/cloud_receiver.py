"""Clouds from the `obstacles` topic. Their points are read on the controller's other thread."""

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.topic_endpoint_info import TopicEndpointInfo
from sensor_msgs.msg import PointCloud2

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.geometry.cloud_message import points_of
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.onboard.clouds import sensed_cloud
from jmls_mpc_ros.onboard.controller_task import ControllerTask
from jmls_mpc_ros.onboard.freshness import MOST_LEAD
from jmls_mpc_ros.ros.nodes.base_node import ScenarioNode
from jmls_mpc_ros.ros.nodes.frames import Frames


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
        self.publishers: list[TopicEndpointInfo] = []  # at the last match
        self._subscription = self._subscribe(self._profile())

    def match_publishers(self) -> None:
        node = self._node
        self.publishers = found = node.get_publishers_info_by_topic(self._subscription.topic_name)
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


class CloudReceiver:
    """Places each cloud by TF, and gives it to the controller."""

    def __init__(self, node: ScenarioNode, frames: Frames, controller: ControllerTask) -> None:
        self._node = node
        self._frames = frames
        self._engine = controller.engine
        self._seconds = controller.seconds
        self._waiting: PointCloud2 | None = None  # for TF
        self._heard = False
        self._engine.prepare_for_obstacles()
        frames.on_news(self._try_again)
        self._subscription = CloudSubscription(node, self._on_cloud, 1, raw=False)

    def do_chores(self) -> None:
        self._subscription.match_publishers()
        publishers = self._subscription.publishers
        if publishers and not self._heard:
            self._engine.navigator.expect_cloud(_silence_of(publishers[0]))
        self._try_again()

    def _on_cloud(self, message: PointCloud2) -> None:
        self._try_again()
        # If each cloud displaced the one that waits, a TF that lags would never place any.
        if self._waiting is None or not self._is_ahead_of_tf(self._waiting):
            self._take(message)

    def _try_again(self) -> None:
        if self._waiting is not None:
            self._take(self._waiting)

    def _is_ahead_of_tf(self, message: PointCloud2) -> bool:
        return self._frames.is_ahead_of_tf(topics.frame_of(message), topics.stamp_of(message))

    def _take(self, message: PointCloud2) -> None:
        if self._is_ahead_of_tf(message):
            self._waiting = message
            return
        node, name, stamp = self._node, topics.frame_of(message), topics.stamp_of(message)
        self._waiting, self._heard = None, True
        try:
            time = self._seconds(node.stamp_of(message)) if stamp else None
            if time is not None and time > self._seconds(node.now()) + MOST_LEAD:
                raise InputError("it is stamped in the future, by this node's clock")
            if not name:
                raise InputError("it has no frame_id")
            aboard = self._frames.on_the_body(name, stamp)
            frame = aboard or self._frames.in_the_world(name, topics.OBSTACLES, stamp)
            if frame is None:
                self._waiting = message
                self._engine.lose_cloud(f"TF has yet to place its frame '{name}'")
                return
        except InputError as error:
            reason = str(error)
            if "its frame" in reason:
                reason += "; for a sensor aboard, give obstacles.sensor"
            node.faults.count(topics.OBSTACLES, "unusable", reason)
            self._engine.lose_cloud(reason)
            return
        load, slots = partial(points_of, message), message.height * message.width
        self._engine.take_cloud(sensed_cloud(load, time, frame, aboard is not None, slots))


def _silence_of(publisher: TopicEndpointInfo) -> str:
    """Why a publisher may be there with nothing heard of it."""
    silence = f"the node {publisher.node_name} publishes on {topics.OBSTACLES}, and none has come"
    if publisher.topic_type != (wanted := topics.RECORDED_TYPES[topics.OBSTACLES]):
        return f"{silence}; it sends {publisher.topic_type}, and must send {wanted}"
    if publisher.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT:
        return f"{silence}; it sends best-effort, and small socket buffers lose large clouds"
    return silence
