"""The benchmark's cases: states and beliefs recorded in closed loop, for every method to solve."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.scenario.scenario import Scenario, load_scenario
from jmls_mpc_ros.simulation.closed_loop import simulate
from jmls_mpc_ros.simulation.world import World
from jmls_mpc_ros.tools.campaign.suite import load_suite

# name: (suite, its overrides)
PAPER_CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "mineshaft": ("mineshaft", {}),
    "changing_belief": ("mineshaft", {}),
    "seven_modes": ("mineshaft", {"model.failures.rotors": None}),
    "rendezvous": ("rendezvous", {}),
}
LARGE_CASES = {"twenty_modes": (20, 10), "long_horizon": (3, 100)}  # modes and horizon
GROWTH = [(modes, 10) for modes in (2, 5, 10, 20)] + [(3, horizon) for horizon in (10, 25, 50, 100)]
_GROWTH_STEPS = 20  # in a flight; few, as the plain method takes up to seconds for each


class Recorded(NamedTuple):
    """What a controller was given in one flight."""

    scenario: Scenario
    steps: list[tuple[Array, Array]]  # state and belief


def record_case(name: str, runs: int, seed: int, overrides: Mapping[str, Any]) -> list[Recorded]:
    """`runs` trials of the case's suite, drawn at random without repeats; or its one flight."""
    if name in LARGE_CASES:
        return [record_growth(*LARGE_CASES[name], overrides)]
    if name not in PAPER_CASES:
        return [record_scenario(name, overrides)]
    suite_name, changes = PAPER_CASES[name]
    suite = load_suite(suite_name, {**changes, "policies": ["adaptive"], **overrides})
    random = np.random.default_rng(seed)
    recorded = []
    for number in random.permutation(len(suite))[:runs].tolist():
        scenario = suite.scenario.changed(suite.trial(number).overrides)
        run = simulate(scenario)
        steps = list(zip(run.states, run.beliefs, strict=True))
        if name == "seven_modes":
            steps = steps[: run.true_modes.count(scenario.initial_mode)]
        if name == "changing_belief":
            steps = [(x, 0.7 * mu + 0.3 * random.dirichlet(np.ones(len(mu)))) for x, mu in steps]
        recorded.append(Recorded(scenario, steps))
    return recorded


def record_growth(modes: int, horizon: int, overrides: Mapping[str, Any]) -> Recorded:
    """The paper's hexacopter through a failure. Modes past the seventh weaken a rotor."""
    paper = load_scenario("hexacopter_paper", {"model.failures": {"partial": [0.25, 0.5, 0.75]}})
    system = paper.system
    A, B, c = system.over(system.dt)
    model = {
        "type": "linear",
        "dt": system.dt,
        "modes": [
            {"name": system.mode_names[i], "A": A[i], "B": B[i], "c": c[i]} for i in range(modes)
        ],
        "input_min": system.input_min,
        "input_max": system.input_max,
    }
    changes = {
        "model": model,
        **{f"safe_set.{row}.a": normal for row, normal in enumerate(paper.safe_set.normals)},
        "reference": paper.reference,
        "controller.horizon": horizon,
        "simulation.initial_state": paper.initial_state,
        "simulation.duration": _GROWTH_STEPS * system.dt,
        "simulation.switches.0.time": _GROWTH_STEPS / 2 * system.dt,
    }
    return _record(paper.changed({**changes, **overrides}))


def record_scenario(name: str, overrides: Mapping[str, Any]) -> Recorded:
    return _record(load_scenario(name, overrides))


class Flight(NamedTuple):
    """What an estimator is given."""

    scenario: Scenario
    measurements: Array
    inputs: Array  # issued at each measurement


def record_flight(overrides: Mapping[str, Any]) -> Flight:
    """The hexacopter's. Its seed fixes the noise, so the same inputs give the same measurements."""
    scenario = load_scenario("hexacopter", overrides)
    world = World(scenario)
    measurements = []
    inputs = np.array([step.input for step in simulate(scenario).steps])
    for command in inputs:
        measurements.append(world.measure())
        world.command(world.time, command)
        world.advance()
    return Flight(scenario, np.array(measurements), inputs)


def _record(scenario: Scenario) -> Recorded:
    run = simulate(scenario)
    return Recorded(scenario, list(zip(run.states, run.beliefs, strict=True)))
