"""Frames and TF, at the estimator and the controller."""

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, TransformStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import PointCloud2
from transforms3d.euler import euler2mat

from jmls_mpc_ros.geometry.cloud_message import points_of
from jmls_mpc_ros.onboard.topics import status_values
from jmls_mpc_ros.ros.nodes.messages import (
    cloud_message,
    odometry_message,
    to_point,
    to_quaternion,
    to_time,
    to_vector,
)
from support.clouds import sheet

pytestmark = pytest.mark.nodes


class Onboard:
    """A hexacopter that hovers at a height of 1 m in `odom`."""

    def __init__(self, bench):
        self.bench, self.child, node = bench, "base_link", bench.node
        self._odometry = node.create_publisher(Odometry, "odometry", 10)
        self._goals = {
            name: node.create_publisher(PoseStamped, name, 1) for name in ("goal", "goal_2d")
        }
        self._statuses = bench.listen(DiagnosticArray, "controller_status")
        self._diagnostics = bench.listen(DiagnosticArray, "/diagnostics")
        node.create_timer(0.05, self._publish)
        for name in ("estimator_node", "controller_node"):
            bench.start(name, timeout=1)
        bench.wait_until(
            lambda: all(each.get_subscription_count() for each in self._goals.values())
        )
        bench.wait_until(lambda: self._statuses and self._status()["estimate_age"] != "nan")

    def _publish(self):
        message = odometry_message(self.bench.now(), "odom", np.eye(12)[2], False)
        message.child_frame_id = self.child
        self._odometry.publish(message)

    def _status(self):
        return status_values(self._statuses[-1])

    def send(self, topic, frame, position):
        goal = PoseStamped()
        goal.header.frame_id, goal.pose.position = frame, to_point(position)
        self._goals[topic].publish(goal)

    def wait_for_reference(self, expected):
        def reference():
            return np.resize([float(part) for part in self._status()["reference"].split()], 4)

        self.bench.wait_until(lambda: np.allclose(reference(), expected))

    def wait_to_hear(self, text):
        self.bench.wait_until(lambda: any(text in m.status[0].message for m in self._diagnostics))


def test_without_a_transform_it_says_what_it_takes_and_what_it_refuses(bench):
    onboard = Onboard(bench)
    onboard.send("goal", "map", [0.1, 0.2, 1.5])
    onboard.wait_for_reference([0.1, 0.2, 1.5, 0])
    onboard.wait_to_hear("took 'map' for 'odom'")
    onboard.send("goal_2d", "odom", [0.3, 0.4, 0])
    onboard.wait_for_reference([0.3, 0.4, 1.5, 0])
    onboard.send("goal", "dock", [0, 0, 0])
    onboard.wait_to_hear("its frame is 'dock'")
    onboard.child = "camera_link"
    onboard.wait_to_hear("'camera_link' is a camera's")


def link(parent, child, position, yaw):
    message = TransformStamped(child_frame_id=child)
    message.header.frame_id, message.transform.translation = parent, to_vector(position)
    message.transform.rotation = to_quaternion([0, 0, yaw])
    return message


def test_with_tf_goals_and_sensors_are_transformed_and_the_estimate_is_in_it(bench):
    pytest.importorskip("tf2_py", reason="tf2 is not installed")
    kind = pytest.importorskip("tf2_msgs.msg").TFMessage
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    links = [link("map", "odom", [1, 0, 0], np.pi / 2), link("base_link", "cam0", [0.2, 0, 0], 0)]
    bench.node.create_publisher(kind, "/tf_static", latched).publish(kind(transforms=links))
    onboard, heard = Onboard(bench), bench.listen(kind, "/tf")
    onboard.send("goal", "map", [1, 0.5, 2])
    onboard.wait_for_reference([0.5, 0, 2, -np.pi / 2])
    onboard.child = "cam0"
    bench.wait_until(lambda: heard and heard[-1].transforms[0].transform.translation.x < -0.19)
    (estimate,) = heard[-1].transforms
    assert (estimate.header.frame_id, estimate.child_frame_id) == ("odom", "estimate")


@pytest.mark.parametrize("lead", [0.1, -0.04], ids=["TF is newer", "TF lags"])
def test_a_gimbals_cloud_is_placed_by_its_stamp_until_the_link_dies(bench, lead):
    pytest.importorskip("tf2_py", reason="tf2 is not installed")
    kind = pytest.importorskip("tf2_msgs.msg").TFMessage
    node, wall, rate = bench.node, sheet(2, (-1, 1), (-1, 1), 0.1), 3.0  # rad/s of the gimbal
    tf, clouds = (
        node.create_publisher(kind, "/tf", 10),
        node.create_publisher(PointCloud2, "obstacles", 1),
    )
    onboard, shown, start = (
        Onboard(bench),
        bench.listen(PointCloud2, "nearby_obstacles"),
        bench.now(),
    )

    def turn():
        stamp = bench.now() + round(min(lead, 0) * 1e9)
        joint = link("base_link", "gimbal", [0, 0, 0], rate * (stamp - start) * 1e-9)
        joint.header.stamp = to_time(stamp)
        tf.publish(kind(transforms=[joint]))

    def scan():
        stamp = bench.now() - round(max(lead, 0) * 1e9)
        seen = wall @ euler2mat(0, 0, rate * (stamp - start) * 1e-9)
        clouds.publish(cloud_message(stamp, "gimbal", seen))

    def shows_the_wall_where_it_is():
        points = points_of(shown[-1]) if shown else []
        return len(points) >= len(wall) and np.median(np.abs(points[:, 0] - 2)) < 0.01

    joints = node.create_timer(0.02, turn)
    node.create_timer(0.1, scan)
    bench.wait_until(shows_the_wall_where_it_is)
    joints.cancel()
    onboard.wait_to_hear("TF's link from 'gimbal' to 'base_link' is stale")
