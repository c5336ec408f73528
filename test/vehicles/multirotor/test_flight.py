"""The nonlinear vehicle in closed loop."""

import numpy as np
import pytest

from support.flights import first_believed, fly

HOVER = {"reference": [0, 0, 0], "simulation.switches": [], "simulation.duration": 4}


@pytest.mark.parametrize("rotor", range(1, 7))
def test_each_rotor_is_named_and_survived_at_its_own_heading(rotor):
    mode = f"rotor_{rotor}_failed"
    switch = [{"time": 1.01, "mode": mode}]
    run, summary = fly(
        {
            "simulation.switches": switch,
            "simulation.initial_state.5": rotor - 3.1,
            "simulation.duration": 7,
        }
    )
    assert summary["safe"]
    assert summary["final_error"] < 0.15
    (detection,) = summary["detections"]
    assert detection["mode"] == mode
    assert 1.01 < first_believed(run, rotor) <= 1.11
    assert detection["time"] <= 1.31


def test_an_octocopter_flies_through_a_failure_and_keeps_its_heading():
    run, summary = fly({}, "octocopter")
    assert summary["safe"]
    assert [detection["mode"] for detection in summary["detections"]] == ["rotor_3_failed"]
    np.testing.assert_allclose(run.true_states[-1][[0, 1, 2, 5]], [1, -1, 3, 1.57], atol=0.1)


def test_a_weakened_rotor_is_told_from_a_lost_one():
    switch = [{"time": 1, "mode": "rotor_2_at_50"}]
    _, summary = fly(
        {
            **HOVER,
            "model.failures": {"rotors": [1, 2], "partial": [0.5]},
            "simulation.switches": switch,
        }
    )
    assert summary["safe"]
    assert [detection["mode"] for detection in summary["detections"]] == ["rotor_2_at_50"]


def test_payload_wind_and_uneven_rotors_neither_offset_nor_alarm():
    plant = {"mass_scale": 1.2, "wind": [1.5, -1, 0], "thrust_scale": [0.95, 1, 1.05, 1, 0.97, 1]}
    run, summary = fly({**HOVER, "simulation.plant": plant, "simulation.duration": 6})
    assert summary["detections"] == []
    assert summary["final_error"] < 0.02
    np.testing.assert_allclose(run.states[-1][18:20], [1.5, -1], atol=0.2)


def test_a_turn_through_the_yaw_wrap_takes_the_short_way():
    run, summary = fly(
        {
            **HOVER,
            "simulation.initial_state.5": 2.8,
            "reference": [0, 0, 0, -2.6],
            "simulation.duration": 6,
        }
    )
    yaws = np.array(run.true_states)[:, 5]
    assert np.abs(yaws).min() > 2.4
    assert yaws[-1] == pytest.approx(-2.6, abs=0.1)
    assert summary["detections"] == []


def test_a_far_goal_keeps_to_the_speed_and_tilt_limits():
    run, _ = fly(
        {**HOVER, "safe_set": [], "reference": [500, -300, 100], "controller.tilt_limit": 0.3}
    )
    states = np.array(run.true_states)
    assert 0.7 < np.abs(states[:, 6:9]).max() < 1.5
    assert np.abs(states[:, 3:5]).max() < 0.3


def test_a_goal_beyond_a_wall_is_moved_inside():
    _, summary = fly({**HOVER, "reference": [4, 0, 0], "simulation.duration": 5})
    assert summary["safe"]
    assert summary["tracked_reference"] == pytest.approx([0.95, 0, 0], abs=1e-4)


@pytest.mark.parametrize(
    ("mode", "truth"), [(0, "nominal"), (2, "rotor_2_failed"), (4, "rotor_4_failed")]
)
def test_a_wrong_diagnosis_is_revised_and_survived(mode, truth):
    certain_of_rotor_1 = {
        "estimator.initial_belief": np.eye(7)[1],
        "simulation.initial_mode": truth,
    }
    run, summary = fly({**HOVER, **certain_of_rotor_1})
    assert summary["min_margin"] > 0.8
    assert summary["detections"][-1]["mode"] == truth
    # At the start, a sound rotor at test thrust looks like a lost one and an offset battery.
    assert first_believed(run, mode) < (0.2 if mode else 1)
    assert summary["detections"][-1]["time"] < first_believed(run, mode) + 0.3


def test_from_outside_the_shaft_it_comes_back():
    run, summary = fly(
        {**HOVER, "simulation.initial_state.0": 1.4, "simulation.initial_state.6": 0.5}
    )
    assert summary["min_margin"] > -0.6
    assert summary["final_error"] < 0.05
    assert (run.steps[0].status, run.steps[-1].status) == ("recovery", "optimal")
