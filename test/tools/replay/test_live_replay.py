"""A log played into real nodes."""

import os
import subprocess

import pytest

pytest.importorskip("rclpy")

from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_srvs.srv import SetBool

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard.topics import stamp_of
from jmls_mpc_ros.ros.launch.graph import Options
from jmls_mpc_ros.ros.launch.shadow_graph import check_namespace, shadow_nodes
from support import made_logs
from support.ros import require_launch

pytestmark = pytest.mark.nodes


@pytest.fixture
def bag(tmp_path):
    flown = made_logs.hexacopter(rotor=2, at=0.8, duration=1.6)
    records = [made_logs.scenario_record(flown.scenario), *made_logs.our_records(flown)]
    return made_logs.write_bag(tmp_path / "bag", records)


def laps_of(messages):
    laps = []
    for message in messages:
        if not laps or stamp_of(message) < stamp_of(laps[-1][-1]):
            laps.append([])
        laps[-1].append(message)
    return laps


def test_a_looping_log_is_shadowed_and_can_be_paused(bench, bag):
    beliefs = bench.listen(JointState, "/replay/mode_belief")
    commands = bench.listen(JointState, "/replay/shadow_control")
    for node in shadow_nodes(Options("hexacopter"), {"bag": str(bag), "loop": True, "rate": 2.0}):
        bench.start(node.executable, "replay", node.remappings, **node.parameters)
    bench.wait_until(lambda: len(laps_of(beliefs)) >= 2)

    pause = bench.node.create_client(SetBool, "/replay/pause")
    bench.wait_until(pause.service_is_ready)
    bench.wait_until(pause.call_async(SetBool.Request(data=True)).done)
    ticks = bench.listen(Clock, "/replay/clock")
    bench.wait_until(lambda: len(ticks) > 100)
    assert ticks[0].clock == ticks[-1].clock
    bench.wait_until(pause.call_async(SetBool.Request(data=False)).done)
    bench.wait_until(lambda: len(laps_of(beliefs)) >= 4)

    # These two follow a rewind. The first may be heard only in part, if discovery is slow.
    for lap in laps_of(beliefs)[1:3]:
        assert lap[0].position[0] > 0.9
        assert lap[-1].position[2] > 0.9
    assert len(laps_of(commands)) >= 2
    for name, namespace in bench.node.get_node_names_and_namespaces():
        published = dict(bench.node.get_publisher_names_and_types_by_node(name, namespace))
        for topic in published.keys() - {"/rosout", "/parameter_events"}:
            assert topic.startswith("/replay/")
            assert not topic.endswith("/control")


@pytest.mark.parametrize("namespace", ["/", "/uav1", "/fmu/in/replay"])
def test_a_replay_is_refused_where_a_vehicle_could_hear_it(namespace):
    with pytest.raises(InputError, match="ends in /replay"):
        check_namespace(namespace)


def test_the_launch_file_plays_a_bag_to_its_end(bench, bag):
    require_launch()
    command = ["ros2", "launch", "jmls_mpc_ros", "replay.launch.py", f"bag:={bag}", "rate:=2"]
    done = subprocess.run(
        command, env=os.environ | bench.environment, capture_output=True, text=True, timeout=120
    )
    assert "detected rotor_2_failed" in done.stdout
    assert "reached the end of the log" in done.stdout
    assert "Traceback" not in done.stdout + done.stderr
    assert done.returncode == 0
