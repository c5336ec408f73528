"""Settings that do nothing are reported once on every interface, and impossible ones refused."""

from pathlib import Path

import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.cli.main import main
from jmls_mpc_ros.scenario.reading import bundled_folder
from jmls_mpc_ros.tools.campaign.suite import load_suite
from support.cli import jmls_mpc

STORED_BAGS = Path(__file__).parents[1] / "compatibility" / "format_1" / "sim"
LOSSES = "simulation.nuisances.thrust_losses"
ONE_OF_EACH_NODE = {
    "controller.velocity_timeout": 1,
    "estimator.force_drift": 1,
    "simulation.switches.0.time": 99,
}
FLAGS = [f"--set={key}={value}" for key, value in ONE_OF_EACH_NODE.items()]


def counts(text):
    return [text.count(f"{key.removesuffix('.time')} has no effect") for key in ONE_OF_EACH_NODE]


@pytest.mark.parametrize(
    ("name", "changes", "report"),
    [
        ("hexacopter", {LOSSES: [{"time": 1, "keeps": 0.5, "rotors": []}]}, f"{LOSSES}.0"),
        ("hexacopter", {LOSSES: [{"time": 9, "keeps": 0.5}]}, f"{LOSSES}.0"),
        ("hexacopter", {"simulation.duration": 2}, "simulation.switches.0"),
        (
            "hexacopter",
            {"simulation.nuisances.knocks": [{"time": 1}]},
            "simulation.nuisances.knocks.0",
        ),
        ("hexacopter", {"controller.path_speed": 3}, "controller.path_speed"),
        ("hexacopter", {"reference": [0] * 6 + [1] + [0] * 5}, "reference.6"),
        ("hexacopter_landing", {"simulation.land_at": 30}, "simulation.land_at"),
        ("hexacopter_landing", {"simulation.land_at_end": True}, "simulation.land_at_end"),
        ("tunnel", {"simulation.lidar.fails_at": 99}, "simulation.lidar.fails_at"),
        ("cart", {"simulation.goals": [{"time": 6, "position": 0}]}, "simulation.goals.0"),
        (
            "cart",
            {"controller.policy": "non_robust", "controller.recovery": "all_modes"},
            "controller.recovery",
        ),
        ("cart", {"model.dt": 20}, "simulation.duration"),
    ],
)
def test_loading_logs_the_key_once_with_a_reason(caplog, name, changes, report):
    scenario = jm.load_scenario(name, changes)
    scenario.changed({})
    jm.Estimator(scenario)
    (record,) = caplog.records
    assert (record.name, record.levelname) == ("jmls_mpc_ros", "WARNING")
    assert record.getMessage().startswith(f"{name}: {report} has no effect: ")


@pytest.mark.parametrize(
    "key",
    ["model.dt", "model.rotor.lag_up", "model.rotors.2.lag_down", "controller.prediction_step"],
)
def test_milliseconds_are_refused_for_a_multirotor(key):
    with pytest.raises(jm.ScenarioError, match=r"for 20 ms, write 0\.02") as raised:
        jm.load_scenario("hexacopter", {key: 20})
    assert raised.value.key == key


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("hexacopter", "controller.velocity_timeout", 500),
        ("hexacopter", "controller.hold_time", 20),
        ("hexacopter", "controller.barrier_lead", 100),
        ("hexacopter", "controller.max_detection_delay", 200),
        ("hexacopter", "obstacles.timeout", 500),
        ("hexacopter", "simulation.plant.spin_down", 50),
        ("hexacopter", "simulation.plant.latency", 5),
        ("hexacopter", "simulation.nuisances.delay", 5),
        ("hexacopter", "simulation.nuisances.motion_delay", 10),
        ("cart", "controller.hold_time", 100),
        ("cart", "estimator.detection_delay", 300),
        ("cart", "controller.guarantee.detection_delay", 300),
    ],
)
def test_a_timeout_or_a_delay_in_milliseconds_is_refused(name, key, value):
    with pytest.raises(jm.ScenarioError, match=f"for {value} ms, write {value / 1000}") as raised:
        jm.load_scenario(name, {key: value})
    assert raised.value.key == key


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("spacecraft", {"controller.hold_time": 500}),
        ("hexacopter", {"controller.hold_time": 10, "model.dt": 0.005}),
        ("hexacopter", {"controller.hold_time": 19, "obstacles.timeout": float("inf")}),
    ],
)
def test_a_long_wait_that_can_be_meant_is_taken(name, changes):
    controller = jm.load_scenario(name, changes).spec.controller
    assert controller.hold_time == changes["controller.hold_time"]


def test_nothing_bundled_has_an_unused_key(caplog):
    for path in bundled_folder().glob("*.yaml"):
        jm.load_scenario(path)
    assert caplog.messages == []
    for path in (bundled_folder() / "suites").glob("*.yaml"):
        assert load_suite(path, {"trials": 12}).unused == {}, path.stem


def test_a_suite_reports_what_no_trial_uses_and_not_what_some_do():
    late = {"simulation.switches.0.time": [7, 8], "estimator.detection_delay": [0.1]}
    assert list(load_suite("cart", {"grid": late}).unused) == ["simulation.switches.0"]
    assert load_suite("cart", {"grid": {"simulation.switches.0.time": [1, 8]}}).unused == {}
    assert "estimator.outlier_gate" in load_suite("cart", {"estimator.outlier_gate": 5}).unused


def test_check_lists_each_once(capsys, caplog):
    assert main(["check", "cart", *FLAGS]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    warnings = [line for line in lines if line.startswith("WARNING")]
    assert counts("\n".join(warnings) + caplog.text) == [1, 1, 1]


def test_a_campaign_reports_each_once(in_process, caplog, tmp_path):
    small = ["--set", "grid={}", "--set", "trials=2", "--workers", 1, "--out", tmp_path]
    assert in_process("campaign", "cart", *small, *FLAGS)[0] == 0
    assert counts(caplog.text) == [1, 1, 1]


def test_replay_reports_each_once_and_ignores_the_simulation(in_process, caplog, tmp_path):
    assert in_process("replay", STORED_BAGS / "cart", "--out", tmp_path, *FLAGS)[0] == 0
    assert counts(caplog.text) == [1, 1, 0]


@pytest.mark.parametrize("given", [[], ["--scenario", "hexacopter"]])
def test_replay_takes_a_model_without_the_simulated_failure(in_process, tmp_path, given):
    others = ["--set", "model.failures.rotors=[5]", "--out", tmp_path, *given]
    status, told = in_process("replay", STORED_BAGS / "hexacopter", *others)
    assert status == 0, told


@pytest.mark.nodes
def test_the_nodes_of_a_flight_report_each_once(tmp_path):
    short = ["--duration", 0.5, "--set", "simulation.lockstep=true"]
    result = jmls_mpc("sim", "cart", "--out", tmp_path, *short, *FLAGS)
    assert result.returncode == 0, result.stderr
    assert counts(result.stdout + result.stderr) == [1, 1, 1]
