"""What the filter alone gets wrong, and a look back gets right."""

import numpy as np
import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.vehicles.multirotor.estimation.explanations import Explanations
from jmls_mpc_ros.vehicles.multirotor.estimation.fault_decision import FaultDecision, Suspects
from jmls_mpc_ros.vehicles.multirotor.estimation.residual_window import Evidence, Residuals
from support.drawn import Drawn
from support.flights import hover_with

BRIEF = {"simulation.duration": 3}
STEPS = np.arange(40)


def losing(rotor, time=1.2, keeps=0):
    return {"time": time, "rotors": [rotor], "keeps": keeps}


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
def test_two_rotors_that_fail_at_once_both_show_and_are_survived(name, second, gap):
    run, summary = hover_with(
        {"thrust_losses": [losing(1), losing(second, 1.2 + gap)]}, BRIEF, name
    )
    assert (len(summary["detections"]), summary["safe"]) == (1, True)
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


def test_a_knock_in_the_first_moments_is_not_learnt_for_good():
    trial = Drawn(5, 67, "nuisances")  # of 24 kg
    knock = {"time": 0.05, "angular_acceleration": [-19.5, 9.7, -3.5]}
    trial.overrides.update({"simulation.nuisances.knocks.0": knock, "simulation.duration": 2.5})
    row = trial.flown()
    assert (row["false_alarms"], row["health_error"] < 0.15) == (0, True)


@pytest.mark.parametrize(
    ("seed", "number"),
    [(2039, 408), (2038, 37), (2041, 423), (2041, 223)],
    ids=["fade_seen_late", "dead_reads_a_sixth", "like_an_offset", "a_third_reads_as_dead"],
)
def test_a_rotor_that_is_hard_to_measure_is_named_in_time_with_its_true_health(seed, number):
    trial = Drawn(seed, number)
    trial.overrides["simulation.duration"] = trial.overrides["simulation.switches.0.time"] + 2.5
    row = trial.flown()
    assert (row["detection_time"] < 0.6, row["health_error"] < 0.05) == (True, True)


@pytest.mark.parametrize("lag", [0.12, 0.14, 0.16])
def test_a_knock_late_in_the_proof_does_not_start_it_over(lag):
    trial = Drawn(2033, 75)  # of 20 kg, with 40 ms of undeclared delay
    knock = trial.overrides["simulation.switches.0.time"] + lag
    trial.overrides.update({"simulation.nuisances.knocks.0.time": knock, "simulation.duration": 2})
    row = trial.flown()
    assert (row["false_alarms"], row["detection_time"] < 0.4) == (0, True)


@pytest.mark.parametrize("lag", [0.05, 0.09, 0.16, 0.23, 0.3, 0.7])
def test_a_knock_neither_hides_a_weak_rotor_nor_makes_it_a_failed_one(lag):
    push = {"acceleration": [0, 1.7, -6.3], "angular_acceleration": [2.9, 28.4, -2.3]}
    nuisances = {"thrust_losses": [losing(6, keeps=0.7)], "knocks": [{"time": 1.2 + lag, **push}]}
    _, summary = hover_with(nuisances, BRIEF)
    assert summary["detections"] == []
    assert summary["health"] == pytest.approx([1, 1, 1, 1, 1, 0.7], abs=0.15)


def test_a_suspect_that_would_be_sound_is_harmless():
    faults = FaultDecision(1 - np.eye(4, 3, -1), np.eye(4)[0])
    faults.health[2] = 0.0  # so that it would be coming back
    assert faults.harmless_probability(Suspects([0.2, 0.3, 0.1], [1.03, 0.6, 1.0])) == 0.2


@pytest.mark.parametrize("seed", [1, 2])
def test_what_is_not_yet_learnt_is_not_confirmed_as_a_failure(seed):
    knock = {"time": 0.11, "angular_acceleration": [-29.9, 0, 0], "acceleration": [0, 0, -8]}
    unknown = {"gyro_noise": 0.15, "delay": 0.06, "offset": [-0.0049, 0.0194], "knocks": [knock]}
    changes = {"simulation.duration": 2, "simulation.seed": seed, "simulation.plant": {}}
    assert hover_with(unknown, changes)[1]["detections"] == []


def explained(shares, besides=0.0):
    """A hovering hexacopter, whose rotor 2 loses those shares by step, seen through white noise."""
    airframe = jm.load_scenario("hexacopter").vehicle.airframe
    per_health = airframe.hover_thrust * airframe.healthy_acceleration[2:].T[:, :, None] + 0 * STEPS
    per_health[1, :, 27:] /= 2  # as a suspect is throttled down
    seen = besides - per_health[1] * shares + np.random.default_rng(0).normal(0, 0.5, (4, 40))
    evidence = Evidence(np.tile(np.eye(40) / 0.25, (4, 1, 1)), seen / 0.25)
    unexplained = Residuals(evidence, (seen**2).sum() / 0.25, per_health, 0.02 * (40 - STEPS))
    return Explanations(unexplained, np.ones(6), airframe, failure_rate=1e-3)


def test_a_loss_is_measured_through_a_knock():
    knock = np.outer([3, 20, -20, 10], np.isin(STEPS, [28, 29]))
    loss = explained(0.7 * (STEPS >= 24), knock).sure_loss()
    assert (loss.rotors, loss.onset, loss.health) == ([1], 24, pytest.approx(0.3, abs=0.03))


@pytest.mark.parametrize(
    "shares",
    [0.4 * (STEPS >= 20), STEPS >= 34, (STEPS >= 20) & (STEPS < 33)],
    ids=["mild, and may be fading", "too new", "over"],
)
def test_no_loss_is_sure_in(shares):
    assert explained(shares).sure_loss() is None


def test_a_mild_loss_is_measured_once_it_has_settled_and_is_no_failure():
    explanations = explained(0.3 * (STEPS >= 12))
    assert explanations.sure_loss().health == pytest.approx(0.7, abs=0.03)
    assert (explanations.failures[1] < 0.05, explanations.only_suspect()) == (True, None)


def test_a_knock_alone_clears_every_rotor():
    explanations = explained(np.isin(STEPS, [30, 31]))
    assert (max(explanations.losses) < 1e-3, explanations.only_suspect()) == (True, None)


@pytest.mark.parametrize(("onset", "suspect"), [(24, 1), (34, None)])
def test_a_loss_is_seconded_only_once_it_has_lasted(onset, suspect):
    assert explained(onset <= STEPS).only_suspect() == suspect
