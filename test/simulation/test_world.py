import numpy as np
import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.simulation.closed_loop import simulate
from jmls_mpc_ros.simulation.summary import summarise
from jmls_mpc_ros.simulation.world import World


def test_a_seed_fixes_the_run():
    first, again, other = (
        simulate(jm.load_scenario("cart", {"simulation.seed": s})).true_states for s in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_switches_are_drawn_from_the_transition_matrix_when_none_are_listed():
    changes = {"simulation.switches": None, "model.transition": [[0.9, 0.1], [0.3, 0.7]]}
    world, modes = World(jm.load_scenario("cart", changes)), []
    for _ in range(3000):
        world.advance()
        modes.append(world.mode)
    assert np.mean(modes) == pytest.approx(0.25, abs=0.04)


def test_a_command_acts_after_the_plants_latency():
    plant = {"latency": 0.015, "lag_scale": 0}
    world = World(jm.load_scenario("hexacopter", {"simulation.plant": plant}))
    world.command(0.0, np.zeros(6))
    world.advance()
    assert world.state[8] == pytest.approx(-9.81 * 0.005, abs=1e-6)


@pytest.mark.parametrize("delay", [0, 0.1, 0.3])
def test_the_oracle_is_late_by_its_delay(delay):
    scenario = jm.load_scenario(
        "cart", {"estimator.type": "oracle", "estimator.detection_delay": delay}
    )
    run = simulate(scenario)
    assert summarise(scenario, run)["detections"] == [
        {"time": pytest.approx(0.5 + delay), "mode": "weak"}
    ]
    assert np.array_equal(run.states, run.true_states[:-1])


def test_leaving_the_set_is_reported_as_unsafe():
    scenario = jm.load_scenario("cart", {"simulation.initial_state": [0.9, 1.5]})
    summary = summarise(scenario, simulate(scenario))
    assert (summary["safe"], summary["feasible"]) == (False, False)
    assert summary["min_margin"] < -0.5
