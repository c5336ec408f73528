"""Rotors that weaken, fade or fail in pairs, with the default settings."""

import numpy as np
import pytest

from support.flights import hover_with, losing, named

FIRST_FAILS = {"simulation.switches": [{"time": 1, "mode": "rotor_1_failed"}]}


@pytest.mark.parametrize(("keeps", "allowed"), [(0.7, [0]), (0.6, [0]), (0.5, [0, 1]), (0.35, [1])])
def test_a_weak_rotor_shows_as_that_and_under_half_has_failed(keeps, allowed):
    """At exactly half, noise decides."""
    run, summary = hover_with(losing(2, keeps))
    assert named(summary) in [["rotor_2_failed"] * count for count in allowed]
    assert 0 in allowed or summary["detections"][0]["time"] <= 1.6
    assert np.abs(np.array(run.healths[100:]) - [1, keeps, 1, 1, 1, 1]).max() < 0.15
    assert summary["min_margin"] > 0.8
    assert summary["final_error"] < 0.05


@pytest.mark.xfail(strict=True, reason="its health is estimated at just under half")
def test_a_rotor_that_keeps_exactly_half_has_not_failed():
    assert named(hover_with(losing(2, 0.5))[1]) == []


@pytest.mark.parametrize("seed", [0, 3, 7])  # each reads under 0.45 for a moment
def test_vibration_does_not_make_a_failure_of_a_weak_rotor(seed):
    changes = {"simulation.duration": 2.5, "simulation.seed": seed}
    _, summary = hover_with({**losing(2, 0.6), "gyro_noise": 0.13}, changes)
    assert named(summary) == []
    assert summary["health"] == pytest.approx([1, 0.6, 1, 1, 1, 1], abs=0.15)


@pytest.mark.parametrize("name", ["hexacopter", "f550"])
def test_a_failure_that_has_no_mode_lands_as_gently_as_one_that_has(name):
    changes = {"model.failures.rotors": [2, 3], "landing": {"ground": 0}, "reference": [0, 0, 4]}
    start = {"simulation.initial_state": [0, 0, 4], "simulation.duration": 10}
    run, summary = hover_with(losing(1, 0), {**changes, **start}, name)
    assert (named(summary), summary["safe"]) == ([], True)
    assert "recovery" not in [step.status for step in run.steps[60:]]  # once it is confirmed
    assert summary["touchdown"]["speed"] < 0.4


def test_a_lopsided_vehicle_keeps_its_heading_and_still_sees_its_least_used_rotor_fail():
    lopsided = {"model.centre_of_mass": [0.085, 0.05, 0], "simulation.duration": 3}
    run, summary = hover_with(losing(4, 0.35, time=2), lopsided)
    assert abs(run.true_states[100][5]) < 0.05
    assert named(summary) == ["rotor_4_failed"]
    assert summary["detections"][0]["time"] <= 2.6


def test_a_lopsided_vehicle_still_idles_a_rotor_to_stop_a_spin_from_a_knock():
    knock = {"time": 0.5, "duration": 0.1, "angular_acceleration": [0, 0, 30]}
    lopsided = {"model.centre_of_mass": [0.15, 0, 0], "model.rotor.thrust_max": 10}
    lopsided["model.rotor.inertia"] = 0  # or the rotors' momentum takes up the knock
    run, summary = hover_with({"knocks": [knock]}, {**lopsided, "simulation.duration": 5})
    assert (summary["peak_spin"] > 2.5, abs(run.true_states[-1][11]) < 1.5) == (True, True)


def test_a_fading_rotor_is_followed_and_named_once():
    run, summary = hover_with(losing(2, 0, duration=3))
    assert named(summary) == ["rotor_2_failed"]
    assert summary["detections"][0]["time"] == pytest.approx(2.7, abs=0.3)  # half is left at 2.5
    assert np.abs(np.array(run.healths[100:]) - run.true_healths[100:-1]).max() < 0.2
    assert summary["min_margin"] > 0.8


def test_a_rotor_that_spins_down_is_named_once():
    _, summary = hover_with({}, {**FIRST_FAILS, "simulation.plant.spin_down": 0.3})
    assert named(summary) == ["rotor_1_failed"]
    assert summary["detections"][0]["time"] <= 1.6
    assert summary["health"] == pytest.approx([0, 1, 1, 1, 1, 1], abs=0.15)


@pytest.mark.parametrize(
    ("name", "second"), [("hexacopter", 4), ("hexacopter", 3), ("octocopter", 2), ("octocopter", 4)]
)
def test_a_second_failure_shows_and_is_survived(name, second):
    run, summary = hover_with(losing(second, 0, time=3), FIRST_FAILS, name)
    truth = np.ones(len(summary["health"]))
    truth[[0, second - 1]] = 0
    assert named(summary) == ["rotor_1_failed"]
    assert summary["health"] == pytest.approx(truth, abs=0.15)
    assert (summary["safe"], summary["completed"]) == (True, True)
    assert np.abs(run.true_states[-1][3:5]).max() < 0.3


def test_a_lost_rotor_is_tested_until_it_is_confirmed_and_then_idles():
    run, summary = hover_with({}, {**FIRST_FAILS, "model.rotor.thrust_min": 0.3})
    confirmed = summary["detections"][0]["time"]
    before = [step.input[0] for step in run.steps if confirmed - 0.07 < step.time < confirmed]
    after = [step.input[0] for step in run.steps if step.time > confirmed + 0.1]
    assert min(before) > 1
    assert after == pytest.approx([0.3] * len(after), abs=1e-3)
