"""PX4's topics, on a node."""

from collections.abc import Callable
from typing import Any

import numpy as np
from px4_msgs.msg import ActuatorMotors, OffboardControlMode, VehicleCommand
from rclpy.node import Node

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.onboard.px4.modes import Mode
from jmls_mpc_ros.onboard.px4.settings import Settings
from jmls_mpc_ros.onboard.px4.topic_names import explain_silence
from jmls_mpc_ros.ros.nodes.base_node import SUBSCRIBE
from jmls_mpc_ros.ros.px4.repeater import Repeater

_CUSTOM_MODE = 1.0  # MAVLink's MAV_MODE_FLAG_CUSTOM_MODE_ENABLED
_AUTOPILOT, _ONBOARD_COMPUTER = 1, 191  # MAVLink's component ids


class Px4Link:
    """Every outgoing timestamp is 0, which PX4 reads as the time of arrival."""

    def __init__(self, node: Node, settings: Settings, repeat_rate: float | None) -> None:
        self._node, self._settings = node, settings
        self.names: dict[str, str] = {}
        self._motors = self._publisher("actuator_motors", ActuatorMotors)
        self._heartbeat = self._publisher("offboard_control_mode", OffboardControlMode)
        self._commands = self._publisher("vehicle_command", VehicleCommand)
        self._repeater = Repeater(self._motors.publish, repeat_rate)

    def subscribe(self, topic: str, message_type: Any, callback: Callable[[Any], None]) -> None:
        name = self._name(topic, message_type)
        self._node.create_subscription(message_type, name, callback, SUBSCRIBE)

    def send_motors(self, commands: Array) -> None:
        self._repeater.send(ActuatorMotors(control=commands.astype(np.float32)))

    def stop_repeating_motors(self) -> None:
        self._repeater.stop()

    def send_heartbeat(self) -> None:
        self._heartbeat.publish(OffboardControlMode(direct_actuator=True))

    def request_mode(self, mode: Mode) -> None:
        self.send_command(VehicleCommand.VEHICLE_CMD_DO_SET_MODE, _CUSTOM_MODE, *mode)

    def send_command(self, command: int, *parameters: float) -> None:
        message = VehicleCommand(
            command=command,
            target_system=self._settings.system_id,
            target_component=_AUTOPILOT,
            source_system=self._settings.system_id,
            source_component=_ONBOARD_COMPUTER,
            from_external=True,
            **{f"param{number}": float(value) for number, value in enumerate(parameters, 1)},
        )
        self._commands.publish(message)

    def unheard_topics(self) -> list[str]:
        """Ours that PX4 does not subscribe to."""
        publishers = (self._motors, self._heartbeat, self._commands)
        return [each.topic_name for each in publishers if not each.get_subscription_count()]

    def explain_silence(self, topic: str) -> str:
        node, name = self._node, self.names[topic]
        known = [other for other, _ in node.get_topic_names_and_types() if topic in other]
        return f"{name} ({explain_silence(name, filter(node.count_publishers, known))})"

    def _publisher(self, topic: str, message_type: Any) -> Any:
        # Best-effort and volatile, as PX4 subscribes: an old command is never sent again.
        return self._node.create_publisher(message_type, self._name(topic, message_type), SUBSCRIBE)

    def _name(self, topic: str, message_type: Any) -> str:
        version = getattr(message_type, "MESSAGE_VERSION", 0)  # PX4 1.15 has no versions
        self.names[topic] = self._settings.topics.full_name(topic, version)
        return self.names[topic]
