"""Draws the safe set and the estimated vehicle for RViz, outside the control loop."""

from visualization_msgs.msg import MarkerArray

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.ros.nodes.base_node import ScenarioNode
from jmls_mpc_ros.ros.nodes.markers import safe_set_markers, vehicle_markers
from jmls_mpc_ros.ros.nodes.pairing import StampJoiner


class DisplayNode(ScenarioNode):
    """Publishes the markers `safe_set` and `vehicle`."""

    def __init__(self) -> None:
        super().__init__("display")
        system = self.scenario.system
        self._estimate: list[Array] = []
        self._vehicle = self.create_publisher(MarkerArray, "vehicle", 1)
        safe_set = self.create_publisher(MarkerArray, "safe_set", 1)
        walls = safe_set_markers(self.scenario, self.frame_id)
        sources = {topics.STATE_ESTIMATE: system.state_names, topics.MODE_BELIEF: system.mode_names}
        joiner = StampJoiner(list(sources), self._on_estimate, lambda _: None)
        for topic, labels in sources.items():
            self.subscribe_vector(topic, labels, joiner.receiver(topic))
        self.wall_timer(1.0, lambda: safe_set.publish(walls))
        self.wall_timer(0.05, self._draw_vehicle)

    def _on_estimate(self, _stamp: int, values: list[Array]) -> None:
        self._estimate = values

    def _draw_vehicle(self) -> None:
        if self._estimate:
            state, belief = self._estimate
            self._vehicle.publish(vehicle_markers(self.scenario, state, belief, self.frame_id))
