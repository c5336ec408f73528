"""Nodes that are kept waiting. They are in this process, so the test decides when they run."""

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.parameter import Parameter
from sensor_msgs.msg import JointState

from jmls_mpc_ros.onboard.topics import stamp_of, status_values
from jmls_mpc_ros.ros.nodes.controller_node import ControllerNode
from jmls_mpc_ros.ros.nodes.estimator_node import EstimatorNode
from jmls_mpc_ros.ros.nodes.messages import odometry_message, vector_message

pytestmark = pytest.mark.nodes
TIMEOUT = 10  # s; the longest that a node takes, so that a stalled computer changes nothing
PERCENT = TIMEOUT * 10_000_000  # of that, in ns; each age is in this unit
AT_REST = [0.0, 0.0]
FLIGHT = {"control": [0.0], "measurement": AT_REST}


def has_estimated(node):
    return node._task.filter.last_stamp is not None


@pytest.fixture
def keep_waiting(bench):
    """Makes a node, queues a message of each age on each topic, and only then runs it."""
    nodes = []

    def start(kind, ages, heard, scenario="cart", **sent):
        """Each topic is sent a vector, or what a function makes of the stamp and the age."""
        parameters = [Parameter("scenario", value=scenario), Parameter("timeout", value=TIMEOUT)]
        nodes.append(node := kind(context=bench.context, parameter_overrides=parameters))
        node.start()
        makers = {
            topic: each if callable(each) else lambda stamp, _, v=each: vector_message(stamp, [], v)
            for topic, each in sent.items()
        }
        publishers = {
            topic: bench.node.create_publisher(type(make(0, 0)), topic, 10)
            for topic, make in makers.items()
        }
        bench.wait_until(
            lambda: (
                all(each.get_subscription_count() for each in publishers.values())
                and bench.node.count_publishers(heard)
            )
        )
        now = bench.now()
        stamps = [now - age * PERCENT for age in ages]
        for stamp, age in zip(stamps, ages, strict=True):
            for topic, make in makers.items():
                publishers[topic].publish(make(stamp, age))
        bench.spin(0.2)
        bench.executor.add_node(node)
        return node, stamps

    yield start
    for node in nodes:
        bench.executor.remove_node(node)
        node.destroy_node()


def test_a_controller_that_is_behind_plans_from_the_newest_estimate_first(bench, keep_waiting):
    statuses = bench.listen(DiagnosticArray, "controller_status")
    pair = {"state_estimate": AT_REST, "mode_belief": [1.0, 0.0]}
    node, _ = keep_waiting(ControllerNode, [150, 120, 90, 60, 0], "controller_status", **pair)

    def ages():
        values = map(status_values, statuses)
        return [float(each["estimate_age"]) for each in values if each["estimate_age"] != "nan"]

    bench.wait_until(ages)
    assert ages()[0] < 0.6 * TIMEOUT
    assert node.faults.counts["mode_belief: stale"] == 2
    assert node.faults.counts["mode_belief: skipped"] == 2
    assert not node.faults.counts["mode_belief: missing"]


def test_an_estimator_that_has_the_time_loses_nothing_of_a_burst(bench, keep_waiting):
    estimates = bench.listen(JointState, "state_estimate")
    node, stamps = keep_waiting(EstimatorNode, [70, 60, 30, 0], "state_estimate", **FLIGHT)
    bench.wait_until(lambda: estimates and stamp_of(estimates[-1]) == stamps[-1])
    assert [stamp_of(message) for message in estimates] == stamps
    assert not node.faults.counts["measurement: skipped"]


def test_one_that_has_not_skips_measurements_but_no_command(bench, keep_waiting):
    estimates = bench.listen(JointState, "state_estimate")
    node, stamps = keep_waiting(EstimatorNode, [70, 60, 30, 0, -500], "state_estimate", **FLIGHT)
    # By the backlog's clock, the first estimate takes as long as the whole backlog spans.
    node._backlog._now = lambda: bench.now() + 70 * PERCENT * has_estimated(node)
    bench.wait_until(lambda: len(estimates) > 1)
    assert [stamp_of(message) for message in estimates] == [stamps[0], stamps[3]]
    counts = node.faults.counts
    assert (counts["measurement: skipped"], counts["control: skipped"]) == (2, 0)
    assert counts["measurement: from the future"] == 1


def test_a_source_that_is_always_late_loses_nothing(bench, keep_waiting):
    estimates = bench.listen(JointState, "state_estimate")
    _, stamps = keep_waiting(EstimatorNode, [62, 61, 60], "state_estimate", measurement=AT_REST)
    bench.wait_until(lambda: estimates and stamp_of(estimates[-1]) == stamps[-1])
    assert [stamp_of(message) for message in estimates] == stamps


@pytest.mark.parametrize("marked", [60, 150], ids=["in a backlog", "stale"])
def test_a_reset_is_heard_in_a_late_message(bench, keep_waiting, monkeypatch, marked):
    def odometry(stamp, age):
        return odometry_message(stamp, "map", np.zeros(12), jumped=age == marked)

    estimates, jumps = bench.listen(JointState, "state_estimate"), []
    ages = [150, 70, 60, 30, 0]
    node, stamps = keep_waiting(
        EstimatorNode, ages, "state_estimate", "hexacopter", odometry=odometry
    )
    monkeypatch.setattr(node._task.filter.tracker, "expect_jump", lambda: jumps.append(True))
    node._backlog._now = lambda: bench.now() + 70 * PERCENT * has_estimated(node)
    bench.wait_until(lambda: estimates and stamp_of(estimates[-1]) == stamps[-1])
    assert node.faults.counts["odometry: skipped"]
    assert len(jumps) == 1
