"""Other people's odometry, and a vehicle on the ground, over real topics."""

import math

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState

import jmls_mpc_ros as jm
from jmls_mpc_ros.onboard.topics import stamp_of, status_values
from jmls_mpc_ros.ros.nodes.messages import odometry_message, to_point, to_vector
from jmls_mpc_ros.simulation.world import World
from support.long import long

pytestmark = pytest.mark.nodes
NAME, START = "hexacopter_landing", [0, 0, 2]
NOISE = np.repeat([0.005, 0.003, 0.02, 0.02], 3)


def fast_lio(stamp, measured):
    message = odometry_message(stamp, "camera_init", np.append(measured[:6], np.zeros(6)), False)
    message.child_frame_id = "body"
    return message


def vins_mono(stamp, measured):
    message = odometry_message(stamp, "world", np.append(measured[:9], np.zeros(3)), False)
    message.child_frame_id, message.twist.twist.linear = "world", to_vector(measured[6:9])
    return message


def dlio(stamp, measured):
    message = odometry_message(stamp, "odom", measured, False)
    message.twist.twist.linear = to_vector(measured[6:9])
    return message


def standard(stamp, measured):
    return odometry_message(stamp, "odom", measured, False)


class Onboard:
    def __init__(self, bench, estimator=None, **parameters):
        self.bench = bench
        self.odometry = bench.node.create_publisher(Odometry, "odometry", 10)
        self.controls = bench.listen(JointState, "control")
        self._statuses = bench.listen(DiagnosticArray, "controller_status")
        bench.start("estimator_node", scenario=NAME, **parameters, **(estimator or {}))
        bench.start("controller_node", scenario=NAME, **parameters)

    def status(self, key):
        return status_values(self._statuses[-1])[key] if self._statuses else ""

    def stand(self, source, pose):
        random = np.random.default_rng(0)

        def publish():
            measured = np.append(pose, np.zeros(6)) + NOISE * random.standard_normal(12)
            self.odometry.publish(source(self.bench.now(), measured))

        self.bench.node.create_timer(0.02, publish)

    def answer(self, message):
        """In lockstep, a message that gets no answer is sent again."""

        def answered():
            return self.controls and stamp_of(self.controls[-1]) == stamp_of(message)

        def ask():
            self.odometry.publish(message)
            try:
                self.bench.wait_until(answered, limit=0.2)
            except AssertionError:
                return False
            return True

        self.bench.wait_until(ask)
        return np.array(self.controls[-1].position)


@pytest.mark.parametrize(("source", "named"), [(fast_lio, "twist, both"), (vins_mono, "rates")])
def test_odometry_with_no_twist_is_refused_before_any_command(bench, source, named):
    onboard, diagnostics = Onboard(bench, timeout=5), bench.listen(DiagnosticArray, "/diagnostics")
    onboard.stand(source, [*START, 0, 0, 2.0])
    bench.wait_until(lambda: named in onboard.status("refusal"))
    bench.wait_until(lambda: any(named in m.status[0].message for m in diagnostics))
    assert onboard.status("status") == "held"
    assert not onboard.controls


@pytest.mark.parametrize(
    ("heading", "twist_frame", "flies"),
    [
        (90, "", False),
        (135, "mixed", True),
        long(0, "", True),
        long(180, "", False),
        long(-70, "", False),
        long(-90, "mixed", True),
    ],
)
def test_a_world_velocity_under_a_child_frame_is_flown_or_refused(
    bench, heading, twist_frame, flies
):
    onboard = Onboard(bench, {"twist_frame": twist_frame}, lockstep=True)
    start = [*START, 0, 0, math.radians(heading), *[0] * 6]
    scenario = jm.load_scenario(NAME, {"simulation.initial_state": start})
    world = World(scenario)
    while world.time < 2.9 and not onboard.status("refusal"):
        stamp = (1 + world.steps) * 20_000_000
        world.command(world.time, onboard.answer(dlio(stamp, world.measure())))
        world.advance()
    if flies:
        assert not onboard.status("refusal")
        assert math.dist(world.state[:3], scenario.reference) < 0.2
    else:
        assert "twist_frame" in onboard.status("refusal")
        assert math.hypot(*world.state[:2]) < 0.5


def test_on_the_ground_the_nodes_wait_for_a_goal(bench):
    onboard, goals = Onboard(bench, timeout=5), bench.node.create_publisher(PoseStamped, "goal", 1)
    onboard.stand(standard, np.zeros(6))
    stick = bench.node.create_publisher(TwistStamped, "cmd_vel", 1)
    at_rest = bench.node.create_timer(0.05, lambda: stick.publish(TwistStamped()))
    bench.wait_until(lambda: onboard.status("has_goal") == "False")
    onboard.controls.clear()
    bench.wait_until(lambda: len(onboard.controls) > 25 and goals.get_subscription_count())
    bench.wait_until(lambda: "waits for a goal" in onboard.status("detail"))
    assert {value for message in onboard.controls for value in message.position} == {0.226}
    at_rest.cancel()
    bench.spin(0.1)
    goal = PoseStamped()
    goal.pose.position = to_point(START)
    goals.publish(goal)
    bench.wait_until(lambda: sum(onboard.controls[-1].position) > 2.3 * 9.81)
