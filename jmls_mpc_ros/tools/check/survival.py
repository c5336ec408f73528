"""Whether a failure can be survived: by algebra, and where that allows it, by a flight."""

import math
from itertools import permutations
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.simulation.closed_loop import simulate
from jmls_mpc_ros.simulation.summary import summarise
from jmls_mpc_ros.tools.quiet import quietly
from jmls_mpc_ros.vehicles.vehicle import Survivability

_IN_PLACE = 0.3  # m from where it was, by the end of the flight
_LANDING_TIME = 120.0  # s more, at most, for a flight that goes on to the ground
_ALIKE = 1e-3  # of the weight; thrust margins this close differ only by the file's rounding


class Survival(NamedTuple):
    """The verdict on one failure, and the line that `check` prints for it."""

    survivable: bool
    thrust_to_spare: float
    spin: float  # rad/s; infinite if it nears `controller.spin_limit`
    text: str
    moved: float = 0.0  # m, the most after a failure that it survives


def assess_all(scenario: Scenario) -> dict[int, Survival]:
    """By mode, for every failure.

    Failures that are alike on paper, as on a symmetric airframe, are one problem flown with
    different noise. If one of those flights ends badly, the others were only lucky.
    """
    modes = range(len(scenario.mode_names))
    analyses = {m: each for m in modes if (each := scenario.vehicle.outlook(scenario, m))}
    flown = {mode: _judged(scenario, mode, on_paper) for mode, on_paper in analyses.items()}
    verdicts = dict(flown)
    for mode, other in permutations(flown, 2):
        lucky = verdicts[mode].survivable and not flown[other].survivable
        if lucky and _are_alike(analyses[mode], analyses[other]):
            text = f"not survivable: it is the same problem as {scenario.mode_names[other]}"
            verdicts[mode] = flown[other]._replace(text=text)
    return verdicts


def assess(scenario: Scenario, mode: int) -> Survival | None:
    """Of one failure, or None for a mode that is none. It knows nothing of `simulation.plant`."""
    on_paper = scenario.vehicle.outlook(scenario, mode)
    return None if on_paper is None else _judged(scenario, mode, on_paper)


def _are_alike(one: Survivability, other: Survivability) -> bool:
    same_margin = abs(one.thrust_to_spare - other.thrust_to_spare) < _ALIKE
    return same_margin and (one.text, one.spin) == (other.text, other.spin)


def _judged(scenario: Scenario, mode: int, on_paper: Survivability) -> Survival:
    """The vehicle must hold its place, and where the scenario has a landing, come down whole."""
    held = _hold(scenario, on_paper)
    if not held.survivable or scenario.spec.landing is None:
        return held
    if _highest_place(scenario)[2] <= scenario.spec.landing.ground:
        return held  # the file names no place in the air to come down from
    lands, ending = _fly_down(scenario, mode)
    if lands:
        return held._replace(text=f"{held.text}; {ending}")
    text = f"not survivable: it can hover, but {on_paper.trial_text} and {ending}"
    return Survival(False, held.thrust_to_spare, held.spin, text)


def _hold(scenario: Scenario, on_paper: Survivability) -> Survival:
    text, spare, spin, trial, conditions = on_paper
    if trial is None:
        return Survival(False, spare, spin, f"not survivable: {text}")
    with quietly():
        flown = scenario.changed({**trial, "landing": None, "px4": None})  # px4 implies a landing
        run = simulate(flown)
    summary, positions = summarise(flown, run), flown.position(np.array(run.true_states))
    failure = int(np.argmax(run.true_modes))
    moves = np.linalg.norm(positions[failure:] - positions[failure], axis=1)
    conditions = f"flown at the reference, {conditions}"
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


def _fly_down(scenario: Scenario, mode: int) -> tuple[bool, str]:
    """Whether the failure ends well on the ground, and how it ends.

    It is flown from the highest place that the file names, where a spin has longest to grow.
    """
    highest = scenario.changed({"reference": scenario.reference_at(_highest_place(scenario))})
    on_paper = highest.vehicle.outlook(highest, mode)
    assert on_paper is not None
    assert on_paper.trial is not None
    hold_time = on_paper.trial["simulation"]["duration"]
    # A vehicle that is set to hold after a failure has to come down in the end, too.
    to_the_ground = {
        "simulation.land_at": hold_time,
        "simulation.duration": hold_time + _LANDING_TIME,
    }
    with quietly():
        flown = scenario.changed({**on_paper.trial, **to_the_ground})
        summary = summarise(flown, simulate(flown))
    start, spin = f"from z = {flown.reference[2]:.1f} m", summary["peak_spin"]
    faults = []
    if summary["past_spin_limit"]:
        faults.append(f"it reaches {spin:.0f} rad/s before it is down, past controller.spin_limit")
    if summary["crash"]:
        faults.append(f"it {summary['crash']}")
        if summary["touchdown"]:
            faults[-1] += f" (touchdown at {summary['touchdown']['speed']:.1f} m/s)"
    elif not summary["safe"]:
        faults.append("it leaves the safe set on its way down")
    elif (summary["landing"] or {}).get("landed") is None:
        faults.append(f"it is not down after {summary['duration']:.0f} s")
    ending = ", and ".join(faults) or f"it lands, at a spin of up to {spin:.0f} rad/s"
    return not faults, f"{start}, {ending}"


def _highest_place(scenario: Scenario) -> Array:
    schedule, start = scenario.schedule, scenario.position(scenario.initial_state)
    named = [place for _, place in (*schedule.goals, *schedule.paths)]
    places = np.vstack([scenario.reference[:3], start, *named])
    return np.asarray(places[places[:, 2].argmax()])


def _spin_text(scenario: Scenario, spin: float) -> str:
    if spin < math.inf:
        return f"spins at up to {spin:.1f} rad/s"
    remedy = "add a landing section" if scenario.spec.landing is None else "so it may land"
    return f"spins up to near or past controller.spin_limit, {remedy}"
