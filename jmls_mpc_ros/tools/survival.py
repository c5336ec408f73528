"""Whether a failure can be survived: by algebra, and where that allows it, by a flight."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.simulation.closed_loop import simulate
from jmls_mpc_ros.simulation.summary import summarise

_IN_PLACE = 0.3  # m from where it was, by the end of the flight
_LANDING_TIME = 120.0  # s more, at most, for a flight that goes on to the ground


class Survival(NamedTuple):
    survivable: bool
    thrust_to_spare: float
    spin: float  # rad/s; infinite if it nears `controller.spin_limit`
    text: str
    moved: float = 0.0  # m, the most after a failure that it survives


def assess(scenario: Scenario, mode: int) -> Survival | None:
    """None for a mode that is no failure. It knows nothing of `simulation.plant`."""
    outlook = scenario.vehicle.outlook(scenario, mode)
    if outlook is None:
        return None
    text, spare, spin, trial, conditions = outlook
    if trial is None:
        return Survival(False, spare, spin, f"not survivable: {text}")
    with quietly():
        flown = scenario.changed(trial)
        run = simulate(flown)
    summary, positions = summarise(flown, run), flown.position(np.array(run.true_states))
    failure = int(np.argmax(run.true_modes))
    moves = np.linalg.norm(positions[failure:] - positions[failure], axis=1)
    if not (summary["safe"] and summary["completed"]):
        outcome = "it leaves the safe set"
    elif min(moves[-1], summary["final_error"]) > _IN_PLACE:
        outcome = f"it drifts off by {moves[-1]:.2f} m"
    else:
        spin = max(spin, summary["peak_spin"] or 0.0)
        text = f"survivable: {text}, {_spin_text(scenario, spin)}"
        text = f"{text}; {conditions}, it moves {moves.max():.2f} m"
        return Survival(True, spare, spin, text, float(moves.max()))
    text = f"not survivable: {conditions}, {outcome}; its thrust margin on paper is {spare:.0%}"
    return Survival(False, spare, spin, text)


def fly_down(scenario: Scenario, mode: int) -> tuple[bool, str]:
    """Whether a failure that `assess` calls survivable ends well on the ground, and how it ends.

    It is flown from the highest place that the file names, where a spin has longest to grow.
    """
    highest = scenario.changed({"reference": scenario.reference_at(_highest_place(scenario))})
    outlook = highest.vehicle.outlook(highest, mode)
    assert outlook is not None
    trial = {key: value for key, value in (outlook.trial or {}).items() if key != "landing"}
    trial["simulation.duration"] = trial["simulation"]["duration"] + _LANDING_TIME
    with quietly():
        flown = scenario.changed(trial)
        summary = summarise(flown, simulate(flown))
    spin, landing = summary["peak_spin"], summary["landing"]
    if summary["past_spin_limit"]:
        fault = "before it is down; fly lower, or balance the airframe"
    elif landing is not None and landing["landed"] is None:
        fault = f"and is not down after {summary['duration']:.0f} s"
    else:
        fault = "" if summary["safe"] else "and its landing is not safe"
    flight = f"from z = {flown.reference[2]:.1f} m, it reaches {spin:.0f} rad/s"
    return not fault, f"but {flight} {fault}" if fault else f"{flight} and lands"


def _highest_place(scenario: Scenario) -> Array:
    schedule, start = scenario.schedule, scenario.position(scenario.initial_state)
    named = [place for _, place in (*schedule.goals, *schedule.paths)]
    places = np.vstack([scenario.reference[:3], start, *named])
    return np.asarray(places[places[:, 2].argmax()])


@contextmanager
def quietly() -> Iterator[None]:
    """For a flight whose result says, once, what its log would."""
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(before)


def _spin_text(scenario: Scenario, spin: float) -> str:
    if spin < math.inf:
        return f"spins at up to {spin:.1f} rad/s"
    remedy = "add a landing section" if scenario.spec.landing is None else "so it may land"
    return f"spins up to near or past controller.spin_limit, {remedy}"
