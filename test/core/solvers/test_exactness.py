import numpy as np
import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.onboard.engine import ControlEngine
from jmls_mpc_ros.simulation.closed_loop import simulate
from support.long import long
from support.systems import assert_obeys_everything, random_scenario, textbook_solution


def longest_horizon(scenario, state, belief):
    """And its first input. Every longer one is tried."""
    for h in range(scenario.spec.controller.horizon, 0, -1):
        if (first := textbook_solution(scenario, state, belief, h)) is not None:
            return h, first
    return 0, None


def compare_with_every_horizon(seeds, **settings):
    """Steps a controller through random states, and returns each h* with its H."""
    found = []
    for seed in seeds:
        scenario, random = random_scenario(seed, **settings), np.random.default_rng(seed)
        controller, horizon = ControlEngine(scenario), scenario.spec.controller.horizon
        for _ in range(4):
            state = 0.25 * random.standard_normal(scenario.plant_size)
            belief = random.dirichlet(np.ones(len(scenario.mode_names)))
            command = controller.step(0.0, state, belief)
            best, first = longest_horizon(scenario, state, belief)
            assert command.consensus_horizon == best, seed
            assert command.status == ("optimal" if best else "recovery"), seed
            if best:
                np.testing.assert_allclose(command.input, first, atol=5e-3)
                assert_obeys_everything(scenario, state, controller._held.plan)
            found.append((best, horizon))
    return found


def test_fast_path_finds_the_same_horizon_and_input_as_trying_every_horizon():
    found = compare_with_every_horizon(range(140))
    assert sum(best == 0 for best, _ in found) > 20
    assert sum(0 < best < horizon for best, horizon in found) > 20
    assert sum(best == horizon for best, horizon in found) > 20


def test_reference_path_does_too():
    assert compare_with_every_horizon(range(25), solver="clarabel")


def test_daqp_does_too():
    assert compare_with_every_horizon(range(40), solver="daqp")


@pytest.mark.parametrize("solver", ["native", long("daqp")])
@pytest.mark.parametrize(
    ("name", "steps"),
    [
        ("hexacopter_paper", slice(16, 28)),
        ("spacecraft", slice(8, 14)),
        ("hexacopter", slice(145, 155)),
    ],
)
def test_both_paths_agree_through_a_bundled_failure(name, steps, solver):
    scenario = jm.load_scenario(name, {"controller.solver": solver})
    run = simulate(scenario.changed({"simulation.duration": steps.stop * scenario.dt}))
    fast, reference = (
        jm.Controller(scenario),
        jm.Controller(scenario.changed({"controller.solver": "clarabel"})),
    )
    for state, belief in zip(run.states[steps], run.beliefs[steps], strict=True):
        ours, theirs = fast.step(state, belief), reference.step(state, belief)
        assert (ours.status, ours.consensus_horizon) == (theirs.status, theirs.consensus_horizon)
        np.testing.assert_allclose(ours.input, theirs.input, atol=5e-3)


@pytest.mark.parametrize("seed", range(12))
def test_each_baseline_solves_its_own_problem(seed):
    scenario = random_scenario(seed)
    state = np.zeros(scenario.plant_size)
    belief = np.random.default_rng(seed).dirichlet(np.ones(len(scenario.mode_names)))
    likeliest = scenario.changed(
        {"model.modes": [scenario.document["model"]["modes"][belief.argmax()]]}
    )
    alone = textbook_solution(likeliest, state, [1.0], 1)
    expected = {
        "first_step": textbook_solution(scenario, state, belief, 1),
        "full_step": textbook_solution(scenario, state, belief, scenario.spec.controller.horizon),
        "non_robust": alone,
    }
    for policy, first in expected.items():
        command = jm.Controller(scenario.changed({"controller.policy": policy})).step(state, belief)
        assert command.status == ("recovery" if first is None else "optimal")
        if alone is not None:
            np.testing.assert_allclose(command.input, alone if first is None else first, atol=5e-3)


def test_a_belief_of_exactly_zero_is_solved_as_written():
    scenario = jm.load_scenario("cart", {"controller.defaults": "paper"})
    command = jm.Controller(scenario).step([0.6, 0.2], [0, 1])
    expected = textbook_solution(scenario, [0.6, 0.2], [0, 1], command.consensus_horizon)
    np.testing.assert_allclose(command.input, expected, atol=1e-4)


@pytest.mark.parametrize("bounds", [(-1e6, 1e6), (-1e9, 1e9), (-0.1, 10), (-0.1, 1e3)])
def test_a_wide_input_box_changes_nothing_that_a_narrow_one_does_not_bind(bounds):
    def in_box(low, high):
        return jm.load_scenario("spacecraft", {"model.input_min": low, "model.input_max": high})

    wide, narrow = in_box(*bounds), in_box(max(bounds[0], -9), 9)
    run, engines = simulate(narrow), (ControlEngine(wide), ControlEngine(narrow))
    for state, belief in zip(run.states[:15], run.beliefs, strict=False):
        ours, expected = (engine.step(0.0, state, belief) for engine in engines)
        assert (ours.status, ours.consensus_horizon) == (
            expected.status,
            expected.consensus_horizon,
        )
        np.testing.assert_allclose(ours.input, expected.input, atol=1e-4)
        if ours.status == "optimal":
            assert_obeys_everything(wide, state, engines[0]._held.plan)
    assert engines[0].formulation.policy.planner.solver.backstop_calls == 0


@pytest.mark.parametrize("solver", ["native", "daqp", "clarabel"])
def test_far_from_the_origin_the_input_is_the_same(solver):
    def command_at(x):
        moved = {"safe_set.0.min": x - 1, "safe_set.0.max": x + 1, "reference": [x + 0.8, 0]}
        scenario = jm.load_scenario("cart", {**moved, "controller.solver": solver})
        return jm.Controller(scenario).step([x + 0.7, 0.1], [0.5, 0.5])

    near, far = command_at(0.0), command_at(5.4e6)
    assert (far.status, far.consensus_horizon) == ("optimal", near.consensus_horizon)
    np.testing.assert_allclose(far.input, near.input, atol=1e-4)
