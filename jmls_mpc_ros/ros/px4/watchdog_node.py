"""The watchdog's own process. It loads little, and ends when the bridge has."""

import socket
import sys
import time

import rclpy
from px4_msgs.msg import VehicleCommand, VehicleControlMode
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from jmls_mpc_ros.onboard.px4.commands import Px4Command
from jmls_mpc_ros.onboard.px4.watchdog import watch
from jmls_mpc_ros.process import take_priority
from jmls_mpc_ros.ros.px4.commands import NEWEST, TO_PX4, command_message


class WatchdogNode(Node):  # type: ignore[misc]
    """The `Rescuer` of onboard/px4/watchdog.py, over ROS."""

    def __init__(self, namespace: str, mode_topic: str, command_topic: str, system_id: int) -> None:
        super().__init__("px4_watchdog", namespace=namespace, start_parameter_services=False)
        self._system_id = system_id
        self._mode: VehicleControlMode | None = None
        self.create_subscription(VehicleControlMode, mode_topic, self._on_mode, NEWEST)
        self._commands = self.create_publisher(VehicleCommand, command_topic, TO_PX4)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self)

    def is_heard(self) -> bool:
        return bool(self._commands.get_subscription_count())

    def control_mode(self) -> VehicleControlMode | None:
        self._executor.spin_once(timeout_sec=0.0)
        return self._mode

    def send_command(self, command: Px4Command) -> None:
        self._commands.publish(command_message(self._system_id, command))

    def wait(self, seconds: float) -> None:
        time.sleep(seconds)

    def log_error(self, text: str) -> None:
        self.get_logger().error(text)

    def close(self) -> None:
        self.destroy_node()
        rclpy.try_shutdown()

    def _on_mode(self, message: VehicleControlMode) -> None:
        self._mode = message


def main(arguments: list[str]) -> None:
    descriptor, namespace, mode_topic, command_topic, system_id, patience, priority = arguments

    def connect() -> WatchdogNode:
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        node = WatchdogNode(namespace, mode_topic, command_topic, int(system_id))
        take_priority(int(priority))
        return node

    watch(socket.socket(fileno=int(descriptor)), float(patience), connect)


if __name__ == "__main__":
    main(sys.argv[1:])
