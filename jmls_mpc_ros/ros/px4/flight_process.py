"""The estimator, the controller and the bridge in one process, with no DDS hop between them."""

import time

from rclpy.executors import Executor, TimeoutException

from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.ros.nodes.base_node import ScenarioNode, Spin
from jmls_mpc_ros.ros.nodes.controller_node import ControllerNode
from jmls_mpc_ros.ros.nodes.estimator_node import EstimatorNode
from jmls_mpc_ros.ros.nodes.wiring import Wiring
from jmls_mpc_ros.ros.px4.bridge_node import Px4BridgeNode
from jmls_mpc_ros.ros.px4.graph import APPLIED_CONTROL

_LONGEST_QUIET = 0.03  # s without a control step, after which the chores wait no longer
_POLL_PERIOD, _POLL_TIME = 0.05, 0.004  # s between visits to the executor, and of a visit at most


class FlightProcess:
    """Chores, publishing and the executor come just after a step, when the next is furthest."""

    def __init__(self, bridge_class: type[Px4BridgeNode]) -> None:
        self._wiring = wiring = Wiring()
        self._bridge = bridge_class(wiring)
        applied = ["--ros-args", "-r", f"{topics.CONTROL}:={APPLIED_CONTROL}"]
        self.nodes: list[ScenarioNode] = [
            self._bridge,
            EstimatorNode(wiring, cli_args=applied),
            ControllerNode(wiring),
        ]
        self._caught_up = self._polled = 0.0

    def spinner(self, executor: Executor) -> Spin:
        bridge, inlets = self._bridge, self._bridge.inlets
        assert inlets is not None

        def spin(_: float) -> None:
            samples = bridge.samples
            inlets.serve(self._caught_up + _LONGEST_QUIET - time.monotonic())
            now = time.monotonic()
            if bridge.samples > samples or now > self._caught_up + _LONGEST_QUIET:
                self._caught_up = now
                self._wiring.catch_up()
                if now > self._polled + _POLL_PERIOD:
                    self._polled = now
                    _drain(executor)

        return spin


def _drain(executor: Executor) -> None:
    end = time.monotonic() + _POLL_TIME
    while time.monotonic() < end:
        try:
            task, _, _ = executor.wait_for_ready_callbacks(timeout_sec=0.0)
        except TimeoutException:
            return
        task()
        task.result()  # raises what the callback raised
