"""The watchdog's own process. It loads little, and ends when the bridge has."""

import signal
import socket
import sys
import time
from contextlib import suppress

import rclpy
from px4_msgs.msg import VehicleCommand, VehicleControlMode
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from jmls_mpc_ros.onboard.px4.modes import SAFE_MODES
from jmls_mpc_ros.process import take_priority
from jmls_mpc_ros.ros.px4.commands import DISARM, NEWEST, TO_PX4, command_message, set_mode
from jmls_mpc_ros.ros.px4.watchdog import ACTED, MODES, WATCHING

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

    def watch(self, bridge: socket.socket, patience: float) -> None:
        bridge.settimeout(patience)
        mode, told = None, False
        while True:
            try:
                if not (pulses := bridge.recv(4096)):
                    break
                mode = MODES[pulses[-1]]
                if not told and self._commands.get_subscription_count():
                    told = bool(bridge.send(WATCHING))
            except TimeoutError:
                with suppress(OSError):
                    bridge.send(ACTED if mode else b"")
                self._hand_back(mode, "hangs")
                mode = None
            except OSError:
                break
        self._hand_back(mode, "has ended")

    def _on_mode(self, message: VehicleControlMode) -> None:
        offboard = message.flag_armed and message.flag_control_offboard_enabled
        self._ours = offboard and not message.flag_control_allocation_enabled

    def _hand_back(self, mode: str | None, cause: str) -> None:
        """Only out of our own Offboard: the pilot may have taken the vehicle meanwhile."""
        asked = []
        for tries in range(_TRIES if mode else 0):
            self._executor.spin_once(timeout_sec=0.0)
            if not self._ours:
                break
            asked.append(mode if mode and tries < _TRIES_BEFORE_LAND else "land")
            request = set_mode(SAFE_MODES[asked[-1]]) if asked[-1] in SAFE_MODES else DISARM
            self._commands.publish(command_message(self._system_id, *request))
            time.sleep(_REPEAT)
        if asked:
            self.get_logger().error(f"the bridge {cause}: asked PX4 for {asked[-1]}")


def main(arguments: list[str]) -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    descriptor, namespace, mode_topic, command_topic, system_id, patience, priority = arguments
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = WatchdogNode(namespace, mode_topic, command_topic, int(system_id))
    take_priority(int(priority))
    node.watch(socket.socket(fileno=int(descriptor)), float(patience))
    node.destroy_node()
    rclpy.try_shutdown()


if __name__ == "__main__":
    main(sys.argv[1:])
