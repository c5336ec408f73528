"""Velocities on `cmd_vel`, of either type that ROS tools send."""

from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.qos import QoSProfile

from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.ros.nodes.base_node import ScenarioNode

_POLL_PERIOD = 0.1  # s between looks at the publishers; a pilot does not notice so little


class VelocitySubscription:
    """DDS gives a process one type for each topic, so this takes the type that is published.

    `callback` always gets a TwistStamped. One that came with no frame is in `body`, as REP 147
    has it. A plain Twist has a stamp of 0, which stands for its arrival.
    """

    def __init__(
        self,
        node: ScenarioNode,
        callback: Callable[[TwistStamped], None],
        qos: QoSProfile,
        body: str,
    ) -> None:
        self._node = node
        self._callback = callback
        self._qos = qos
        self._body = body
        self._topic = node.resolve_topic_name(topics.CMD_VEL)
        self._subscription: Any = node.create_subscription(
            TwistStamped, topics.CMD_VEL, self._take, qos
        )
        node.wall_timer(_POLL_PERIOD, self._match_publishers)

    def _match_publishers(self) -> None:
        node = self._node
        publishers = node.get_publishers_info_by_topic(self._topic)
        offered = {publisher.topic_type for publisher in publishers}
        heard = next((name for name in topics.VELOCITY_TYPES if name in offered), None)
        for publisher in publishers:
            if publisher.topic_type != heard:
                wanted = heard or " or ".join(topics.VELOCITY_TYPES)
                cause = f"{publisher.node_name} sends {publisher.topic_type}; send {wanted}"
                node.faults.count(topics.CMD_VEL, "not heard", cause)
        kind = Twist if heard == topics.TWIST_TYPE else TwistStamped
        if self._subscription is None:
            self._subscription = node.create_subscription(
                kind, topics.CMD_VEL, self._take, self._qos
            )
        elif heard is not None and kind is not self._subscription.msg_type:
            # The executor lets go of it only after this call, and until then its type stays.
            node.destroy_subscription(self._subscription)
            self._subscription = None

    def _take(self, message: Any) -> None:
        stamped = TwistStamped(twist=message) if isinstance(message, Twist) else message
        stamped.header.frame_id = topics.frame_of(stamped) or self._body
        self._callback(stamped)
