"""The estimator's outputs, on a node."""

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray

from jmls_mpc_ros.core import compiled
from jmls_mpc_ros.core.imm import describe_filter
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.onboard.diagnostics import Level
from jmls_mpc_ros.onboard.estimator_task import EstimatorOutput
from jmls_mpc_ros.ros.nodes.base_node import ScenarioNode
from jmls_mpc_ros.ros.nodes.messages import diagnostic_message
from jmls_mpc_ros.ros.nodes.transforms import broadcaster


class EstimatorTopics:
    """Publishes an estimate, or the refusal that stands in its place."""

    def __init__(self, node: ScenarioNode) -> None:
        self._node = node
        system, vehicle = node.scenario.system, node.scenario.vehicle
        node.announce(f"the filter is {describe_filter()}", compiled.CORE is not None)
        self._state = node.vector_publisher(topics.STATE_ESTIMATE, system.state_names)
        self._variance = node.vector_publisher(topics.STATE_VARIANCE, system.state_names)
        self._belief = node.vector_publisher(topics.MODE_BELIEF, system.mode_names)
        self._input = node.vector_publisher(topics.ESTIMATOR_INPUT, system.input_names)
        if vehicle.reports_health:
            self._health = node.vector_publisher(topics.ROTOR_HEALTH, system.input_names)
        if vehicle.calibration_names:
            self._calibration = node.vector_publisher(topics.CALIBRATION, vehicle.calibration_names)
        if vehicle.takes_odometry:
            self._refusal = node.stream_publisher(DiagnosticArray, topics.REFUSAL, self._encode)
        own = f"{node.get_namespace()}/estimate".lstrip("/")
        child = node.text("tf_frame", own, "The estimate's name in TF. Empty: not published")
        self._broadcast = broadcaster(node, child) if vehicle.takes_odometry else None

    def publish(self, stamp: int, output: EstimatorOutput) -> None:
        estimate, assumed_input, refusal = output
        if refusal:
            self._refusal(stamp, refusal)
        if estimate is not None:
            # First, so that the controller has them when the state and the belief arrive.
            if estimate.health is not None:
                self._health(stamp, estimate.health)
            if estimate.calibration is not None:
                self._calibration(stamp, estimate.calibration)
            self._variance(stamp, estimate.covariance.diagonal())
            self._state(stamp, estimate.state)
            self._belief(stamp, estimate.belief)
        self._input(stamp, np.zeros(0) if assumed_input is None else assumed_input)
        if estimate is not None and self._broadcast is not None:
            self._broadcast(stamp + self._node.stamp_shift, self._node.world_frame, estimate.state)

    def _encode(self, stamp: int, reason: str) -> DiagnosticArray:
        name = self._node.get_fully_qualified_name()
        return diagnostic_message(stamp, name, Level.ERROR, reason, {"refusal": reason})
