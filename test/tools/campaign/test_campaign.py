import csv
import json
import signal
import subprocess
import time

import numpy as np
import pytest
from distributed import LocalCluster

import jmls_mpc_ros as jm
from jmls_mpc_ros.scenario.overrides import value_at
from jmls_mpc_ros.tools.campaign.suite import load_suite
from jmls_mpc_ros.tools.campaign.trial import run_trial
from support.cli import COMMAND, jmls_mpc

SUITE = """
scenario: cart
policies: [adaptive, First_Step]
trials: 3
grid: {simulation.switches.0.time: [0.2, 0.4]}
compare: simulation.switches.0.time
cases: {"=HYPERLINK(1)": {reference: [0.5, 0]}, "<script>$x^$": {reference: [0.7, 0]}}
draws: {simulation.initial_state: {uniform: [[-0.2, 0], [0.2, 0.1]]}}
"""


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("campaign")
    (folder / "suite.yml").write_text(SUITE)
    result = jmls_mpc("campaign", folder / "suite.yml", "--out", folder / "one", "--workers", 1)
    assert result.returncode == 0, result.stderr
    return folder


def rows_of(folder):
    with (folder / "trials.csv").open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("name", "trials"), [("mineshaft", 4 * 108), ("rendezvous", 4 * 336), ("flight", 1000)]
)
def test_bundled_suites_have_their_stated_size(name, trials):
    assert len(load_suite(name)) == trials


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("mineshaft", {}),
        ("rendezvous", {}),
        ("rendezvous", {"reference": [1, 1, 0], "controller.reference_governor": True}),
    ],
)
def test_adaptive_succeeds_on_a_sample_of_the_papers_trials(name, changes):
    suite = load_suite(name, {"controller.policy": "adaptive", **changes})
    for number in np.random.default_rng(0).choice(len(suite), 12, replace=False).tolist():
        assert run_trial(suite.scenario.document, suite.trial(number))["success"]


def test_two_workers_give_the_same_rows_as_one(finished):
    jmls_mpc("campaign", finished / "one/suite.yaml", "--out", finished / "two", "--workers", 2)
    assert len(rows_of(finished / "one")) == 24
    assert rows_of(finished / "two") == rows_of(finished / "one")


def test_a_dask_cluster_gives_the_same_rows(finished):
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    ) as cluster:
        result = jmls_mpc(
            "campaign",
            finished / "suite.yml",
            "--out",
            finished / "dask",
            "--scheduler",
            cluster.scheduler_address,
        )
        computed = sum(
            prefix.state_counts["memory"] for prefix in cluster.scheduler.task_prefixes.values()
        )
    assert result.returncode == 0, result.stderr
    assert computed == 24
    assert rows_of(finished / "dask") == rows_of(finished / "one")


def test_a_trial_alone_repeats_its_row(finished):
    jmls_mpc("campaign", finished / "suite.yml", "--out", finished / "alone", "--trial", 17)
    summary = json.loads((finished / "alone/summary.json").read_text())
    assert summary["final_error"] == float(rows_of(finished / "one")[17]["final_error"])


def test_names_stay_text_in_the_csv_and_the_report(finished):
    assert rows_of(finished / "one")[0]["case"] == "'=HYPERLINK(1)"
    report = (finished / "one/report.html").read_text()
    assert "<script>" not in report
    assert "&lt;script&gt;" in report


def test_other_settings_do_not_overwrite_results(finished):
    before = rows_of(finished / "one")
    result = jmls_mpc(
        "campaign", finished / "suite.yml", "--out", finished / "one", "--set", "seed=5"
    )
    assert (result.returncode, "--overwrite" in result.stderr) == (2, True)
    assert rows_of(finished / "one") == before


def test_an_interrupted_campaign_resumes_with_nothing_lost(finished, tmp_path):
    arguments = [
        "campaign",
        str(finished / "suite.yml"),
        "--out",
        str(tmp_path),
        "--set",
        "trials=15",
    ]
    journal = tmp_path / "trials.jsonl"
    with subprocess.Popen([*COMMAND, *arguments], stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not (
            journal.exists() and journal.read_text().count("\n") > 3
        ):
            time.sleep(0.01)
        process.send_signal(signal.SIGTERM)
        message = process.communicate()[1]
    assert "to resume" in message
    assert "Traceback" not in message
    kept = journal.read_text()
    journal.write_text(kept + '{"trial": 11')  # as a power cut would leave it

    assert jmls_mpc(*arguments).returncode == 0
    assert journal.read_text().startswith(kept)
    assert journal.read_text().count("\n") == 1 + 120
    assert [int(row["trial"]) for row in rows_of(tmp_path)] == list(range(120))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"trials": 1_000_000}, "over the limit"),
        ({"grid": {"controller.horizn": [5]}}, "did you mean 'horizon'"),
        ({"grid": {"controller.horizon": [5, 6, -1]}}, "controller.horizon"),
        ({"draws": {"reference": {"uniform": [1, 0]}}}, "swap"),
    ],
)
def test_a_bad_suite_is_refused_before_any_trial(changes, cause):
    with pytest.raises(jm.ScenarioError, match=cause):
        load_suite("mineshaft", changes)


def test_setting_a_varied_key_fixes_it():
    suite = load_suite("mineshaft", {"simulation.initial_state": [0, 0, 0]})
    assert len(suite) == 4 * 12


def test_a_plain_scenario_is_a_suite_of_one(tmp_path, in_process):
    """By its path or its bundled name. Its one trial is the run that `simulate` gives."""
    path = tmp_path / "mine.yaml"
    path.write_text(jm.load_scenario("cart", {"simulation.seed": 5}).to_yaml())

    def rows(*arguments):
        out = tmp_path / str(len(arguments))
        for _ in range(2):  # the second resumes
            assert in_process("campaign", *arguments, "--out", out, "--workers", 1)[0] == 0
        return [json.loads(line) for line in (out / "trials.jsonl").read_text().splitlines()[1:]]

    (row,) = rows(path)
    assert row["min_margin"] == pytest.approx(
        jm.simulate(jm.load_scenario(path)).summary["min_margin"]
    )
    varied = rows("spacecraft", "--set", "trials=2", "--set", "policies=[adaptive, first_step]")
    assert len({row["final_error"] for row in varied}) == 4


def test_a_key_that_is_set_is_not_drawn_in_the_folders_copy(tmp_path, in_process):
    short = ["trials=2", "simulation.duration=0.1", "model.mass=1.7", "simulation.seed=9"]
    changes = [word for each in short for word in ("--set", each)]
    in_process("campaign", "nuisances", *changes, "--out", tmp_path, "--workers", 1)
    copy = load_suite(tmp_path / "suite.yaml")
    for number in range(2):
        flown = copy.scenario.changed(copy.trial(number).overrides).document
        assert (flown["model"]["mass"], flown["simulation"]["seed"]) == (1.7, 9)


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("airframes", "model.rotor.lag_up", 0.09),
        ("flight", "simulation.plant.inertia_scale.0", 1.0),
        ("nuisances_failing", "simulation.switches.0.time", 1.5),
    ],
)
def test_a_key_that_is_set_holds_inside_a_section_that_is_varied(name, key, value):
    suite = load_suite(name, {"trials": 2, key: value})
    for number in range(len(suite)):
        assert (
            value_at(suite.scenario.changed(suite.trial(number).overrides).document, key) == value
        )
