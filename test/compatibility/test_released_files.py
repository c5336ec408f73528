"""What release 0.1.0 wrote opens whole, and what is written now has all of its keys."""

import csv
import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose

import jmls_mpc_ros as jm
from support.cli import jmls_mpc

STORED = Path(__file__).parent / "format_1"
ANSWERS = json.loads((STORED / "answers.json").read_text())
CHOICES = {
    "controller.policy": ["adaptive", "first_step", "full_step", "non_robust"],
    "controller.solver": ["daqp", "clarabel"],
    "controller.recovery": ["likeliest_mode", "all_modes"],
    "estimator.type": ["imm", "oracle"],
    "model.time": ["discrete", "continuous"],
}
LEARNING = ["hexacopter", "hexacopter_px4_sih", "octocopter", "scenarios/multirotor.yaml"]
BAGS = ["cart", "hexacopter"]
SUITE_TRIALS = {"consensus": 2240, "flight": 1000, "mineshaft": 432, "rendezvous": 1344}


def load(name, overrides=None):
    """A bundled scenario, or a stored file. Unknown keys are errors, so each key is pinned."""
    return jm.load_scenario(STORED / name if name.endswith(".yaml") else name, overrides)


def read_json(path):
    return json.loads(path.read_text())


def read_rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def key_paths(value, path=""):
    if isinstance(value, list):
        return {path}.union(*(key_paths(item, path) for item in value))
    if isinstance(value, dict):
        return {path}.union(*(key_paths(item, f"{path}.{key}") for key, item in value.items()))
    return {path}


def cell(text):
    """A number, a list of them, or else the text."""
    try:
        return json.loads(text)
    except ValueError:
        return text


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    """Each command's result and output folder. Two run at once: their time is mostly imports."""
    root = tmp_path_factory.mktemp("released")
    shutil.copytree(STORED / "campaign", root / "resume")
    suite = root / "linear_suite.yaml"
    suite.write_text(yaml.safe_dump({"scenario": str(STORED / "scenarios" / "linear.yaml")}))
    commands = {
        "cart": ["replay", STORED / "sim/cart/bag", "--set", "controller.defaults=paper"],
        "hexacopter": ["replay", STORED / "sim/hexacopter/bag"],
        "resume": ["campaign", STORED / "approach.yaml", "--workers", 1],
        "trial": ["campaign", suite, "--trial", 0],
    }

    def run(name):
        return name, (jmls_mpc(*commands[name], "--out", root / name), root / name)

    with ThreadPoolExecutor(2) as pool:
        return dict(pool.map(run, commands))


@pytest.mark.parametrize("name", ANSWERS)
def test_a_scenario_keeps_its_period_and_modes(name):
    scenario, released = load(name), ANSWERS[name]
    assert scenario.dt == released["dt"]
    assert scenario.mode_names == released["mode_names"]  # a program's beliefs are this long


def estimates(name):
    """Today's, and the released one."""
    estimator = jm.Estimator(load(name))
    *_, last = (estimator.update(**update) for update in ANSWERS[name]["updates"])
    return last, ANSWERS[name]["estimate"]


@pytest.mark.parametrize("name", [name for name in ANSWERS if name not in LEARNING])
def test_the_estimator_gives_the_released_estimate(name):
    estimate, released = estimates(name)
    size = len(released["state"])  # new states may follow
    assert_allclose(estimate.state[:size], released["state"], rtol=0, atol=1e-4)
    assert_allclose(estimate.belief, released["belief"], atol=1e-4)
    assert_allclose(np.diag(estimate.covariance)[:size], released["variance"], 1e-3, 1e-12)


@pytest.mark.parametrize("name", LEARNING)
def test_a_multirotors_estimate_keeps_its_meaning_and_suspects_the_released_rotor(name):
    """The release was sure of a rotor within 0.16 s of its start, and as sure of an offset battery.

    So its belief is no yardstick, nor is its torque, which goes with that.
    """
    estimate, released = estimates(name)
    assert estimate.state.shape == np.shape(released["state"])
    deviations = np.sqrt(estimate.covariance.diagonal() + released["variance"])
    assert (np.abs(estimate.state - released["state"]) < 4.5 * deviations)[:-3].all()
    assert estimate.belief.sum() == pytest.approx(1)
    assert estimate.belief[1:].argmax() == np.argmax(released["belief"][1:])


@pytest.mark.parametrize("name", ANSWERS)
def test_the_controller_gives_the_released_commands(name):
    """A linear plant does so after the changelog's upgrade step. A multirotor's tuning is free to
    change, so its thrusts need only be near, and add up to nearly the same."""
    scenario = load(name, None if name in LEARNING else {"controller.defaults": "paper"})
    for released in ANSWERS[name]["steps"]:
        command = jm.Controller(scenario).step(released["state"], released["belief"])
        assert command.status == released["status"]
        assert command.consensus_horizon == released["consensus_horizon"]
        near = 0.1 * scenario.system.input_max.max() if name in LEARNING else 1e-3
        assert_allclose(command.input, released["input"], rtol=0, atol=near)
        assert command.input.sum() == pytest.approx(sum(released["input"]), rel=0.05, abs=1e-2)


@pytest.mark.parametrize(("key", "choices"), CHOICES.items())
def test_a_key_keeps_its_choices(key, choices):
    for choice in choices:
        assert jm.load_scenario("cart", {key: choice}).mode_names == ["nominal", "weak"]
    with pytest.raises(jm.ScenarioError) as raised:
        jm.load_scenario("cart", {key: "no_such_choice"})
    assert raised.value.key == key


@pytest.mark.parametrize(("name", "trials"), SUITE_TRIALS.items())
def test_a_bundled_suite_keeps_its_name_and_trials(name, trials, tmp_path, in_process):
    """Asking for a trial that no suite has loads it, and flies nothing."""
    status, told = in_process("campaign", name, "--trial", 10**9, "--out", tmp_path)
    assert status == 2
    assert f"{name} has trials 0 to " in told
    assert int(told.split()[-1]) + 1 >= trials


@pytest.mark.parametrize("name", BAGS)
def test_a_stored_bag_replays_whole(name, ran):
    folder = STORED / "sim" / name
    result, out = ran[name]
    assert result.returncode == 0, result.stderr
    summary = read_json(out / "summary.json")
    released = read_json(folder / "replay_summary.json")
    assert key_paths(released) <= key_paths(summary)
    assert summary["warnings"] == []
    for key in ("samples", "samples_without_input", "duration", "steps", "min_margin"):
        assert summary[key] == pytest.approx(released[key], abs=1e-4), key
    (flown,) = read_json(folder / "summary.json")["detections"]
    (found,) = summary["detections"]
    # A multirotor's belief is as quick as it was, but a detection waits for proof. The lost rotor
    # then goes from a test thrust of 1.25 N to none, which is 0.5 N RMS over the six.
    wait, belief, command = {"cart": (1e-6, 1e-4, 1e-3), "hexacopter": (0.2, 0.01, 0.5)}[name]
    assert (found["mode"], found["time"]) == (flown["mode"], pytest.approx(flown["time"], abs=wait))
    assert summary["belief_difference"] < belief
    assert summary["command_difference"] < command


def test_a_run_summary_keeps_its_keys(ran):
    """`--trial` writes the same summary as `sim`, with no nodes to start."""
    result, out = ran["trial"]
    assert result.returncode == 0, result.stderr
    released = read_json(STORED / "sim" / "cart" / "summary.json")
    assert key_paths(released) <= key_paths(read_json(out / "summary.json"))


def test_a_half_finished_campaign_resumes(ran):
    result, folder = ran["resume"]
    assert result.returncode == 0, result.stderr

    before = (STORED / "campaign" / "trials.jsonl").read_bytes()
    after = (folder / "trials.jsonl").read_bytes()
    assert after.startswith(before)
    added = [json.loads(line)["trial"] for line in after.removeprefix(before).splitlines()]
    assert sorted(added) == [4, 5, 6, 7]

    rows, released = read_rows(folder / "trials.csv"), read_rows(STORED / "approach_trials.csv")
    assert [column for column in rows[0] if column in released[0]] == list(released[0])
    for number, (row, old) in enumerate(zip(rows, released, strict=True)):
        for column, text in old.items():
            if number in added:
                expected = pytest.approx(cell(text), rel=1e-3, abs=1e-3)
                assert cell(row[column]) == expected, (number, column)
            else:
                assert row[column] == text, (number, column)
