"""The publishers by which a simulator or a log commands the controller, and shows it obstacles."""

from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Path
from sensor_msgs.msg import PointCloud2

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.ros.nodes import messages
from jmls_mpc_ros.ros.nodes.base_node import ScenarioNode


class OrderPublisher:
    """With no `clouds` or `velocities` it leaves that topic, its QoS and its type, to others."""

    def __init__(self, node: ScenarioNode, clouds: bool, velocities: bool) -> None:
        self._node, self._world = node, node.frame_id
        self._goals = node.create_publisher(PoseStamped, topics.GOAL, 10)
        self._paths = node.create_publisher(Path, topics.PATH, 2)
        if velocities:
            self._velocities = node.create_publisher(TwistStamped, topics.CMD_VEL, 10)
        if clouds:
            self._clouds = node.create_publisher(PointCloud2, topics.OBSTACLES, 10)

    def goal(self, stamp: int, position: Array, heading: float | None = None) -> None:
        stamp += self._node.stamp_shift
        self._goals.publish(messages.goal_message(stamp, self._world, position, heading))

    def path(self, stamp: int, points: Array) -> None:
        stamp += self._node.stamp_shift
        self._paths.publish(messages.path_message(stamp, self._world, points))

    def velocity(self, stamp: int, velocity: Array, frame: str = "") -> None:
        stamp += self._node.stamp_shift
        self._velocities.publish(messages.velocity_message(stamp, frame or self._world, velocity))

    def cloud(self, stamp: int, points: Array, frame: str = "") -> None:
        stamp += self._node.stamp_shift
        self._clouds.publish(messages.cloud_message(stamp, frame or self._world, points))
