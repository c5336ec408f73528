"""A crash is never called a landing, though the controller ends both by cutting its motors."""

import json

import numpy as np

import jmls_mpc_ros as jm
from jmls_mpc_ros.simulation.evaluator import RunEvaluator
from jmls_mpc_ros.tools.campaign.suite import load_suite
from jmls_mpc_ros.tools.campaign.tables import tables
from jmls_mpc_ros.tools.campaign.trial import run_trial
from support.cli import jmls_mpc

# With a rotor lost, the rest cannot carry it.
TOO_WEAK = """
scenario: hexacopter_landing
set: {model.rotor.thrust_max: 6, simulation.switches.0.time: 1, safe_set: []}
"""


def test_a_crash_is_not_landed_in_the_summary_the_verdict_or_the_report(tmp_path):
    (tmp_path / "suite.yaml").write_text(TOO_WEAK)
    out = tmp_path / "out"
    result = jmls_mpc("campaign", tmp_path / "suite.yaml", "--trial", 0, "--out", out)
    summary = json.loads((out / "summary.json").read_text())
    assert summary["landing"]["motors_cut"] is not None
    assert (summary["crash"], summary["landing"]["landed"]) == ("hit the ground", None)
    assert (result.returncode, summary["safe"]) == (1, False)
    for text in (result.stdout, (out / "report.html").read_text()):
        assert "UNSAFE: hit the ground" in text
        assert "landed at" not in text


def test_a_campaign_counts_it_as_crashed_in_a_new_row_and_in_a_stored_one(tmp_path):
    (tmp_path / "suite.yaml").write_text(TOO_WEAK)
    suite = load_suite(tmp_path / "suite.yaml")
    row = run_trial(suite.scenario.document, suite.trial(0))
    assert (row["crashed"], row["landed"], row["success"]) == (True, False, False)
    stored = {**{key: row[key] for key in row if key != "crashed"}, "landed": True}
    landings = tables(suite, [row, stored])[-1]
    cells = dict(zip(landings.header, landings.rows[0], strict=True))
    assert (cells["begun"], cells["landed"], cells["crashed, of all trials"]) == ("2", "0", "2")


def test_turning_over_without_leaving_the_ground_is_a_crash():
    start = {"simulation.initial_state": [0, 0, 0], "simulation.plant.ground": 0, "safe_set": []}
    evaluator, state = RunEvaluator(jm.load_scenario("hexacopter_landing", start)), np.zeros(12)
    for step, roll in enumerate((0.0, 0.3, 0.8)):
        assert evaluator.safe
        state[3] = roll
        evaluator.observe(0.02 * step, state.copy(), "flying")
    assert (evaluator.touchdown, evaluator.crash, evaluator.safe) == (
        None,
        "tipped over on the ground",
        False,
    )
