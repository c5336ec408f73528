"""How far a multirotor's steps overrun their time budget, from a failure to the ground.

Each flight is flown once with no budget, and its estimates are then given to a new controller under
each budget.
"""

import argparse
import gc
import time

import numpy as np

import jmls_mpc_ros as jm
from jmls_mpc_ros.cli.shared import print_table
from jmls_mpc_ros.core.tracker import Estimate
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.simulation.world import World
from jmls_mpc_ros.tools.benchmark.robustness import ALLOWANCE
from jmls_mpc_ros.tools.campaign.suite import load_suite
from jmls_mpc_ros.tools.quiet import quietly

_BUDGETS = (0.0003, 0.001, 0.003, 0.01)  # s; the last is the nodes' default
_SUITES = ("quadrotors", "landing", "nuisances_failing")


def _estimates(scenario: Scenario) -> list[Estimate]:
    world, estimator, controller = World(scenario), jm.Estimator(scenario), jm.Controller(scenario)
    estimates, last_input = [], None
    while world.steps < scenario.steps:
        estimates.append(now := estimator.update(world.measure(), last_input))
        command = controller.step(now.state, now.belief, covariance=now.covariance)
        if command.phase == "landed":
            break
        world.command(world.time, last_input := command.input)
        world.advance()
    return estimates


def _steps(scenario: Scenario, estimates: list[Estimate], budget: float) -> list[list[float]]:
    """For each: its overrun in s, and whether it went without a new plan."""
    controller, rows = jm.Controller(scenario), []
    for each in estimates:
        started = time.perf_counter()
        command = controller.step(each.state, each.belief, None, budget, each.covariance)
        rows.append([time.perf_counter() - started - budget, command.status == "held"])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser("python -m scripts.failing_deadlines", description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--flights", type=int, default=6, help="of each suite")
    arguments = parser.parse_args()
    flights = []
    with quietly():
        for name in _SUITES:
            suite = load_suite(name, {"seed": arguments.seed, "trials": arguments.flights})
            for number in range(0, len(suite), len(suite) // arguments.flights):
                scenario = suite.scenario.changed(suite.trial(number).overrides)
                flights.append((scenario, _estimates(scenario)))
        gc.freeze()  # or the collector would go through these estimates during a step
        rows = []
        for budget in _BUDGETS:
            overruns, held = np.vstack([_steps(*flight, budget) for flight in flights]).T
            shares = f"{np.mean(overruns <= ALLOWANCE):.2%}", f"{held.mean():.2%}"
            rows.append([f"{1e3 * budget:g}", len(held), *shares, f"{1e3 * overruns.max():.2f}"])
    print_table(["budget (ms)", "steps", "in time", "held", "worst overrun (ms)"], rows)


if __name__ == "__main__":
    main()
