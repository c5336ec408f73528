"""The simulator's nuisances do what their keys say."""

import numpy as np
import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.simulation.world import World


def sensed(nuisances, steps=30):
    """The true states and the measurements of a vehicle that falls and rolls, with no noise."""
    start = np.pad([1.0], (9, 2))
    changes = {"simulation.nuisances": nuisances, "simulation.initial_state": start}
    world = World(jm.load_scenario("hexacopter", {**changes, "simulation.measurement_noise": 0}))
    world.command(0, np.zeros(6))
    truth, measured = [], []
    for _ in range(steps):
        truth.append(world.state)
        measured.append(np.full(12, np.nan) if world.silent else world.measure())
        world.advance()
    return np.array(truth), np.array(measured)


def test_the_simulators_sensors_are_late_frozen_silent_and_wrong_when_asked():
    truth, measured = sensed({"delay": 0.06})
    np.testing.assert_allclose(measured[3:], truth[:-3], atol=1e-9)
    interval = {"time": 0.1, "duration": 0.04, "every": 0.3}
    during = np.isin(np.arange(30), [5, 6, 20, 21])
    truth, measured = sensed({"freezes": [interval]})
    np.testing.assert_allclose(measured[during], truth[[4, 4, 19, 19]], atol=1e-9)
    assert (np.isnan(sensed({"dropouts": [interval]})[1][:, 0]) == during).all()
    truth, measured = sensed({"glitches": [{**interval, "value": "q", "size": 0.3}]})
    np.testing.assert_allclose(measured - truth, np.outer(during, 0.3 * np.eye(12)[10]), atol=1e-9)


def test_the_simulators_knock_gives_its_impulse_though_it_falls_between_samples():
    knock = {"time": 0.005, "duration": 0.01, "acceleration": [3, 0, 0]}
    gained = sensed({"knocks": [knock]}, 2)[0] - sensed({}, 2)[0]
    assert gained[1, 6] == pytest.approx(0.03, rel=0.01)


@pytest.mark.parametrize(
    ("nuisances", "key"),
    [
        ({"glitches": [{"time": 1, "value": "heading", "size": 1}]}, "glitches.0.value"),
        ({"thrust_losses": [{"time": 1, "rotors": [7], "keeps": 0}]}, "thrust_losses.0.rotors"),
        ({"knocks": [{"time": 1, "acceleration": [1, 2]}]}, "knocks.0.acceleration"),
        ({"offset": [1]}, "offset"),
    ],
)
def test_a_bad_nuisance_is_refused_by_key(nuisances, key):
    with pytest.raises(jm.ScenarioError) as raised:
        jm.load_scenario("hexacopter", {"simulation.nuisances": nuisances})
    assert raised.value.key == f"simulation.nuisances.{key}"
