"""`jmls-mpc replay`, as a user runs it."""

import json
import re
from functools import partial

import numpy as np
import pytest

from jmls_mpc_ros.scenario.overrides import parse_overrides
from jmls_mpc_ros.scenario.scenario import load_scenario
from jmls_mpc_ros.tools.recorded_run import read_run
from jmls_mpc_ros.tools.replay.opening import open_flight
from jmls_mpc_ros.tools.replay.outcome import replay
from jmls_mpc_ros.tools.replay.shadow import Sample, shadow
from jmls_mpc_ros.tools.report.replay_report import verdict
from support import made_logs
from support.cli import jmls_mpc
from support.made_logs import our_records, scenario_record, write_bag


@pytest.fixture
def replay_command(in_process):
    return partial(in_process, "replay")


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


@pytest.mark.nodes
def test_a_simulation_is_repeated_exactly(tmp_path, replay_command):
    pytest.importorskip("rclpy")
    flight, again = tmp_path / "flight", tmp_path / "again"
    early = "simulation.switches.0.time=0.8"
    flown = jmls_mpc("sim", "hexacopter", "--duration", 1.6, "--set", early, "--out", flight)
    assert flown.returncode in (0, 1), flown.stderr  # a busy computer may fly it badly
    assert replay_command(flight / "bag", "--out", again)[0] == 0
    summary = summary_in(again)
    assert summary["detections"] == summary_in(flight)["detections"] != []
    assert summary["format"] == 1
    assert summary["belief_difference"] <= 1e-9

    opened = open_flight(flight)
    beliefs = [item.estimate.belief for item in shadow(opened) if isinstance(item, Sample)]
    recorded = read_run(flight / "bag", opened.scenario).beliefs
    assert len(beliefs) == len(recorded) == summary["samples"]
    assert np.abs(np.array(beliefs) - recorded).max() <= 1e-9


@pytest.mark.parametrize("kind", ["ulog", "bag"])
def test_a_log_that_is_cut_before_its_failure_is_not_called_healthy(tmp_path, kind):
    flown = made_logs.hexacopter(3, at=5.0, duration=6.0)
    if kind == "ulog":
        log = file = made_logs.write_ulog(tmp_path / "flight.ulg", flown)
    else:
        log = write_bag(tmp_path / "bag", our_records(flown))
        (file,) = (each for each in log.iterdir() if each.suffix != ".yaml")
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 2 // 3 + 1])
    summary = replay(open_flight(log, "hexacopter", {"px4.motors": [1, 2, 3, 4, 5, 6]})).summary()
    assert verdict(summary).startswith("INCONCLUSIVE")


def test_a_ulog_needs_no_options_and_leaves_a_scenario(tmp_path, monkeypatch, replay_command):
    monkeypatch.chdir(tmp_path)
    log = made_logs.write_ulog(tmp_path / "flight.ulg", made_logs.hexacopter(duration=1.6))
    assert replay_command(log)[0] == 0
    (folder,) = (tmp_path / "out").iterdir()
    fitted = folder / "scenario.yaml"
    assert summary_in(folder)["detections"] == []
    replayed, written = open_flight(log).scenario.document, load_scenario(fitted).document
    assert {**written, "estimator": replayed["estimator"]} == replayed
    # The file is for flight, so it lacks the thin log's noise. Replay puts that back.
    assert list(written["estimator"]) == ["measurement_noise"]
    again = open_flight(log, str(fitted)).scenario.document
    for key, value in replayed["estimator"].items():
        assert again["estimator"][key] == pytest.approx(value, rel=0.01)
    assert "R^2" in fitted.read_text()
    assert "cannot show" in (folder / "report.html").read_text()

    status, told = replay_command(log, "--scenario", fitted, "--out", folder, "--overwrite")
    assert (status, fitted.exists()) == (2, True)
    assert "would replace" in told


def test_a_bag_without_a_flight_is_refused_with_its_topics(tmp_path, replay_command):
    text = made_logs.message("std_msgs/msg/String", data="hello")
    records = [made_logs.record("/chatter\x1b[2J", time, text) for time in range(7)]
    status, told = replay_command(write_bag(tmp_path / "bag", records), "--out", tmp_path / "out")
    assert status == 2
    assert "/chatter?[2J: 7 (std_msgs/msg/String)" in told
    assert not (tmp_path / "out").exists()
    assert replay_command(tmp_path / "nowhere") == (
        2,
        f"jmls-mpc: {tmp_path / 'nowhere'} does not exist\n",
    )


def test_names_stay_text_and_nothing_is_overwritten(tmp_path, replay_command):
    name = r"<script>$\frac$"
    names = {"model.modes.1.name": name, "simulation.switches.0.mode": name}
    cart = made_logs.fly("cart", {**names, "model.input_names": [name]})
    bag = write_bag(tmp_path / "bag", [scenario_record(cart.scenario), *our_records(cart)])
    (bag / "metadata.yaml").unlink()
    status, told = replay_command(bag, "--out", tmp_path / "out")
    assert status == 0
    assert "warning: metadata.yaml is missing" in told
    page = (tmp_path / "out" / "report.html").read_text()
    assert "&lt;script&gt;" in page
    assert "<script>" not in page
    assert "metadata.yaml is missing" in page

    assert replay_command(bag, "--out", tmp_path / "out")[0] == 2
    assert replay_command(bag, "--out", tmp_path, "--overwrite")[0] == 2
    assert (bag / "flight_0.mcap").exists()


def test_a_message_that_repeats_is_counted_once_below_the_verdict(
    tmp_path, capsys, caplog, unflown
):
    flown = made_logs.hexacopter(duration=1.6)
    # Without a setpoint the goal is the position, which is always above this ceiling.
    ceiling = "safe_set=[{a: [0, 0, 1], max: -3}]"
    log = made_logs.write_ulog(tmp_path / "flight.ulg", flown)
    print(verdict(replay(open_flight(log, overrides=parse_overrides([ceiling]))).summary()))
    printed = capsys.readouterr()
    assert printed.out.startswith("Nothing detected\n")
    assert (printed.out + printed.err + caplog.text).count("reference moved") == 1
    (times,) = re.findall(r"said (\d+) times, first: reference moved", printed.out)
    assert int(times) > 50


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 9\n", "Git LFS pointer"),
        (b"", "cut to nothing"),
    ],
)
def test_a_refusal_leads_with_its_cause(tmp_path, replay_command, content, cause):
    bag = write_bag(tmp_path / "bag", our_records(made_logs.hexacopter(duration=1.6)))
    for file in (bag / "flight_0.mcap", tmp_path / "flight.ulg"):
        file.write_bytes(content)
    for log in (bag, tmp_path / "flight.ulg"):
        status, told = replay_command(log)
        (line,) = told.splitlines()
        assert status == 2
        assert cause in line
        assert "remap" not in line.lower()
