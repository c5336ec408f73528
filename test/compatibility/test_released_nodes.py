"""The nodes of release 0.1.0 keep their names, topics, services, parameters and labels."""

from contextlib import suppress
from pathlib import Path

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import GetParameters, ListParameters
from rclpy.parameter import parameter_value_to_python
from sensor_msgs.msg import JointState

from jmls_mpc_ros.ros.launch.parameter_file import NODE_PARAMETERS

pytestmark = pytest.mark.nodes
BAG = Path(__file__).parent / "format_1" / "sim" / "hexacopter" / "bag"
VECTOR = "sensor_msgs/msg/JointState"
TYPES = {  # any other topic is a vector
    "odometry": "nav_msgs/msg/Odometry",
    "goal": "geometry_msgs/msg/PoseStamped",
    "switch_mode": "std_msgs/msg/String",
    "clock": "rosgraph_msgs/msg/Clock",
    **dict.fromkeys(["controller_status", "diagnostics"], "diagnostic_msgs/msg/DiagnosticArray"),
    **dict.fromkeys(["plans", "safe_set", "vehicle"], "visualization_msgs/msg/MarkerArray"),
    **dict.fromkeys(["pause", "engage"], "std_srvs/srv/SetBool"),
}
PUBLISHES = {
    "estimator": "state_estimate state_variance mode_belief estimator_input",
    "controller": "control controller_status plans",
    "simulator": "measurement true_state true_mode goal /clock",
    "recorder": "",
    "display": "safe_set vehicle",
    "player": "measurement odometry goal recorded_control true_state true_mode clock",
    "px4_bridge": "odometry goal applied_control",
}
SUBSCRIBES = {
    "estimator": "measurement odometry control",
    "controller": "state_estimate state_variance mode_belief goal",
    "simulator": "control switch_mode",
    "recorder": "measurement odometry true_state true_mode state_estimate mode_belief "
    "estimator_input control controller_status goal /diagnostics",
    "display": "state_estimate mode_belief",
    "player": "mode_belief controller_status",
    "px4_bridge": "control controller_status",
}
SERVES = {"player": "pause", "px4_bridge": "engage"}
SHARED_DEFAULTS = {
    "scenario": "hexacopter",
    "overrides": "",
    "timeout": 0.1,
    "frame_id": "map",
    "lockstep": False,
}
DEFAULTS = {
    "controller": {"deadline": 0.01},
    "player": {"rate": 1.0, "loop": False, "remap": ""},
    "px4_bridge": {"system_id": "1", "topic_suffixes": "", "origin": "0,0,0", "safe_mode": "hold"},
}
STATUS_KEYS = (
    "status detail consensus_horizon solve_time barrier_margin estimate_age reference "
    "tracked_reference deadline_misses"
)
HEXACOPTER_STATES = (
    "x y z roll pitch yaw vx vy vz p q r rotor_1_thrust rotor_2_thrust rotor_3_thrust "
    "rotor_4_thrust rotor_5_thrust rotor_6_thrust force_x force_y force_z torque_x torque_y "
    "torque_z"
)
HEXACOPTER_INPUTS = "rotor_1 rotor_2 rotor_3 rotor_4 rotor_5 rotor_6"
SPACECRAFT_STATES = "x y z vx vy vz"


def missing_from_graph(bench, name, namespace):
    """The (role, name, type) of each released endpoint that the node does not show."""
    node = bench.node
    roles = {
        "publishes": (
            f"{PUBLISHES[name]} /diagnostics",
            node.get_publisher_names_and_types_by_node,
        ),
        "subscribes": (SUBSCRIBES[name], node.get_subscriber_names_and_types_by_node),
        "serves": (SERVES.get(name, ""), node.get_service_names_and_types_by_node),
    }
    missing = []
    for role, (topics, ask) in roles.items():
        shown = dict(ask(name, namespace))
        for topic in topics.split():
            full = topic if topic.startswith("/") else f"{namespace}/{topic}"
            kind = TYPES.get(topic.lstrip("/"), VECTOR)
            if shown.get(full) != [kind]:
                missing.append((role, full, kind))
    return missing


def call(bench, kind, service, **request):
    client = bench.node.create_client(kind, service)
    bench.wait_until(client.service_is_ready)
    calls = []

    def answered():
        # A reply is lost if the node has yet to discover the client, so ask until one comes.
        calls.append(client.call_async(kind.Request(**request)))
        bench.spin(0.05)
        return any(each.done() for each in calls)

    bench.wait_until(answered)
    return next(each for each in calls if each.done()).result()


def read_parameters(bench, full_name, names):
    values = call(bench, GetParameters, f"{full_name}/get_parameters", names=names).values
    assert len(values) == len(names), f"{full_name} lacks one of {names}"
    return dict(zip(names, map(parameter_value_to_python, values), strict=True))


def check_node(bench, name, namespace, given):
    def is_whole():
        known = (name, namespace) in bench.node.get_node_names_and_namespaces()
        return known and not missing_from_graph(bench, name, namespace)

    bench.wait_until(lambda: (name, namespace) in bench.node.get_node_names_and_namespaces())
    try:
        bench.wait_until(is_whole, limit=10)
    except AssertionError:
        # While many nodes start on a busy computer, a participant can miss an endpoint for good.
        bench.rejoin()
        with suppress(AssertionError):
            bench.wait_until(is_whole, limit=20)
    assert missing_from_graph(bench, name, namespace) == [], name
    expected = {**SHARED_DEFAULTS, **DEFAULTS.get(name, {}), **given}
    assert read_parameters(bench, f"{namespace}/{name}", list(expected)) == expected
    declared = call(bench, ListParameters, f"{namespace}/{name}/list_parameters").result.names
    assert set(declared) <= set(NODE_PARAMETERS[name]), "params_file could not give them all"


def check_labels_and_keys(bench):
    labels = {
        "/hexacopter/state_estimate": HEXACOPTER_STATES.split(),
        "/hexacopter/mode_belief": ["nominal", *(f"rotor_{n}_failed" for n in range(1, 7))],
        "/hexacopter/control": HEXACOPTER_INPUTS.split(),
        "/spacecraft/state_estimate": SPACECRAFT_STATES.split(),
    }
    heard = {topic: bench.listen(JointState, topic) for topic in labels}
    statuses = bench.listen(DiagnosticArray, "/hexacopter/controller_status")
    publishers = {
        size: bench.node.create_publisher(JointState, f"/{name}/measurement", 10)
        for name, size in (("hexacopter", 12), ("spacecraft", 6))
    }

    def answered():
        stamp = bench.node.get_clock().now().to_msg()
        for size, publisher in publishers.items():
            message = JointState(position=[0.0] * size)
            message.header.stamp = stamp
            publisher.publish(message)
        bench.spin(0.1)
        return statuses and all(heard.values())

    bench.wait_until(answered)
    for topic, released in labels.items():
        assert list(heard[topic][0].name)[: len(released)] == released, topic
    keys = {pair.key for status in statuses[0].status for pair in status.values}
    assert set(STATUS_KEYS.split()) <= keys


def test_the_nodes_keep_their_interfaces(bench, tmp_path):
    """The simulator and the player are alone in their namespaces, so nothing flies."""
    nodes = {
        "estimator": ("/hexacopter", {}),
        "controller": ("/hexacopter", {}),
        "simulator": ("/a", {"lockstep": True}),
        "recorder": ("/b", {"folder": str(tmp_path)}),
        "display": ("/c", {}),
        "player": ("/replay", {"bag": str(BAG)}),
    }
    for name, (namespace, given) in nodes.items():
        bench.start(f"{name}_node", namespace, **given)
    bench.start("estimator_node", "/spacecraft", scenario="spacecraft")
    for name, (namespace, given) in nodes.items():
        check_node(bench, name, namespace, given)
    check_labels_and_keys(bench)


def test_the_px4_bridge_keeps_its_interface(bench):
    pytest.importorskip("px4_msgs.msg", reason="px4_msgs is not installed")
    given = {"scenario": "hexacopter_px4_sih", "px4_namespace": "bench"}
    bench.start("px4_bridge_node", "/a", **given)
    check_node(bench, "px4_bridge", "/a", given)
