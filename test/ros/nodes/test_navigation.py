"""Clouds, paths and velocities on their topics, flown by the simulator."""

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Path
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from sensor_msgs.msg import JointState, PointCloud2
from visualization_msgs.msg import MarkerArray

from jmls_mpc_ros.onboard.topics import status_values
from jmls_mpc_ros.ros.nodes import messages
from jmls_mpc_ros.tools.replay.bag.decoding import Decoder
from jmls_mpc_ros.tools.replay.bag.reader import Bag
from support.clouds import sheet

pytestmark = pytest.mark.nodes
OPEN = (
    "safe_set=[]; model.radius=0.4; reference=[0,0,2]; simulation.initial_state=[0,0,2]; "
    "simulation.duration=1000; simulation.switches=[]; simulation.goals=[]"
)
WALL, THROUGH_IT = sheet(1.5, (-3, 3), (-1, 5), 0.1), np.array([[0, 0, 2], [4.0, 0, 2]])


class Vehicle:
    def __init__(self, bench, overrides, lockstep):
        self.bench, self._states = bench, bench.listen(JointState, "true_state")
        self._statuses = bench.listen(DiagnosticArray, "controller_status")
        self.paths = bench.node.create_publisher(Path, "path", 1)
        overrides = f"{OPEN}; {overrides}; simulation.lockstep={lockstep}"
        for name in ("simulator_node", "controller_node", "estimator_node"):
            bench.start(name, overrides=overrides, lockstep=lockstep, timeout=1)
        bench.wait_until(lambda: self._states and self._statuses)
        bench.wait_until(self.paths.get_subscription_count)

    def positions(self):
        return np.array([message.position[:3] for message in self._states])

    def wait_to_be_at(self, place):
        self.bench.wait_until(lambda: np.allclose(self._states[-1].position[:3], place, atol=0.1))

    def wait_for(self, text):
        self.bench.wait_until(lambda: text in status_values(self._statuses[-1])["hindrance"])


def test_a_latched_map_blocks_a_path_and_a_goal_then_takes_over(bench):
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    clouds = bench.node.create_publisher(PointCloud2, "obstacles", latched)
    clouds.publish(messages.cloud_message(0, "map", WALL))
    goals = bench.node.create_publisher(PoseStamped, "goal", 1)
    regions = bench.listen(MarkerArray, "region")
    shown = bench.listen(PointCloud2, "nearby_obstacles")
    vehicle = Vehicle(bench, "obstacles.timeout=.inf", lockstep=True)
    vehicle.paths.publish(messages.path_message(0, "map", THROUGH_IT))
    vehicle.wait_for("blocked")

    goal = PoseStamped()
    goal.pose.position = messages.to_point([0, 1, 2])
    goals.publish(goal)
    vehicle.wait_to_be_at([0, 1, 2])
    assert 0.5 < vehicle.positions()[:, 0].max() < 1.5 - 0.4
    assert shown[-1].width > 100
    assert any(marker.points for marker in regions[-1].markers)


def test_a_lidar_stops_the_stick_and_so_does_a_cloud_that_is_misplaced_or_stale(bench):
    node, frames = bench.node, ["lidar"]
    clouds = node.create_publisher(PointCloud2, "obstacles", qos_profile_sensor_data)
    stick = node.create_publisher(TwistStamped, "cmd_vel", 1)
    upside_down = "{angles: [3.14159, 0, 0]}"
    vehicle = Vehicle(bench, f"obstacles={{timeout: 1, sensor: {upside_down}}}", lockstep=False)
    vehicle.wait_for("waiting for a cloud")
    wall = sheet((-2, 2), 1.5, (0, 4), 0.1)

    def publish():
        seen = (wall - vehicle.positions()[-1]) * [1, -1, -1]
        scan = np.vstack([seen, [[np.nan] * 3, [0.2, 0, 0]]])
        clouds.publish(messages.cloud_message(bench.now(), frames[-1], scan))
        stick.publish(messages.velocity_message(bench.now(), "base_link", np.array([0, 9.0, 0])))

    timer = node.create_timer(0.1, publish)
    vehicle.wait_for("blocked")
    frames.append("nowhere")
    vehicle.wait_for("'nowhere'")
    frames.append("lidar")
    vehicle.wait_for("blocked")
    timer.cancel()
    vehicle.wait_for("stale")
    assert 0.4 < vehicle.positions()[:, 1].max() < 1.5 - 0.4


def test_a_lidar_that_is_silent_blind_or_starved_stops_it_with_no_key_set(bench):
    node, scans = bench.node, []
    clouds = node.create_publisher(PointCloud2, "obstacles", qos_profile_sensor_data)
    vehicle = Vehicle(bench, "landing={ground: 0.1}", lockstep=False)
    vehicle.wait_for(
        "the node test publishes on obstacles, and none has come; it sends best-effort"
    )
    vehicle.paths.publish(messages.path_message(0, "map", THROUGH_IT * [1, 1, 0]))  # as Nav2's
    scans.append(np.nan * WALL)
    node.create_timer(0.1, lambda: clouds.publish(messages.cloud_message(0, "map", scans[-1])))
    vehicle.wait_for("no returns")
    assert vehicle.positions()[:, 0].max() < 0.2
    for points, said in ((WALL, "blocked"), (WALL[::100], "starved"), (WALL, "blocked")):
        scans.append(points)
        vehicle.wait_for(said)
    assert 0.5 < vehicle.positions()[:, 0].max() < 1.5 - 0.4
    assert vehicle.positions()[-1, 2] == pytest.approx(2, abs=0.3)


def test_forward_on_a_keyboard_is_forward_in_either_type_and_is_so_recorded(bench, tmp_path):
    node, diagnostics = bench.node, bench.listen(DiagnosticArray, "/diagnostics")
    recorder = bench.start("recorder_node", folder=str(tmp_path))
    facing_back = f"simulation.initial_state={[0, 0, 2, 0, 0, 3.1] + [0] * 6}"
    vehicle = Vehicle(bench, facing_back, lockstep=False)

    def hold(message):
        stick = node.create_publisher(type(message), "cmd_vel", 1)
        timer = node.create_timer(0.1, lambda: stick.publish(message))
        bench.wait_until(lambda: stick.get_subscription_count() == 2)
        start = vehicle.positions()[-1, 0]
        bench.wait_until(lambda: abs(vehicle.positions()[-1, 0] - start) > 0.7)
        assert vehicle.positions()[-1, 0] < start
        node.destroy_timer(timer)
        node.destroy_publisher(stick)
        bench.wait_until(lambda: not node.count_publishers("cmd_vel"))

    def both_types_are_reported():
        return any(
            "test sends geometry_msgs/msg/Twist;" in m.status[0].message for m in diagnostics
        )

    hold(Twist(linear=messages.to_vector([0.9, 0, 0])))
    hold(messages.velocity_message(0, "", np.array([1.0, 0, 0])))
    assert not both_types_are_reported()
    node.create_publisher(Twist, "cmd_vel", 1)
    sticks = "simulation.velocities=[{time: 0, duration: 1, velocity: [0, 0, 0]}]"
    overrides = f"{OPEN}; {sticks}"  # another process, as one has one type for each topic
    bench.start("simulator_node", "other", {"cmd_vel": "/cmd_vel"}, overrides=overrides)
    bench.wait_until(both_types_are_reported)

    recorder.terminate()
    recorder.wait()
    bag = Bag(tmp_path / "bag")
    kept = map(Decoder(bag.contents).decode, bag.messages(["/cmd_vel"]))
    assert {(m.header.frame_id, m.twist.linear.x) for m in kept} == {
        ("base_link", 0.9),
        ("base_link", 1.0),
    }
