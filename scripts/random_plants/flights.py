"""One plant's flights, and what is counted of them."""

from typing import Any, NamedTuple

import numpy as np

import jmls_mpc_ros as jm
from jmls_mpc_ros.simulation.simulated import Simulated
from jmls_mpc_ros.tools.quiet import quietly
from scripts.random_plants.limits import every_mode_can_hold, nearest_safe_distance, position_count
from scripts.random_plants.plants import Plant, random_plant

SETTLED = ("on the goal", "held back")  # of the endings
_DURATIONS = (30.0, 120.0)  # s; a plant that has not settled in the first gets the second
_AFTER_JUMP = 15.0  # s
_LAST_JUMP = 8.0  # s; most plants are still on their way before this
# In natural units, where the walls are 1 from the origin.
_ON_GOAL = 0.02  # of the mean position, over the last quarter of a flight
_STEADY = 0.05  # the deviation of each state over that time
_RESERVE = 0.1  # from the goal, beyond the nearest place that a jump allows


class Outcome(NamedTuple):
    """How one plant fared, with no jump and through one."""

    number: int
    plant: Plant
    holdable: bool  # every mode can hold the goal
    ending: str  # of the flight with no jump
    effort: float  # of `adaptive` over that of `first_step`
    breached: bool  # through a jump
    paper_breached: bool
    paper_inside: bool  # until the jump


def judge(seed: int, number: int) -> Outcome:
    random = np.random.default_rng([seed, number])
    plant = random_plant(random)
    when = random.uniform(0, _LAST_JUMP)
    jump = {"time": when, "mode": f"mode_{random.integers(1, len(plant.dynamics.A))}"}
    holdable = every_mode_can_hold(plant)
    ending, effort = _without_jump(plant) if holdable else ("", 0.0)
    new = fly(plant, when + _AFTER_JUMP, [jump], {})
    paper = fly(plant, when + _AFTER_JUMP, [jump], {"defaults": "paper"})
    before = paper.state[paper.time <= when] / plant.state_units
    return Outcome(
        number,
        plant,
        holdable,
        ending,
        effort,
        not new.summary["safe"],
        not paper.summary["safe"],
        min(map(plant.walls.margin, before)) >= 0,
    )


def fly(
    plant: Plant, duration: float, switches: list[Any], controller: dict[str, Any]
) -> Simulated:
    changes: dict[str, Any] = {"simulation.duration": duration, "simulation.switches": switches}
    changes |= {f"controller.{key}": value for key, value in controller.items()}
    with quietly():
        return jm.simulate(jm.load_scenario(plant.document(), changes))


def _without_jump(plant: Plant) -> tuple[str, float]:
    """The ending, and the effort. That is the sum of the inputs' distances from those at rest."""
    for duration in _DURATIONS:
        run = fly(plant, duration, [], {})
        if (ending := _ending(plant, run)) not in ("unsteady", "short"):
            break
    first_step = fly(plant, duration, [], {"policy": "first_step"})
    trim = first_step.input[-len(first_step.input) // 4 :].mean(axis=0)
    efforts = [np.abs((each.input - trim) / plant.input_units).sum() for each in (run, first_step)]
    return ending, float(efforts[0] / efforts[1])


def _ending(plant: Plant, run: Simulated) -> str:
    if not run.summary["safe"] or not run.summary["completed"]:
        return "outside"
    last = run.state[-len(run.state) // 4 :] / plant.state_units
    if last.std(axis=0).max() > _STEADY:
        return "unsteady"
    distance = np.abs(last.mean(axis=0) - plant.goal)[: position_count(plant)].max()
    if distance <= _ON_GOAL:
        return "on the goal"
    allowed = nearest_safe_distance(plant)
    return "held back" if distance <= allowed + _RESERVE < np.inf else "short"
