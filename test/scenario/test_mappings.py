"""A scenario that is built in code, and its run as arrays."""

import json

import control
import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, sparse

import jmls_mpc_ros as jm
from jmls_mpc_ros.scenario.reading import bundled_folder, read_document

A, B = [[0, 1], [-2, -0.5]], [[0], [1]]


def with_modes(*modes, **model):
    bounds = {"input_min": np.float32(-1), "input_max": np.int64(1)}
    return {"model": {"type": "linear", "modes": list(modes), **bounds, **model}}


def test_a_mapping_flies_as_its_file_does_and_is_left_as_it_was():
    document = read_document(bundled_folder() / "cart.yaml")
    document["model"]["modes"][0]["A"] = given = np.array(document["model"]["modes"][0]["A"])
    scenario = jm.load_scenario(document, {"simulation.seed": 3})
    given[:] = 0
    assert isinstance(scenario, jm.Scenario)
    assert "seed" not in document["simulation"]
    assert_array_equal(jm.simulate(scenario).state, jm.simulate(jm.load_scenario("cart"), 3).state)


class ArrayLike:
    def __array__(self, dtype=None, copy=None):
        return np.array(A, dtype=object)


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize(
    "form", [np.array, np.matrix, sparse.csr_matrix, lambda _: ArrayLike(), tuple]
)
def test_a_matrix_may_be_anything_that_numpy_reads(form):
    scenario = jm.load_scenario(with_modes({"name": "only", "A": form(A), "B": B}, dt=0.1))
    assert_array_equal(scenario.system.dynamics.A[0], A)


def test_a_mode_may_be_a_state_space_and_the_scenario_can_still_be_saved():
    named = control.ss(A, B, [[1, 0]], 0, name="sound")
    other = {"name": "pushed", "system": signal.StateSpace(A, B, [[1, 0]], 0), "c": [0, 1]}
    scenario = jm.load_scenario(with_modes(named, other, dt=0.1))
    assert scenario.mode_names == ["sound", "pushed"]
    assert_allclose(scenario.system.over(0.1).A[1], control.c2d(named, 0.1).A)
    assert_array_equal(scenario.system.H, [[[1, 0]]] * 2)
    assert jm.load_scenario(yaml.safe_load(scenario.to_yaml())).document == scenario.document
    sampled = jm.load_scenario(with_modes(control.c2d(named, 0.05)))
    assert (sampled.dt, sampled.system.continuous) == (0.05, False)


def holding_itself():
    document = with_modes(dt=0.1)
    document["model"]["modes"].append(document)
    return document


@pytest.mark.parametrize(
    ("given", "problem"),
    [
        (with_modes(control.ss(A, B, [[1, 0]], 1), dt=0.1), "modes.0: has a D that is not 0"),
        (with_modes(control.ss(A, B, [[1, 0]], 0, 0.2), dt=0.1), "has the period 0.2 s"),
        (with_modes(control.ss(A, B, [[1, 0]], 0), dt=0.1, time="discrete"), "is continuous"),
        (with_modes({"system": control.ss(A, B, [[1, 0]], 0), "A": A}, dt=0.1), "give it once"),
        (with_modes({"name": "x", "A": np.array(A) * 1j, "B": B}, dt=0.1), "A: must be a number"),
        (with_modes({"name": "x", "A": object(), "B": B}, dt=0.1), "A: must be a number"),
        (with_modes({"name": "x", "A": np.zeros((900, 900)), "B": B}, dt=0.1), "over the limit"),
        (with_modes(control.tf(1, [1, 1]), dt=0.1), "must hold keys and values"),
        (holding_itself(), "holds itself"),
        ({}, "model: is missing"),
        ([], "a name, a path or a mapping, not list"),
    ],
)
def test_a_mapping_that_cannot_be_used_names_the_cause(given, problem):
    with pytest.raises(jm.ScenarioError, match=problem):
        jm.load_scenario(given)


def test_a_run_has_a_row_per_step_even_where_samples_are_lost():
    lossy = {
        "simulation.duration": 1,
        "simulation.nuisances.freezes": [{"time": 0.3, "duration": 0.1}],
    }
    for name, changes in (("cart", {}), ("hexacopter", lossy)):
        scenario = jm.load_scenario(name, changes)
        run, steps = jm.simulate(scenario), scenario.steps
        assert_allclose(run.time, scenario.dt * np.arange(steps))
        assert_array_equal(run.state[0], scenario.initial_state)
        assert run.belief.shape == (steps, len(scenario.mode_names))
        rest = (run.state, run.estimate, run.input, run.consensus_horizon, run.status, run.plans)
        assert {len(each) for each in rest} == {steps} == {run.summary["steps"]}
        assert (run.status == "optimal").any()
        assert json.loads(json.dumps(run.summary))["safe"]


def test_the_seed_fixes_a_run():
    first, again, other = (jm.simulate(jm.load_scenario("cart"), seed) for seed in (1, 1, 2))
    assert_array_equal(first.input, again.input)
    assert (first.input != other.input).any()
    assert other.summary["seed"] == 2
