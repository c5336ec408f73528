"""Time a control step with a change of the walls or the dynamics before it, over a plain step."""

import argparse
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import jmls_mpc_ros as jm
from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.tools.quiet import quietly

_CASES = Path(__file__).parents[1] / "test/vehicles/linear/cases"
_SCENARIOS: tuple[str | Path, ...] = (
    "cart",
    *sorted(_CASES.glob("*.yaml")),
    "hexacopter_paper",
    "spacecraft",
)
_REPEATS = 5  # of each flight; a step's time is its least in them

# From a scenario and a factor near 1 to a method of the controller, and its arguments.
Change = Callable[[jm.Scenario, float], tuple[str, tuple[Any, ...]]]


def _moved(scenario: jm.Scenario, factor: float) -> tuple[str, tuple[Any, ...]]:
    rows = [dict(row) for row in scenario.document["safe_set"]]
    for row in rows:
        side, sign = ("max", 1) if "max" in row else ("min", -1)
        row[side] += sign * (factor - 1)
    return "set_safe_set", (rows,)


def _turned(scenario: jm.Scenario, factor: float) -> tuple[str, tuple[Any, ...]]:
    rows = [{**row, "a": np.add(row["a"], factor - 1)} for row in scenario.document["safe_set"]]
    return "set_safe_set", (rows,)


def _dynamics(scenario: jm.Scenario, factor: float) -> tuple[str, tuple[Any, ...]]:
    A, B, c = scenario.system.over(scenario.prediction_step).at(0)
    return "set_dynamics", (scenario.mode_names[0], A, factor * B, c)


def _dynamics_by_step(scenario: jm.Scenario, factor: float) -> tuple[str, tuple[Any, ...]]:
    method, (mode, *parts) = _dynamics(scenario, factor)
    return method, (mode, *(np.array([part] * scenario.spec.controller.horizon) for part in parts))


_CHANGES: dict[str, Change] = {
    "Walls move": _moved,
    "Walls turn": _turned,
    "Dynamics": _dynamics,
    "Dynamics by step": _dynamics_by_step,
}


def _step_times(scenario: jm.Scenario, change: Change | None) -> Array:
    """Over the states and beliefs of the scenario's own flight, with a change at every step."""
    run = jm.simulate(scenario)
    times = np.full(len(run.time), np.inf)
    for _ in range(_REPEATS):
        controller = jm.Controller(scenario)
        for step, given in enumerate(zip(run.estimate, run.belief, strict=True)):
            call = change and change(scenario, 1 + 1e-4 * (step % 7))
            started = time.perf_counter()
            if call:
                getattr(controller, call[0])(*call[1])
            controller.step(*given)
            times[step] = min(times[step], time.perf_counter() - started)
    return times


def main() -> None:
    argparse.ArgumentParser("python -m scripts.change_times", description=__doc__).parse_args()
    print(f"| Scenario | Plain step, ms | {' | '.join(_CHANGES)} |")
    print("| --- " * (len(_CHANGES) + 2) + "|")
    for scenario in map(jm.load_scenario, _SCENARIOS):
        with quietly():
            plain = _step_times(scenario, None).mean()
            ratios = [_step_times(scenario, each).mean() / plain for each in _CHANGES.values()]
        shown = " | ".join(f"{ratio:.1f}x" for ratio in ratios)
        print(f"| `{scenario.name}` | {1e3 * plain:.3f} | {shown} |")


if __name__ == "__main__":
    main()
