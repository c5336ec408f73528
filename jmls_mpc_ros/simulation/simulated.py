"""A closed-loop run as arrays, for a user's program."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jmls_mpc_ros.arrays import Array, Indices
from jmls_mpc_ros.core.plans import ModePlan
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.simulation import closed_loop
from jmls_mpc_ros.simulation.summary import summarise


@dataclass(frozen=True, eq=False, repr=False)
class Simulated:
    """A run, as arrays with a row per control step. Row k is what held when input k was chosen."""

    time: Array  # s
    state: Array  # the true one
    estimate: Array
    belief: Array  # in the order of `Scenario.mode_names`
    input: Array
    consensus_horizon: Indices
    status: NDArray[np.str_]
    plans: list[Mapping[str, ModePlan]]  # each step's `Command.plans`
    summary: dict[str, Any]  # as in summary.json

    def __repr__(self) -> str:
        verdict = "safe" if self.summary["safe"] else "unsafe"
        return f"<run of {self.summary['scenario']}: {len(self.time)} steps, {verdict}>"


def simulate(scenario: Scenario, seed: int | None = None) -> Simulated:
    """Fly the scenario's `simulation` in this process, with no ROS and no deadline.

    `seed` is of the noise and of any drawn switches, in place of `simulation.seed`.
    """
    if not isinstance(scenario, Scenario):
        raise InputError("simulate takes what load_scenario returns")
    if seed is not None:
        scenario = scenario.changed({"simulation.seed": seed})
    plans: list[Mapping[str, ModePlan]] = []
    run = closed_loop.simulate(scenario, lambda command: plans.append(command.plans))
    times = np.array([step.time for step in run.steps])
    newest = np.searchsorted(run.estimate_times, times, side="right") - 1  # a sample may be lost
    return Simulated(
        times,
        np.array(run.true_states[: len(times)]),
        np.array(run.states)[newest],
        np.array(run.beliefs)[newest],
        np.array([step.input for step in run.steps]),
        np.array([step.consensus_horizon for step in run.steps]),
        np.array([step.status for step in run.steps]),
        plans,
        summarise(scenario, run),
    )
