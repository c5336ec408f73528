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
from jmls_mpc_ros.ros.px4.commands import DISARM, NEWEST, TO_PX4, command_message, set_mode
from jmls_mpc_ros.ros.px4.inlets import Inlets
from jmls_mpc_ros.ros.px4.repeater import Repeater
from jmls_mpc_ros.schema.px4 import Px4Section
from jmls_mpc_ros.vehicles.motor_map import MOTOR_SLOTS

_HEARTBEAT = OffboardControlMode(direct_actuator=True)
_STOPPED = np.full(MOTOR_SLOTS, np.nan)


class Px4Link:
    """Every outgoing timestamp is 0, which PX4 reads as the time of arrival.

    With `inlets`, PX4's topics are read there, and not by the node's executor.
    """

    def __init__(
        self, node: Node, settings: Settings, section: Px4Section, inlets: Inlets | None
    ) -> None:
        self._node, self._settings, self._inlets = node, settings, inlets
        self.names: dict[str, str] = {}
        self._motors = self._publisher("actuator_motors", ActuatorMotors)
        self._heartbeat = self._publisher("offboard_control_mode", OffboardControlMode)
        self._commands = self._publisher("vehicle_command", VehicleCommand)
        self._repeater = Repeater(self._motors.publish, section.repeat_rate)
        self._reversible_flags = section.reversible_flags

    def subscribe(self, topic: str, message_type: Any, callback: Callable[[Any], None]) -> None:
        name = self._name(topic, message_type)
        group = self._inlets.group if self._inlets else None
        subscription = self._node.create_subscription(
            message_type, name, callback, NEWEST, callback_group=group
        )
        if self._inlets:
            self._inlets.add(subscription)

    def send_motors(self, commands: Array) -> None:
        control, flags = commands.astype(np.float32), self._reversible_flags
        self._repeater.send(ActuatorMotors(control=control, reversible_flags=flags))

    def stop_motors(self) -> None:
        self.send_motors(_STOPPED)

    def stop_repeating_motors(self) -> None:
        self._repeater.stop()

    def send_heartbeat(self) -> None:
        self._heartbeat.publish(_HEARTBEAT)

    def request_mode(self, mode: Mode) -> None:
        self.send_command(*set_mode(mode))

    def disarm(self) -> None:
        self.send_command(*DISARM)

    def send_command(self, command: float, *parameters: float) -> None:
        self._commands.publish(command_message(self._settings.system_id, command, *parameters))

    def unheard_topics(self) -> list[str]:
        """Ours that PX4 does not subscribe to."""
        publishers = (self._motors, self._heartbeat, self._commands)
        return [each.topic_name for each in publishers if not each.get_subscription_count()]

    def shares_heartbeat(self) -> bool:
        """Whether anything else publishes it. PX4 keeps only the last, whoever sent that."""
        return bool(self._node.count_publishers(self._heartbeat.topic_name) > 1)

    def explain_silence(self, topic: str) -> str:
        node, name = self._node, self.names[topic]
        known = [other for other, _ in node.get_topic_names_and_types() if topic in other]
        return f"{name} ({explain_silence(name, filter(node.count_publishers, known))})"

    def _publisher(self, topic: str, message_type: Any) -> Any:
        return self._node.create_publisher(message_type, self._name(topic, message_type), TO_PX4)

    def _name(self, topic: str, message_type: Any) -> str:
        version = getattr(message_type, "MESSAGE_VERSION", 0)  # PX4 1.15 has no versions
        self.names[topic] = self._settings.topics.full_name(topic, version)
        return self.names[topic]
