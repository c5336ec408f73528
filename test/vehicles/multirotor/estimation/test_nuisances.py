"""A hovering Firefly with the default settings, and what real flights add."""

import numpy as np
import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.simulation.world import World
from support.flights import fly, hover_with

HARMLESS = {
    "vibration": {"gyro_noise": 0.1},
    "vibration that begins in flight": {"gyro_noise": 0.15, "gyro_noise_from": 2},
    "30 ms of delay": {"delay": 0.03},
    "60 ms of delay": {"delay": 0.06},
    "offset": {"offset": [0, 0.02]},
    "knock": {"knocks": [{"time": 2, "angular_acceleration": [-8, 14, 0]}]},
    "long knock": {"knocks": [{"time": 2, "duration": 0.2, "angular_acceleration": [-10, 0, 0]}]},
    "freeze at the start": {"freezes": [{"time": 0, "duration": 0.4}]},
    "gyro glitch": {"glitches": [{"time": 2, "value": "p", "size": 0.3}]},
    "yaw glitch": {"glitches": [{"time": 2, "value": "yaw", "size": np.pi}]},
    "freeze": {"freezes": [{"time": 2, "duration": 0.2}]},
    "battery sag": {"thrust_losses": [{"time": 1, "duration": 5, "keeps": 0.85}]},
    "dropped payload": {"payloads": [{"time": 2, "mass_scale": 0.8}]},
    "gust": {"knocks": [{"time": 2, "duration": 1, "acceleration": [2, -1, 0]}]},
    "jump": {"glitches": [{"time": 2, "duration": 99, "value": "x", "size": 0.3}]},
    "dropout": {"dropouts": [{"time": 2, "duration": 0.15}]},
}
TO_CHANGE = {
    "vibration": ["estimator.measurement_noise"],
    "vibration that begins in flight": ["estimator.measurement_noise"],
    "30 ms of delay": ["model.latency"],
    "60 ms of delay": ["model.latency"],
    "offset": ["model.centre_of_mass"],
    "battery sag": ["model.mass"],
    "dropped payload": ["model.mass"],
}


@pytest.mark.parametrize("name", HARMLESS)
def test_a_nuisance_is_no_failure_and_advice_names_the_key_that_is_off(name):
    run, summary = hover_with(HARMLESS[name])
    assert summary["detections"] == []
    assert summary["min_margin"] > 0.6
    assert np.min(run.healths) > 0.85
    assert [advice["key"] for advice in summary["advice"]] == TO_CHANGE.get(name, [])


def test_advice_gives_the_true_values_and_ends_when_it_is_followed():
    together = {"gyro_noise": 0.1, "delay": 0.05, "offset": [0.012, -0.016]}
    _, summary = hover_with(together)
    advice = {each["key"]: each["value"] for each in summary["advice"]}
    declared = jm.load_scenario("hexacopter").spec.model.latency
    assert advice["model.latency"] == pytest.approx(declared + 0.05, abs=0.015)
    assert advice["model.centre_of_mass"] == pytest.approx([0.012, -0.016, 0], abs=0.003)
    assert np.sqrt(advice["estimator.measurement_noise"][9:]) == pytest.approx(0.1, abs=0.025)
    _, summary = fly({**advice, "simulation.switches": [], "simulation.duration": 4})
    assert (summary["advice"], summary["detections"]) == ([], [])


def test_a_failure_is_not_learnt_away_under_them_all():
    together = {"gyro_noise": 0.15, "delay": 0.06, "offset": [0.02, 0]}
    switch = [{"time": 2, "mode": "rotor_1_failed"}]
    _, summary = hover_with(together, {"simulation.switches": switch})
    (detection,) = summary["detections"]
    assert summary["safe"]
    assert detection["mode"] == "rotor_1_failed"
    assert 2 < detection["time"] <= 2.4
    assert summary["health"] == pytest.approx([0, 1, 1, 1, 1, 1], abs=0.15)


def test_a_failure_is_confirmed_through_odometry_that_comes_at_half_the_rate():
    held = {"freezes": [{"time": 0.02, "duration": 0.02, "every": 0.04}], "gyro_noise": 0.1}
    switch = [{"time": 2, "mode": "rotor_3_failed"}]
    _, summary = hover_with(held, {"simulation.switches": switch, "simulation.duration": 3})
    (detection,) = summary["detections"]
    assert detection == {"mode": "rotor_3_failed", "time": pytest.approx(2.2, abs=0.2)}


def test_a_velocity_that_lags_is_not_chased():
    run, summary = fly({"simulation.nuisances.motion_delay": 0.1, "simulation.switches": []})
    assert (summary["safe"], summary["detections"]) == (True, [])
    assert np.abs(np.array(run.true_states)[:, 3:5]).max() < 0.2
    assert summary["final_error"] < 0.05


def test_a_latency_that_is_declared_far_too_long_is_found():
    too_long = {"model.latency": 0.08, "simulation.plant.latency": 0.015}
    _, summary = fly({**too_long, "simulation.switches": [], "simulation.duration": 6})
    assert (summary["safe"], summary["detections"]) == (True, [])
    (advice,) = summary["advice"]
    assert (advice["key"], advice["value"]) == ("model.latency", pytest.approx(0.015, abs=0.01))


def test_slow_vibration_is_learnt_as_noise():
    scenario = jm.load_scenario("hexacopter", {"simulation.switches": [], "reference": [0, 0, 0]})
    world, estimator, controller = World(scenario), jm.Estimator(scenario), jm.Controller(scenario)
    last_input = None
    for _ in range(250):
        shaking = 0.2 * np.sin(2 * np.pi * 6 * world.time + np.arange(3))
        estimate = estimator.update(world.measure() + np.pad(shaking, (9, 0)), last_input)
        last_input = controller.step(estimate.state, estimate.belief).input
        world.command(world.time, last_input)
        world.advance()
        assert estimate.mode == "nominal"
    assert "estimator.measurement_noise" in [each["key"] for each in estimator.advice()]


def test_advice_on_an_offset_points_at_a_rotor_that_was_weak_from_the_start():
    _, summary = hover_with({"thrust_losses": [{"time": 0, "rotors": [2], "keeps": 0.4}]})
    assert "rotor 2 is weak" in summary["advice"][0]["reason"]
