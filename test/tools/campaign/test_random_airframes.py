import numpy as np
import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.tools.campaign.suite import load_suite
from jmls_mpc_ros.tools.campaign.tables import tables
from jmls_mpc_ros.tools.campaign.trial import is_saved, run_trial


def test_the_draws_cover_their_ranges():
    suite = load_suite("airframes", {"seed": 1, "trials": 100})
    scenarios = [suite.scenario.changed(suite.trial(number).overrides) for number in range(100)]
    frames = [scenario.vehicle.airframe for scenario in scenarios]
    masses = [frame.mass for frame in frames]
    assert 0.3 <= min(masses) < 0.5 < 15 < max(masses) <= 25
    assert {frame.rotor_count for frame in frames} == {6, 8}
    assert 0.05 < max(frame.thrust_min[0] / frame.thrust_max[0] for frame in frames) <= 0.06
    assert 15 < sum(frame.axes[0, 2] < 1 for frame in frames) < 45
    toward = 0
    for scenario, frame in zip(scenarios, frames, strict=True):
        hubs = frame.positions[:, :2]
        offset, arm = -hubs.mean(axis=0), hubs[scenario.switches[0][1] - 1] - hubs.mean(axis=0)
        assert np.linalg.norm(offset) <= 0.15 * np.linalg.norm(arm)
        toward += offset @ arm > 0.9999 * np.linalg.norm(offset) * np.linalg.norm(arm)
        assert (frame.angular_drag, scenario.spec.simulation.plant.angular_drag > 0) == (0, True)
    assert 35 < toward < 65


def test_what_check_calls_survivable_lands_and_the_tables_count_it():
    suite = load_suite("landing", {"seed": 1, "trials": 4, "airframes.rotors": [6]})
    rows = [run_trial(suite.scenario.document, suite.trial(number)) for number in range(4)]
    survivable = [row for row in rows if row["survivable"]]
    assert len(survivable) >= 3
    assert all(row["safe"] and row["landed"] and row["motors_cut_after"] < 1 for row in survivable)
    *_, by_forecast, landings = tables(suite, rows)
    assert sum(int(line[1]) for line in by_forecast.rows) == 4
    assert landings.rows[0][1:4] == [str(len(survivable))] * 2 + ["0"]


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"airframes.mass": [5, 1]}, "airframes.mass"),
        ({"airframes.rotor": [6]}, "airframes.rotor"),
        ({"scenario": "cart", "set": {}, "draws": {}}, "airframes"),
    ],
)
def test_bad_ranges_are_refused_by_key(changes, key):
    with pytest.raises(jm.ScenarioError) as raised:
        load_suite("airframes", changes)
    assert raised.value.key == key


@pytest.mark.parametrize(
    ("ending", "saved"),
    [
        ({"safe": True, "landing_began": None}, True),
        ({"safe": True}, False),
        ({"safe": False, "motors_cut_after": 0.1, "touchdown_speed": 0.8}, True),
        ({"safe": False, "motors_cut_after": 0.1, "touchdown_speed": 1.2}, False),
    ],
    ids=["set to hold", "never down", "firmly", "hard"],
)
def test_one_that_began_to_land_is_saved_only_once_it_is_down(ending, saved):
    assert is_saved({"min_margin": 0.3, "landing_began": 2.0, **ending}) == saved
