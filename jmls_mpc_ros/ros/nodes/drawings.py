"""What the controller shows in RViz. Nothing is built for a topic that no one hears."""

import math

from sensor_msgs.msg import PointCloud2
from visualization_msgs.msg import MarkerArray

from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.onboard.engine import ControlEngine
from jmls_mpc_ros.ros.nodes.base_node import ScenarioNode
from jmls_mpc_ros.ros.nodes.markers import plan_markers, way_markers
from jmls_mpc_ros.ros.nodes.messages import cloud_message

_PERIOD = 99_000_000  # ns between drawings; just under 0.1 s, so that jitter skips none
_MOST_POINTS = 20_000  # that are shown; a message of 240 kB


class Drawings:
    """Publishes the plans, the region and the points in use."""

    def __init__(self, node: ScenarioNode, engine: ControlEngine) -> None:
        self._node = node
        self._engine = engine
        self._drawn_at = 0
        self._plans = node.create_publisher(MarkerArray, topics.PLANS, 10)
        if engine.navigator.navigates:
            self._region = node.create_publisher(MarkerArray, topics.REGION, 1)
            self._points = node.create_publisher(PointCloud2, topics.NEARBY_OBSTACLES, 1)

    def draw(self, stamp: int) -> None:
        """Just after a step, when the next is furthest."""
        if 0 <= stamp - self._drawn_at < _PERIOD:
            return
        self._drawn_at = stamp
        node, navigator = self._node, self._engine.navigator
        stamp += node.stamp_shift
        if self._plans.get_subscription_count():
            plans = self._engine.plans
            self._plans.publish(plan_markers(node.scenario, plans, node.frame_id, stamp))
        if navigator.navigates and self._region.get_subscription_count():
            self._region.publish(
                way_markers(navigator.region, navigator.way_ahead(), node.frame_id)
            )
        points = navigator.nearby_points
        if points is not None and self._points.get_subscription_count():
            shown = points[:: max(math.ceil(len(points) / _MOST_POINTS), 1)]
            self._points.publish(cloud_message(stamp, node.frame_id, shown))
