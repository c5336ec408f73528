"""The nodes as processes on real DDS, fed by the test or by each other."""

import math
import signal

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from std_srvs.srv import Trigger
from visualization_msgs.msg import Marker, MarkerArray

from jmls_mpc_ros.onboard.topics import stamp_of, status_values
from jmls_mpc_ros.ros.nodes.messages import to_time, vector_message

pytestmark = pytest.mark.nodes
SECOND = 1_000_000_000
ENDLESS = "simulation.duration=1000; simulation.switches=[]"


def start_vehicle(bench, namespace="", **parameters):
    """The simulator goes first, and has to wait for the others."""
    names = ("simulator_node", "controller_node", "estimator_node")
    return [bench.start(name, namespace, **{"scenario": "cart", **parameters}) for name in names]


def counted(diagnostics):
    return {key for message in diagnostics for key in status_values(message)}


def last_status(statuses):
    return status_values(statuses[-1]) if statuses else {"status": "", "detail": ""}


def test_a_killed_estimator_is_bridged_by_the_plan_then_silence_and_a_new_one_resumes(bench):
    statuses, controls = (
        bench.listen(DiagnosticArray, "controller_status"),
        bench.listen(JointState, "control"),
    )
    diagnostics = bench.listen(DiagnosticArray, "/diagnostics")
    *_, estimator = start_vehicle(
        bench, overrides=f"{ENDLESS}; reference=[0,0]; controller.hold_time=0.3"
    )
    bench.wait_until(lambda: len(controls) > 5)
    estimator.kill()
    statuses.clear()

    def stale_stamps():
        return [
            stamp_of(m) for m in statuses if status_values(m)["detail"] == "the estimate is stale"
        ]

    bench.wait_until(lambda: len(stale_stamps()) >= 10)
    assert last_status(statuses)["status"] == "held"
    while_stale = [m.position[0] for m in controls if stamp_of(m) in stale_stamps()]
    assert 1 <= len(while_stale) <= 4
    assert while_stale[-1] == 0.0  # trim
    bench.wait_until(lambda: "state_estimate: stale" in counted(diagnostics))

    sent = len(controls)
    bench.start("estimator_node", scenario="cart")
    bench.wait_until(
        lambda: last_status(statuses)["status"] == "optimal" and len(controls) > sent + 3
    )


def test_the_estimator_names_bad_messages_and_never_acts_on_them(bench):
    estimates, diagnostics = (
        bench.listen(JointState, "state_estimate"),
        bench.listen(DiagnosticArray, "/diagnostics"),
    )
    measurements = bench.node.create_publisher(JointState, "measurement", 10)
    odometry = bench.node.create_publisher(Odometry, "odometry", 10)
    bench.start("estimator_node", scenario="cart", timeout=5)  # an integer for a double
    good, faults = set(), ("wrong size", "non-finite", "stale", "from the future", "out of order")
    expected = {f"measurement: {fault}" for fault in faults} | {"odometry: unusable"}

    def feed():
        now = bench.now()
        good.add(now)
        measurements.publish(vector_message(now, ["velocity", "position"], [0.0, 0.3]))
        bench.spin(0.1)
        for offset, values in (
            (1, [9]),
            (2, [math.nan, 9]),
            (-60 * SECOND, [9, 9]),
            (60 * SECOND, [9, 9]),
        ):
            measurements.publish(vector_message(now + offset, [], values))
        if estimates:
            measurements.publish(vector_message(stamp_of(estimates[-1]) - 1, [], [9, 9]))
        odometry.publish(Odometry())
        return expected <= counted(diagnostics) and len(estimates) > 3

    bench.wait_until(feed)
    assert {stamp_of(message) for message in estimates} <= good
    np.testing.assert_allclose(
        [message.position for message in estimates], [[0.3, 0]] * len(estimates), atol=1e-6
    )


def test_the_controller_acts_only_on_a_sound_pair_with_one_stamp_and_takes_goals(bench):
    controls, diagnostics = (
        bench.listen(JointState, "control"),
        bench.listen(DiagnosticArray, "/diagnostics"),
    )
    states, beliefs = (
        bench.node.create_publisher(JointState, topic, 10)
        for topic in ("state_estimate", "mode_belief")
    )
    goals = bench.node.create_publisher(PoseStamped, "goal", 10)
    bench.start("controller_node", scenario="cart", timeout=5.0)

    def send(state=(0, 0), belief=(1, 0), apart=0):
        now = bench.now()
        states.publish(vector_message(now, [], state))
        beliefs.publish(vector_message(now + apart, [], belief))
        bench.spin(0.01)

    def send_goal(x):
        goal = PoseStamped()
        goal.pose.position.x = x
        goals.publish(goal)

    def feed_bad():
        send(apart=1)
        send(state=(math.inf, 0))
        send(belief=(1, 0, 0))
        send(belief=(2, -1))
        send_goal(math.nan)
        faults = ("missing", "wrong size", "not probabilities")
        return {
            "state_estimate: non-finite",
            "goal: unusable",
            *(f"mode_belief: {f}" for f in faults),
        } <= counted(diagnostics)

    bench.wait_until(feed_bad)
    assert controls == []
    bench.wait_until(lambda: send() or (controls and controls[-1].position[0] > 0.5))
    send_goal(-0.8)
    bench.wait_until(lambda: send() or controls[-1].position[0] < -0.5)


def test_two_vehicles_in_namespaces_keep_apart_and_one_can_be_failed_while_it_runs(bench):
    states = {name: bench.listen(JointState, f"/{name}/true_state") for name in ("left", "right")}
    beliefs = {name: bench.listen(JointState, f"/{name}/mode_belief") for name in states}
    switch = bench.node.create_publisher(String, "/left/switch_mode", 10)
    goal = bench.node.create_publisher(PoseStamped, "/left/goal", 10)
    start_vehicle(bench, "left", overrides=f"{ENDLESS}; reference=[-0.5,0]")
    start_vehicle(
        bench,
        "right",
        overrides=f"{ENDLESS}; reference=[0.5,0]; model.transition=[[0.999999,0.000001],[0,1]]",
    )

    def near(name, position):
        return states[name] and abs(states[name][-1].position[0] - position) < 0.05

    bench.wait_until(lambda: near("left", -0.5) and near("right", 0.5))
    bench.wait_until(lambda: switch.get_subscription_count() and goal.get_subscription_count())
    switch.publish(String(data="weak"))
    goal.publish(PoseStamped())
    bench.wait_until(lambda: beliefs["left"][-1].position[1] > 0.9 and near("left", 0.0))
    assert beliefs["right"][-1].position[0] > 0.9
    assert states["right"][-1].position[0] == pytest.approx(0.5, abs=0.15)
    assert all(process.poll() is None for process in bench.processes)


def test_odometry_is_taken_and_time_turning_back_restarts_the_filter(bench):
    estimates = bench.listen(JointState, "state_estimate")
    clock, odometry = (
        bench.node.create_publisher(Clock, "/clock", 10),
        bench.node.create_publisher(Odometry, "odometry", 10),
    )
    bench.start("estimator_node", scenario="hexacopter", use_sim_time=True)

    def estimate_at(stamp, x):
        message = Odometry()
        message.header.stamp, message.pose.pose.position.x = to_time(stamp), x
        message.pose.pose.orientation.w = message.pose.pose.orientation.z = math.sqrt(0.5)
        message.twist.twist.linear.x = 1.0
        message.twist.twist.angular.z = 0.01  # all zeros might be a twist that is not filled in

        def answered():
            clock.publish(Clock(clock=to_time(stamp)))
            bench.spin(0.05)
            odometry.publish(message)
            return estimates and stamp_of(estimates[-1]) == stamp

        bench.wait_until(
            lambda: (
                odometry.get_subscription_count() and bench.node.count_publishers("state_estimate")
            )
        )
        bench.spin(0.5)
        bench.wait_until(answered)
        return np.array(estimates[-1].position)

    np.testing.assert_allclose(
        estimate_at(100 * SECOND, 0.5)[[0, 5, 6, 7]], [0.5, math.pi / 2, 0, 1], atol=1e-9
    )
    assert estimate_at(10 * SECOND, -0.5)[0] == pytest.approx(-0.5)


def test_advice_the_health_and_rvizs_markers_follow_a_flight_through_a_failure(bench):
    walls, vehicle, plans = (
        bench.listen(MarkerArray, topic) for topic in ("safe_set", "vehicle", "plans")
    )
    healths = bench.listen(JointState, "rotor_health")
    controls = bench.listen(JointState, "control")
    diagnostics = bench.listen(DiagnosticArray, "/diagnostics")
    switch = bench.node.create_publisher(String, "switch_mode", 10)
    lopsided = f"{ENDLESS}; simulation.nuisances.offset=[0.02,0]"
    start_vehicle(bench, scenario="hexacopter", overrides=lopsided, lockstep=True)
    bench.start("display_node", scenario="hexacopter", lockstep=True)

    def drawn_plans():
        return (
            [marker.ns for marker in plans[-1].markers if marker.action == Marker.ADD]
            if plans
            else []
        )

    def red_rotors():
        rotors = next(marker for marker in vehicle[-1].markers if marker.ns == "rotors")
        return [index + 1 for index, colour in enumerate(rotors.colors) if colour.r > colour.g]

    bench.wait_until(lambda: walls and vehicle and len(drawn_plans()) == 7)
    corners = {(round(p.x, 6), round(p.y, 6), round(p.z, 6)) for p in walls[-1].markers[0].points}
    assert {(x, y, -6) for x in (-1, 1) for y in (-1, 1)} < corners
    bench.wait_until(lambda: "set model.centre_of_mass" in counted(diagnostics))
    assert red_rotors() == []
    assert min(healths[-1].position) > 0.9
    bench.wait_until(switch.get_subscription_count)
    switch.publish(String(data="rotor_5_failed"))
    bench.wait_until(lambda: drawn_plans() == ["rotor_5_failed"] and red_rotors() == [5])
    bench.wait_until(lambda: healths[-1].position[4] == 0 and controls[-1].position[4] < 0.01)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_node_ends_cleanly_on_a_repeated_signal(bench, capfd, number):
    statuses = bench.listen(DiagnosticArray, "controller_status")
    node = bench.start("controller_node", scenario="cart")
    bench.wait_until(lambda: statuses)
    bench.wait_until(lambda: node.send_signal(number) or node.poll() is not None)
    assert node.returncode == 0
    assert "Traceback" not in capfd.readouterr().err


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"scenario": "nowhere"}, "not a file"),
        ({"deadline": 1.0}, "over the period"),
        ({"timeuot": 1.0}, "did you mean timeout"),
        ({"scenario": ""}, "scenario is not set"),
    ],
)
def test_a_node_refuses_bad_parameters_by_name(bench, capfd, parameters, cause):
    assert bench.start("controller_node", **parameters).wait(60) == 2
    assert cause in capfd.readouterr().err


def test_land_is_refused_with_the_reason_when_the_scenario_cannot(bench):
    bench.start("controller_node", scenario="hexacopter")
    client = bench.node.create_client(Trigger, "land")
    bench.wait_until(client.service_is_ready)
    answer = client.call_async(Trigger.Request())
    bench.wait_until(answer.done)
    assert (answer.result().success, "landing: is missing" in answer.result().message) == (
        False,
        True,
    )


def test_the_clock_cannot_be_changed_and_all_that_is_said_goes_through_the_logger(bench, capfd):
    bench.start("controller_node", overrides="reference=[5,0,0]")
    client = bench.node.create_client(SetParameters, "controller/set_parameters")
    change = Parameter("use_sim_time", value=True).to_parameter_msg()
    calls = []

    def answered():
        calls.append(client.call_async(SetParameters.Request(parameters=[change])))
        bench.spin(0.1)
        return any(call.done() for call in calls)

    bench.wait_until(answered)
    assert not next(call for call in calls if call.done()).result().results[0].successful
    said = capfd.readouterr().err
    assert "reference moved" in said
    assert all("[controller" in line for line in said.splitlines())
