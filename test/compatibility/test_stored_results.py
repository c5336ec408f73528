"""What commit 8d87b45 wrote opens whole, and is known as ours."""

import csv
import json
import shutil
from pathlib import Path

import pytest
import yaml

import jmls_mpc_ros as jm
from jmls_mpc_ros.scenario import scenario as scenarios
from jmls_mpc_ros.scenario.reading import bundled_folder
from jmls_mpc_ros.simulation.closed_loop import simulate
from jmls_mpc_ros.simulation.summary import summarise
from jmls_mpc_ros.tools.replay.opening import open_flight
from jmls_mpc_ros.tools.replay.outcome import replay
from jmls_mpc_ros.tools.results.ownership import own_results
from support.long import long

STORED = Path(__file__).parent / "commit_8d87b45"
TRIALS = ["trials/guarantee", "trials/nuisances", "trials/tunnel"]


def summary_in(name):
    return json.loads((STORED / name / "summary.json").read_text())


def rows_in(folder):
    with (folder / "trials.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def assert_holds(stored, read):
    """Every stored value is in the checked section under the same key."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_holds(value, getattr(read, key))
    elif isinstance(stored, list):
        for pair in zip(stored, read, strict=True):
            assert_holds(*pair)
    else:
        assert stored == read


@pytest.mark.parametrize(
    "name", [*TRIALS, "campaign", "sim", "replay", "replay_ulog", "../format_1/campaign"]
)
def test_all_of_a_stored_folder_is_ours(name):
    assert set(own_results(STORED / name)) == set((STORED / name).iterdir())


@pytest.mark.parametrize("name", [*TRIALS, "campaign", "replay_ulog"])
def test_a_stored_scenario_keeps_every_value(name):
    path = STORED / name / "scenario.yaml"
    assert_holds(yaml.safe_load(path.read_text()), jm.load_scenario(path).spec)


@pytest.mark.parametrize("name", TRIALS)
def test_a_stored_trial_flies_again(name):
    scenario = jm.load_scenario(STORED / name / "scenario.yaml")
    summary, stored = summarise(scenario, simulate(scenario)), summary_in(name)
    assert stored.keys() <= summary.keys()
    for key in ("safe", "duration", "switches"):
        assert summary[key] == stored[key], key


@pytest.mark.parametrize(("log", "name"), [("sim", "replay"), ("flight.ulg", "replay_ulog")])
def test_a_stored_log_replays_whole(log, name):
    flight = open_flight(STORED / log)
    summary, stored = replay(flight).summary(), summary_in(name)
    assert stored.keys() <= summary.keys()
    for key in ("samples", "duration", "detections", "warnings"):
        assert summary[key] == stored[key], key
    if log == "sim":
        assert flight.scenario.obstacles.shape == (21 * 21, 3)


@pytest.mark.parametrize("suite", [STORED / "airframes.yaml", long("campaign/suite.yaml")])
def test_a_stored_campaign_resumes_after_its_bundled_scenario_has_changed(
    suite, tmp_path, monkeypatch, in_process
):
    read_document = scenarios.read_document

    def as_in_a_later_release(path):
        document = read_document(path)
        if path.parent == bundled_folder():
            document["reference"] = [0.5, 0.5, 2.5]
        return document

    monkeypatch.setattr(scenarios, "read_document", as_in_a_later_release)
    monkeypatch.chdir(tmp_path)
    folder = shutil.copytree(STORED / "campaign", tmp_path / "campaign")
    journal = folder / "trials.jsonl"
    journal.write_text("".join(journal.read_text().splitlines(keepends=True)[:-1]))
    status, told = in_process("campaign", suite, "--out", folder, "--workers", 1)
    assert status == 0, told

    (*kept, last), (*stored, stored_last) = rows_in(folder), rows_in(STORED / "campaign")
    assert all(old.items() <= new.items() for old, new in zip(stored, kept, strict=True))
    assert float(last["final_error"]) == pytest.approx(float(stored_last["final_error"]), abs=0.2)
