"""The node executables: start, spin, and stop cleanly on SIGINT or SIGTERM."""

import gc
import signal
import sys
from importlib import import_module

from jmls_mpc_ros.errors import InputError, JmlsError
from jmls_mpc_ros.process import (
    EXIT_BAD_INPUT,
    EXIT_FAILED,
    missing_module_advice,
    use_one_blas_thread,
)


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
    return run("px4.sitl_node", "Px4SitlNode")


def run(module: str, class_name: str) -> int:
    """Run a ScenarioNode from a module of this package, and give the exit status."""
    # A signal only sets a flag: launch sends Ctrl-C twice, and the second lands in clean-up.
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: signals.append(received))
    use_one_blas_thread()
    name = module.removeprefix("nodes.")
    try:
        return _spin(module, class_name, signals)
    except ImportError as error:
        print(f"{name}: {missing_module_advice(error)}", file=sys.stderr)
        return EXIT_BAD_INPUT
    except JmlsError as error:
        print(f"{name}: {error}", file=sys.stderr)
        return EXIT_BAD_INPUT if isinstance(error, InputError) else EXIT_FAILED
    finally:
        # Python restores the default handlers while it exits, unless they are ignored.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)


def _spin(module: str, class_name: str, signals: list[int]) -> int:
    import rclpy
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.signals import SignalHandlerOptions

    node_class = getattr(import_module(f"jmls_mpc_ros.ros.{module}"), class_name)
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    try:
        node = node_class()
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        gc.freeze()  # a full collection over everything imported would cost several periods
        try:
            while not signals and node.exit_status is None:
                executor.spin_once(timeout_sec=0.1)
        finally:
            node.close(executor)
            executor.shutdown()
            node.destroy_node()
        return int(node.exit_status or 0)
    finally:
        rclpy.try_shutdown()


if __name__ == "__main__":
    sys.exit(globals()[sys.argv.pop(1)]())
