"""The real `ros2 launch`, on the installed package."""

import json
import os
import signal
import subprocess
from pathlib import Path

import pytest
from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState

from jmls_mpc_ros.ros.launch.claims import is_claimed
from jmls_mpc_ros.ros.launch.loopback import LOOPBACK_PROFILE
from jmls_mpc_ros.ros.nodes.messages import to_time
from support.long import long
from support.ros import require_launch

pytestmark = pytest.mark.nodes


@pytest.fixture
def launch(bench):
    require_launch()

    def start(*arguments, **variables):
        command = ["ros2", "launch", "jmls_mpc_ros", *arguments]
        environment = {**os.environ, **bench.environment, **variables}
        process = subprocess.Popen(
            command,
            env=environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )
        bench.processes.append(process)
        return process

    return start


@pytest.mark.parametrize(
    ("name", "duration", "mode"),
    [("hexacopter", 4, "rotor_1_failed"), ("spacecraft", 400, "off_nominal")],
)
def test_a_simulation_flies_and_reports(launch, tmp_path, name, duration, mode):
    arguments = [
        f"duration:={duration}",
        f"record:={tmp_path}",
        "namespace:=uav",
        "policy:=first_step",
    ]
    output = launch(f"{name}_sim.launch.py", *arguments).communicate(timeout=120)[0]
    assert "stayed inside the safe set" in output
    assert "ERROR" not in output
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["policy"], summary["detections"][-1]["mode"]) == ("first_step", mode)


def test_onboard_answers_odometry_and_ends_cleanly_on_ctrl_c(launch, bench):
    process = launch(
        "onboard.launch.py",
        "scenario:=hexacopter",
        "overrides:=reference=[0, 0, 1]",
        "deadline:=0.015",
    )
    controls, odometry = (
        bench.listen(JointState, "control"),
        bench.node.create_publisher(Odometry, "odometry", 10),
    )
    message = Odometry()

    def answered():
        message.header.stamp = to_time(bench.now())
        odometry.publish(message)
        bench.spin(0.02)
        return len(controls) > 10

    bench.wait_until(answered)
    assert len(controls[0].position) == 6
    os.killpg(process.pid, signal.SIGINT)
    assert process.communicate(timeout=60)[0].count("finished cleanly") == 2


def test_a_bad_argument_stops_the_launch_before_any_node(launch):
    process = launch("hexacopter_sim.launch.py", "policy:=bold")
    output = process.communicate(timeout=60)[0]
    assert (process.returncode, "controller.policy" in output, "process started" in output) == (
        1,
        True,
        False,
    )


def test_a_parameter_file_reaches_the_nodes_and_near_misses_are_named(launch, tmp_path):
    file = tmp_path / "parameters.yaml"
    file.write_text("simulator_node: {ros__parameters: {timeout: -1}}")
    process = launch(
        "spacecraft_sim.launch.py", f"params_file:={file}", "namespace:=uav", "polcy:=first_step"
    )
    output = process.communicate(timeout=60)[0]
    assert "did you mean policy" in output
    assert "the parameter timeout is '-1'" in output


def test_onboard_has_no_scenario_but_that_of_its_arguments_or_its_file(launch, bench, tmp_path):
    assert "scenario:=FILE" in launch("onboard.launch.py").communicate(timeout=60)[0]
    (file := tmp_path / "own.yaml").write_text(
        "controller_node: {ros__parameters: {scenario: cart}}"
    )
    process = launch("onboard.launch.py", f"params_file:={file}")
    bench.wait_until(lambda: bench.node.count_subscribers("measurement"))
    bench.wait_until(lambda: bench.node.count_subscribers("mode_belief"))
    os.killpg(process.pid, signal.SIGINT)
    assert process.communicate(timeout=60)[0].count("using the scenario cart") == 2


@pytest.mark.parametrize("number", [long(signal.SIGINT), signal.SIGTERM, long(signal.SIGKILL)])
def test_the_agent_outlives_the_flight_and_nothing_outlives_launch(launch, bench, tmp_path, number):
    pytest.importorskip("px4_msgs.msg", reason="px4_msgs is not installed")
    # In the agent's place, a program that notes how it was started.
    program, note = tmp_path / "MicroXRCEAgent", tmp_path / "note"
    program.write_text(
        f'#!/bin/sh\necho $$ $FASTRTPS_DEFAULT_PROFILES_FILE "$@" > {note}\nexec sleep 100'
    )
    program.chmod(0o755)
    arguments = ["scenario:=hexacopter_px4_sih", "agent:=udp4 -p 8888"]
    process = launch("px4.launch.py", *arguments, PATH=f"{tmp_path}:{os.environ['PATH']}")
    bench.wait_until(
        lambda: (
            bench.node.count_subscribers("controller_status")
            or bench.node.count_publishers("control")
        )
    )
    bench.wait_until(lambda: note.exists() and note.read_text())
    agent, *given = note.read_text().split()
    assert given == [str(LOOPBACK_PROFILE), "udp4", "-p", "8888"]

    process.send_signal(number)
    bench.wait_until(lambda: not Path("/proc", agent).exists())
    assert not is_claimed(int(bench.environment["ROS_DOMAIN_ID"]), "/measurement")
    process.communicate(timeout=60)  # which ends once every process has closed the pipe
