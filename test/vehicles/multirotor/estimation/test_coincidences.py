"""Two things happen at once, and one of them may be a failure."""

from pathlib import Path

import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.simulation.closed_loop import simulate
from jmls_mpc_ros.simulation.summary import summarise
from jmls_mpc_ros.tools.campaign.diagnosis_figures import diagnosis_figures
from support.flights import hover_with

CASES = Path(__file__).parent / "cases"
UNMODELLED_KICK = pytest.mark.xfail(
    strict=True,
    raises=AssertionError,
    reason="the yaw kick of rotors that stop is not modelled, and they show just after 0.6 s",
)
BRIEF = {"simulation.duration": 3}
SPINS_DOWN = {
    "simulation.switches": [{"time": 1.5, "mode": "rotor_2_failed"}],
    "simulation.plant.spin_down": 0.3,
    "simulation.duration": 3.5,
}


def diagnosed(case, changes=None):
    """The figures of a campaign's row, for a flight that must stay inside the walls."""
    scenario = jm.load_scenario(CASES / f"{case}.yaml", changes)
    run = simulate(scenario)
    summary = summarise(scenario, run)
    assert summary["min_margin"] > 0
    return diagnosis_figures(scenario, run, summary)


def losing(rotor, time=1.2, keeps=0):
    return {"time": time, "rotors": [rotor], "keeps": keeps}


@pytest.mark.parametrize(
    ("case", "within"),
    [
        ("vibration_begins_with_the_failure", 0.4),
        ("small_with_undeclared_delay_and_offset", 0.4),
        ("least_used_rotor_of_a_lopsided_airframe", 0.4),
        ("heavy_and_coaxial", 0.6),
        ("glitch_during_a_spin_down", 0.6),
        ("knock_after_a_partial_loss", 0.6),
    ],
)
def test_a_hard_case_is_named_in_time_and_keeps_its_true_health_to_the_ground(case, within):
    figures = diagnosed(case)
    assert figures["detection_time"] <= within
    assert figures["health_error"] <= 0.15
    assert figures["false_alarms"] == 0


@pytest.mark.parametrize("after", [0.12, 0.14, 0.16])
def test_a_knock_does_not_start_a_confirmation_over(after):
    knock = {"simulation.nuisances.knocks.0.time": 1.42 + after}
    figures = diagnosed("knock_before_the_confirmation", knock)
    assert (figures["false_alarms"], figures["detection_time"] < 0.4) == (0, True)


def test_a_knock_in_the_first_moments_is_not_learnt_for_good():
    figures = diagnosed("healthy_and_knocked_at_the_start")
    assert (figures["false_alarms"], figures["health_error"] < 0.15) == (0, True)


@pytest.mark.parametrize("after", [0.04, 0.08, 0.12, 0.16])
def test_a_knock_does_not_make_a_fading_rotor_a_shifting_load(after):
    knock = {"time": 1.5 + after, "acceleration": [3, -4, 3]}
    _, summary = hover_with({"knocks": [knock]}, SPINS_DOWN)
    (detection,) = summary["detections"]
    assert detection["mode"] == "rotor_2_failed"
    assert detection["time"] <= 2.1
    assert summary["health"] == pytest.approx([1, 0, 1, 1, 1, 1], abs=0.15)


@pytest.mark.xfail(strict=True, reason="a sound rotor is confirmed as failed, and then withdrawn")
def test_two_knocks_do_not_add_up_to_a_failure():
    like_rotor_2 = {"acceleration": [0, 0, -1.6], "angular_acceleration": [-15.9, 0, -0.4]}
    knocks = [{"time": time, "duration": 0.08, **like_rotor_2} for time in (1.5, 1.74)]
    _, summary = hover_with({"knocks": knocks}, {"simulation.seed": 2, "simulation.duration": 3})
    assert summary["detections"] == []


def test_two_knocks_seldom_add_up_to_a_failure():
    like_rotor_2 = {"acceleration": [0, 0, -1.6], "angular_acceleration": [-15.9, 0, -0.4]}
    knocks = [{"time": time, "duration": 0.08, **like_rotor_2} for time in (1.5, 1.74)]
    flights = ({"simulation.seed": seed, "simulation.duration": 2.6} for seed in range(8))
    assert sum(any(hover_with({"knocks": knocks}, each)[1]["detections"]) for each in flights) <= 1


@pytest.mark.parametrize(
    ("besides", "within"),
    [
        ({"payloads": [{"time": 1.15, "mass_scale": 0.75}]}, 0.5),
        # One gust would explain both, until the rotor's command has changed enough to tell.
        ({"knocks": [{"time": 1.25, "duration": 1, "acceleration": [1, 0, 3]}]}, 1.0),
    ],
    ids=["payload", "updraught"],
)
def test_a_rotor_that_spins_down_is_not_learnt_as_a_load(besides, within):
    fails = {"simulation.switches": [{"time": 1.2, "mode": "rotor_2_failed"}]}
    _, summary = hover_with(besides, {**BRIEF, **fails, "simulation.plant.spin_down": 0.3})
    (detection,) = summary["detections"]
    assert (detection["mode"], detection["time"] <= 1.2 + within) == ("rotor_2_failed", True)
    assert summary["health"] == pytest.approx([1, 0, 1, 1, 1, 1], abs=0.15)


@pytest.mark.parametrize(("name", "second", "gap"), [("hexacopter", 3, 0), ("octocopter", 3, 0.04)])
@pytest.mark.parametrize(
    "rotors",
    [
        pytest.param({"model.rotor.inertia": 0, "model.rotor.speed_max": None}, id="no momentum"),
        pytest.param({}, id="momentum", marks=UNMODELLED_KICK),
    ],
)
def test_two_rotors_that_fail_at_once_both_show_and_are_survived(name, second, gap, rotors):
    losses = {"thrust_losses": [losing(1), losing(second, 1.2 + gap)]}
    run, summary = hover_with(losses, {**BRIEF, **rotors}, name)
    if not summary["safe"]:
        pytest.fail("it left the safe set")
    assert len(summary["detections"]) == 1
    assert run.healths[90] == pytest.approx(run.true_healths[90], abs=0.15)


def test_a_gust_that_is_only_somewhat_like_a_rotor_is_no_failure():
    push = {"acceleration": [0, 0, -1.4], "angular_acceleration": [-9, 5, 1]}
    gust = {"knocks": [{"time": 1.2, "duration": 0.4, **push}], "gyro_noise": 0.1}
    assert hover_with(gust, BRIEF)[1]["detections"] == []


def test_a_load_that_is_picked_up_is_not_two_opposite_rotors():
    picks_up = {"payloads": [{"time": 2, "mass_scale": 1.6}]}
    assert (
        hover_with(picks_up, {"simulation.duration": 3.2, "simulation.seed": 3})[1]["detections"]
        == []
    )


@pytest.mark.parametrize("lag", [0.05, 0.09, 0.16, 0.23, 0.3, 0.7])
def test_a_knock_neither_hides_a_weak_rotor_nor_makes_it_a_failed_one(lag):
    push = {"acceleration": [0, 1.7, -6.3], "angular_acceleration": [2.9, 28.4, -2.3]}
    nuisances = {"thrust_losses": [losing(6, keeps=0.7)], "knocks": [{"time": 1.2 + lag, **push}]}
    _, summary = hover_with(nuisances, BRIEF)
    assert summary["detections"] == []
    assert summary["health"] == pytest.approx([1, 1, 1, 1, 1, 0.7], abs=0.15)


@pytest.mark.parametrize("seed", [1, 2])
def test_what_is_not_yet_learnt_is_not_confirmed_as_a_failure(seed):
    knock = {"time": 0.11, "angular_acceleration": [-29.9, 0, 0], "acceleration": [0, 0, -8]}
    unknown = {"gyro_noise": 0.15, "delay": 0.06, "offset": [-0.0049, 0.0194], "knocks": [knock]}
    changes = {"simulation.duration": 2, "simulation.seed": seed, "simulation.plant": {}}
    assert hover_with(unknown, changes)[1]["detections"] == []
