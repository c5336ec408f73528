"""The node executables: start, spin, and stop cleanly on a signal."""

import gc
import logging
import os
import signal
import sys
import time
from importlib import import_module
from typing import Any

from jmls_mpc_ros.errors import InputError, JmlsError
from jmls_mpc_ros.process import (
    EXIT_BAD_INPUT,
    EXIT_FAILED,
    missing_module_advice,
    stop_requests,
    take_priority,
    use_one_blas_thread,
)
from jmls_mpc_ros.text import printable

_LONGEST_RECORDER_WAIT = 30.0  # s; a recorder that has failed must not ground the vehicle


def estimator_node() -> int:
    return run("nodes.estimator_node", "EstimatorNode")


def controller_node() -> int:
    return run("nodes.controller_node", "ControllerNode")


def simulator_node() -> int:
    return run("nodes.simulator_node", "SimulatorNode")


def recorder_node() -> int:
    return run("nodes.recorder_node", "RecorderNode")


def display_node() -> int:
    return run("nodes.display_node", "DisplayNode")


def player_node() -> int:
    return run("nodes.player_node", "PlayerNode")


def px4_bridge_node() -> int:
    return run("px4.bridge_node", "Px4BridgeNode")


def px4_sitl_node() -> int:
    return run("px4.sitl_node", "Px4SitlBridgeNode")


def px4_flight_node() -> int:
    return run("px4.flight_node", "Px4FlightNode")


def px4_sitl_flight_node() -> int:
    return run("px4.sitl_node", "Px4SitlFlightNode")


def run(module: str, class_name: str) -> int:
    """Run a ScenarioNode from a module of this package, and give the exit status."""
    signals = stop_requests()
    use_one_blas_thread()
    name = module.removeprefix("nodes.")
    try:
        return _spin(module, class_name, signals)
    except ImportError as error:
        _log_error(name, missing_module_advice(error))
        return EXIT_BAD_INPUT
    except JmlsError as error:
        _log_error(name, str(error))
        return EXIT_BAD_INPUT if isinstance(error, InputError) else EXIT_FAILED
    finally:
        # Python restores the default handlers while it exits, unless they are ignored.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)


def _spin(module: str, class_name: str, signals: list[int]) -> int:
    import rclpy
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.signals import SignalHandlerOptions

    from jmls_mpc_ros.ros.launch.transport import flight_environment

    os.environ.update(flight_environment())
    node_class = getattr(import_module(f"jmls_mpc_ros.ros.{module}"), class_name)
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    try:
        executor = SingleThreadedExecutor()
        relay = _Relay(module)
        relay.node = node = node_class()
        spin = node.spinner(executor)
        try:
            _start(node, executor, signals)
            while not signals and node.exit_status is None:
                spin(0.1)
        finally:
            node.close(spin)
            executor.shutdown()
            relay.node = None
            node.destroy_node()
        return int(node.exit_status or 0)
    finally:
        rclpy.try_shutdown()


def _start(node: Any, executor: Any, signals: list[int]) -> None:
    end = time.monotonic() + _LONGEST_RECORDER_WAIT
    while node.waits_for_recorder and not (signals or node.is_heard_by_recorder()):
        if time.monotonic() > end:
            node.announce("no recorder hears this node; going on without", fine=False)
            break
        time.sleep(0.05)
    while node.waits_for_simulator and not (signals or node.is_alone_with_simulator()):
        time.sleep(0.05)
    node.start()
    executor.add_node(node)
    gc.freeze()  # a full collection over everything imported would cost several periods
    if refusal := take_priority(node.priority):
        advice = "other work can stall the flight; see Real-time priority in docs/px4.md"
        node.announce(f"real-time priority is refused ({refusal}), so {advice}", fine=False)
    elif node.priority:
        node.announce("it has real-time priority", fine=True)


class _Relay(logging.Handler):
    """From the library's logger to the node's, or to a ROS logger while there is no node."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.node: Any = None
        self._stand_in = name.rpartition(".")[2]
        logger = logging.getLogger("jmls_mpc_ros")
        logger.addHandler(self)
        logger.setLevel(logging.INFO)
        logger.propagate = False

    def emit(self, record: logging.LogRecord) -> None:
        if self.node is None:
            _ros_logger(self._stand_in).warning(printable(record.getMessage()))
        else:
            self.node.announce(record.getMessage(), fine=record.levelno < logging.WARNING)


def _ros_logger(name: str) -> Any:
    return import_module("rclpy.logging").get_logger(name)


def _log_error(name: str, text: str) -> None:
    try:
        _ros_logger(name).error(text)
    except ImportError:
        print(f"{name}: {text}", file=sys.stderr)


if __name__ == "__main__":
    sys.exit(globals()[sys.argv.pop(1)]())
