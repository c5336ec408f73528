"""What `Estimator.update` takes, and what its result keeps."""

import copy
import pickle

import numpy as np
import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.simulation.world import World


@pytest.mark.parametrize("dt", [20, 19.7, 5])
def test_an_interval_in_milliseconds_is_refused(dt):
    estimator = jm.Estimator(jm.load_scenario("hexacopter"))
    estimator.update(np.zeros(12))
    with pytest.raises(ValueError, match="give it in seconds"):
        estimator.update(np.zeros(12), np.ones(6), dt)


def test_a_pause_is_bridged():
    estimator = jm.Estimator(jm.load_scenario("hexacopter"))
    for _ in range(3):
        estimator.update(np.zeros(12))
    moved = np.eye(12)[0]
    assert estimator.update(moved, None, 30).state[0] == pytest.approx(1)


@pytest.mark.parametrize("protocol", range(2, pickle.HIGHEST_PROTOCOL + 1))
def test_a_pickled_state_keeps_its_health(protocol):
    estimate = jm.Estimator(jm.load_scenario("hexacopter")).update(np.eye(12)[2])
    for state in (
        pickle.loads(pickle.dumps(estimate.state, protocol)),
        copy.deepcopy(estimate.state),
    ):
        np.testing.assert_array_equal(state, estimate.state)
        np.testing.assert_array_equal(state.health, estimate.health)


def test_a_controller_in_another_process_lands_when_one_in_this_does():
    """The rotor has no mode, so only its health can begin the landing."""
    loss = {"time": 1, "rotors": [3], "keeps": 0}
    changes = {
        "model.failures.rotors": [1],
        "simulation.switches": [],
        "simulation.nuisances.thrust_losses": [loss],
        "reference": [0, 0, 2],
    }
    scenario = jm.load_scenario("hexacopter_landing", changes)
    world, estimator, sent = World(scenario), jm.Estimator(scenario), None
    near, far = jm.Controller(scenario), jm.Controller(scenario)
    while world.time < 2:
        estimate = estimator.update(world.measure(), sent)
        pickled = pickle.loads(pickle.dumps(estimate))
        command = near.step(estimate.state, estimate.belief)
        np.testing.assert_array_equal(far.step(pickled.state, pickled.belief).input, command.input)
        world.command(world.time, sent := command.input)
        world.advance()
    assert command.phase == "landing"
