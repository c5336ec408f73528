import json
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import psutil
import pytest
from rosbags.rosbag2 import Reader

import jmls_mpc_ros as jm
from jmls_mpc_ros.ros.nodes.lockstep import REPEAT
from jmls_mpc_ros.simulation.closed_loop import simulate
from jmls_mpc_ros.simulation.summary import summarise
from support.cli import COMMAND, contents_of, full_disk, jmls_mpc
from support.long import long

pytestmark = pytest.mark.nodes


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


def test_the_hexacopter_flies_through_a_failure(tmp_path):
    lockstep = ["--set", "simulation.lockstep=true"]  # so that a stalled computer cannot fail it
    result = jmls_mpc("sim", "hexacopter", "--out", tmp_path, "--duration", 5, *lockstep)
    assert result.returncode == 0, result.stderr
    assert result.stdout.startswith("SAFE")
    summary = summary_in(tmp_path)
    assert summary["detections"][-1]["mode"] == "rotor_1_failed"
    assert {
        "min_margin",
        "final_error",
        "steps",
        "deadline_misses",
        "status_counts",
    } <= summary.keys()
    assert "data:image/png" in (tmp_path / "report.html").read_text()
    with Reader(tmp_path / "bag") as bag:
        assert bag.topics["/measurement"].msgcount == 250

    refused = jmls_mpc("sim", "cart", "--out", tmp_path)
    assert (refused.returncode, "already holds results" in refused.stderr) == (2, True)
    assert summary_in(tmp_path) == summary


def test_a_landing_is_asked_for_over_ros_and_reported_and_replayed(tmp_path):
    changes = ["lockstep=true", "land_at=0.2", "switches.0.time=1", "initial_state=[0,0,1]"]
    options = [word for change in changes for word in ("--set", f"simulation.{change}")]
    result = jmls_mpc("sim", "hexacopter_landing", "--out", tmp_path / "sim", *options)
    assert result.returncode == 0, result.stderr
    assert result.stdout.startswith("SAFE: stayed inside the safe set and landed")
    summary = summary_in(tmp_path / "sim")
    assert 0.2 <= summary["landing"]["began"] < 1
    assert summary["touchdown"]["speed"] < 0.6
    assert summary["duration"] < summary["landing"]["landed"] + 1.5
    assert "touchdown" in (tmp_path / "sim" / "report.html").read_text()

    assert (
        jmls_mpc("replay", tmp_path / "sim" / "bag", "--out", tmp_path / "replay").returncode == 0
    )
    replayed = summary_in(tmp_path / "replay")
    assert replayed["detections"] == summary["detections"]
    assert replayed["min_margin"] > 0
    assert replayed["status_counts"]["grounded"] > 40


def test_a_tunnel_is_flown_over_ros_and_replayed_among_its_obstacles(tmp_path):
    changes = ["lockstep=true", "tunnel.length=6", "switches.0.time=1", "land_at=6"]
    changes.append("boulders=[{time: 1, radius: 1.5}]")
    options = [word for change in changes for word in ("--set", f"simulation.{change}")]
    result = jmls_mpc("sim", "tunnel", "--out", tmp_path / "sim", *options)
    assert result.returncode == 0, result.stderr
    summary = summary_in(tmp_path / "sim")
    assert summary["hindrance"].startswith("blocked")
    assert summary["landing"]["landed"] is not None

    result = jmls_mpc("replay", tmp_path / "sim" / "bag", "--out", tmp_path / "replay")
    assert result.returncode == 0, result.stderr
    replayed = summary_in(tmp_path / "replay")
    assert replayed["detections"] == summary["detections"]
    assert any("blocked" in note for note in replayed["notes"])
    assert 0 < replayed["min_margin"] < 0.5
    assert replayed["status_counts"]["grounded"] > 40


@pytest.mark.parametrize("name", ["spacecraft", long("hexacopter_paper")])
def test_a_lockstep_run_over_ros_is_the_in_process_run(tmp_path, name):
    assert (
        jmls_mpc("sim", name, "--out", tmp_path, "--seed", 3, "--namespace", "a/b").returncode == 0
    )
    scenario = jm.load_scenario(name, {"simulation.seed": 3})
    ours, expected = summary_in(tmp_path), summarise(scenario, simulate(scenario))
    assert len(expected["detections"]) == 1
    for key in ("detections", "status_counts", "steps"):
        assert ours[key] == expected[key]
    assert ours["final_error"] == pytest.approx(expected["final_error"], abs=1e-6)


def test_a_lockstep_bag_has_each_message_once_though_the_nodes_were_held_up(tmp_path):
    command = [*COMMAND, "sim", "cart", "--out", str(tmp_path), "--duration", "60"]
    command += ["--set", "simulation.lockstep=true"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "10%" in line)
        for node in psutil.Process(process.pid).children():
            node.suspend()
            time.sleep(2.2 * REPEAT)  # the simulator sends its step again
            node.resume()
        process.stderr.read()
    steps = round(60 / jm.load_scenario("cart").dt)
    with Reader(tmp_path / "bag") as bag:
        counts = {name: topic.msgcount for name, topic in bag.topics.items()}
    for topic in ("measurement", "state_estimate", "mode_belief", "control", "controller_status"):
        assert counts[f"/{topic}"] == steps, topic
    assert counts["/true_state"] == counts["/true_mode"] == steps + 1


def test_an_unsafe_run_exits_1(tmp_path):
    changes = ["--set", "simulation.initial_state=[0.9,1.5]", "--set", "simulation.lockstep=true"]
    result = jmls_mpc("sim", "cart", "--out", tmp_path, *changes)
    assert (result.returncode, result.stdout[:6], summary_in(tmp_path)["safe"]) == (
        1,
        "UNSAFE",
        False,
    )


@pytest.mark.parametrize("number", [signal.SIGINT, long(signal.SIGTERM)])
def test_a_signal_leaves_a_whole_recording_and_no_process(tmp_path, number):
    command = [*COMMAND, "sim", "cart", "--out", str(tmp_path), "--duration", "10"]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        next(line for line in process.stderr if "10%" in line)
        nodes = psutil.Process(process.pid).children(recursive=True)
        os.killpg(process.pid, number)
        assert "Traceback" not in process.stderr.read()
    assert len(nodes) == 4
    assert not any(node.is_running() for node in nodes)
    summary = summary_in(tmp_path)
    assert (process.returncode, summary["completed"]) == (1, False)
    assert summary["steps"] >= 9


def test_a_run_that_fills_the_disk_leaves_the_earlier_results(tmp_path):
    stored = Path(__file__).parents[1] / "compatibility" / "commit_8d87b45" / "sim"
    shutil.copytree(stored, tmp_path, dirs_exist_ok=True)
    (tmp_path / "scenario.yaml").write_text(jm.load_scenario("cart").to_yaml())
    before = contents_of(tmp_path)
    command = ["sim", "scenario.yaml", "--out", ".", "--overwrite"]
    command += ["--set", "simulation.lockstep=true"]

    with full_disk(30_000):
        result = jmls_mpc(*command, cwd=tmp_path)
    assert (result.returncode, contents_of(tmp_path)) == (1, before)
    assert result.stderr.count("bag cannot be written: File too large") == 1
    assert "Traceback" not in result.stderr
