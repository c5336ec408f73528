"""The watchdog's own process. It loads little, and ends when the bridge has."""

import socket
import sys
import time

import rclpy
from px4_msgs.msg import VehicleCommand, VehicleControlMode
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from jmls_mpc_ros.onboard.px4.modes import SAFE_MODES
from jmls_mpc_ros.onboard.px4.watchdog import watch
from jmls_mpc_ros.process import take_priority
from jmls_mpc_ros.ros.px4.commands import DISARM, NEWEST, TO_PX4, command_message, set_mode

_REPEAT = 0.1  # s
_TRIES, _TRIES_BEFORE_LAND = 5, 2


class WatchdogNode(Node):  # type: ignore[misc]
    def __init__(self, namespace: str, mode_topic: str, command_topic: str, system_id: int) -> None:
        super().__init__("px4_watchdog", namespace=namespace, start_parameter_services=False)
        self._system_id, self._ours = system_id, False
        self.create_subscription(VehicleControlMode, mode_topic, self._on_mode, NEWEST)
        self._commands = self.create_publisher(VehicleCommand, command_topic, TO_PX4)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self)

    def is_heard(self) -> bool:
        return bool(self._commands.get_subscription_count())

    def close(self) -> None:
        self.destroy_node()
        rclpy.try_shutdown()

    def _on_mode(self, message: VehicleControlMode) -> None:
        offboard = message.flag_armed and message.flag_control_offboard_enabled
        self._ours = offboard and not message.flag_control_allocation_enabled

    def hand_back(self, mode: str, cause: str) -> None:
        """Only out of our own Offboard: the pilot may have taken the vehicle meanwhile."""
        asked = []
        for tries in range(_TRIES):
            self._executor.spin_once(timeout_sec=0.0)
            if not self._ours:
                break
            asked.append(mode if tries < _TRIES_BEFORE_LAND else "land")
            request = set_mode(SAFE_MODES[asked[-1]]) if asked[-1] in SAFE_MODES else DISARM
            self._commands.publish(command_message(self._system_id, *request))
            time.sleep(_REPEAT)
        if asked:
            self.get_logger().error(f"the bridge {cause}: asked PX4 for {asked[-1]}")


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
