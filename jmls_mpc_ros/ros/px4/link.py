"""PX4's topics, on a node."""

from collections.abc import Callable
from typing import Any

import numpy as np
from px4_msgs import msg

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.onboard.px4.commands import Px4Command
from jmls_mpc_ros.onboard.px4.settings import BridgeSettings
from jmls_mpc_ros.onboard.px4.topic_names import DIRECTIONS, explain_silence
from jmls_mpc_ros.ros.nodes.base_node import ScenarioNode
from jmls_mpc_ros.ros.px4.commands import NEWEST, TO_PX4, command_message
from jmls_mpc_ros.ros.px4.repeater import Repeater

# PX4 names each topic after its type.
_TYPES = {topic: getattr(msg, topic.title().replace("_", "")) for topic in DIRECTIONS}
_HEARTBEAT = msg.OffboardControlMode(direct_actuator=True)


class Px4Link:
    """The bridge's `Link`, over ROS. Each timestamp is 0, which PX4 reads as that of arrival."""

    def __init__(self, node: ScenarioNode, settings: BridgeSettings) -> None:
        self._node = node
        self._system_id = settings.system_id
        self.names = {
            # PX4 1.15 has no versions.
            topic: settings.topics.full_name(topic, getattr(kind, "MESSAGE_VERSION", 0))
            for topic, kind in _TYPES.items()
        }
        self._motors = self._publisher("actuator_motors")
        self._heartbeat = self._publisher("offboard_control_mode")
        self._commands = self._publisher("vehicle_command")
        section = node.scenario.spec.px4
        assert section is not None
        self._repeater = Repeater(self._motors.publish, section.repeat_rate)
        self._reversible_flags = section.reversible_flags

    def subscribe(self, topic: str, callback: Callable[[Any], None], group: Any = None) -> Any:
        return self._node.create_subscription(
            _TYPES[topic], self.names[topic], callback, NEWEST, callback_group=group
        )

    def send_motors(self, commands: Array) -> None:
        control = commands.astype(np.float32)
        message = msg.ActuatorMotors(control=control, reversible_flags=self._reversible_flags)
        self._repeater.send(message)

    def stop_repeating_motors(self) -> None:
        self._repeater.stop()

    def send_heartbeat(self) -> None:
        self._heartbeat.publish(_HEARTBEAT)

    def send_command(self, command: Px4Command) -> None:
        self._commands.publish(command_message(self._system_id, command))

    def unheard_topics(self) -> list[str]:
        publishers = (self._motors, self._heartbeat, self._commands)
        return [each.topic_name for each in publishers if not each.get_subscription_count()]

    def shares_heartbeat(self) -> bool:
        return bool(self._node.count_publishers(self._heartbeat.topic_name) > 1)

    def explain_silence(self, topic: str) -> str:
        node, name = self._node, self.names[topic]
        known = [other for other, _ in node.get_topic_names_and_types() if topic in other]
        return f"{name} ({explain_silence(name, filter(node.count_publishers, known))})"

    def _publisher(self, topic: str) -> Any:
        return self._node.create_publisher(_TYPES[topic], self.names[topic], TO_PX4)
