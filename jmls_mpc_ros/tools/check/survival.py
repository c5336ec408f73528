"""Whether a failure can be survived: by algebra, and where that allows it, by a flight."""

import math
from collections.abc import Callable, Iterator
from itertools import permutations
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.simulation.closed_loop import simulate
from jmls_mpc_ros.simulation.summary import summarise
from jmls_mpc_ros.tools.quiet import quietly
from jmls_mpc_ros.vehicles.vehicle import Finding, Survivability

Trial = dict[str, Any]  # changes to the scenario

_IN_PLACE = 0.3  # m from where it was, by the end of the flight
_LANDING_TIME = 120.0  # s more, at most, for a flight that goes on to the ground
_SETTLING_TIME = 30.0  # s for which a spin that still grows is followed; drag has acted by then
_GROWTH = 0.1  # rad/s gained in a flight's last second, over which a spin still grows
_ALIKE = 1e-3  # of the weight; thrust margins this close differ only by the file's rounding


class Survival(NamedTuple):
    """The verdict on one failure, and the line that `check` prints for it."""

    survivable: bool
    thrust_to_spare: float
    spin: float  # rad/s; infinite if it passes `controller.spin_limit`, or is not known
    text: str
    moved: float = 0.0  # m, the most after a failure that it survives
    doubtful: bool = False  # it is not counted as survivable, but it can end well


class _Flight(NamedTuple):
    """How a trial flight went."""

    ends_well: bool
    text: str
    spin: float = math.inf  # as in `Survival`
    moved: float = 0.0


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
            verdict = "doubtful" if flown[other].doubtful else "not survivable"
            text = f"{verdict}: it is the same problem as {scenario.mode_names[other]}"
            verdicts[mode] = flown[other]._replace(text=text)
    return verdicts


def assess(scenario: Scenario, mode: int) -> Survival | None:
    """Of one failure, or None for a mode that is none. It knows nothing of `simulation.plant`."""
    on_paper = scenario.vehicle.outlook(scenario, mode)
    return None if on_paper is None else _judged(scenario, mode, on_paper)


def guess_findings(scenario: Scenario, verdicts: dict[int, Survival]) -> Iterator[Finding]:
    """How much each guess matters, to the failure that moves it most and can end well."""
    modes = [mode for mode, each in verdicts.items() if each.survivable or each.doubtful]
    for subject, text, remedy, extremes in scenario.vehicle.guesses():
        if not modes:
            yield Finding(subject, f"{text}; {remedy}", True)
            continue
        mode = max(modes, key=lambda mode: verdicts[mode].moved)
        trial = _outlook(scenario, mode).kind_trial or _outlook(scenario, mode).trial
        assert trial is not None
        outcomes = []
        for name, plant in extremes.items():
            changes = {f"simulation.plant.{key}": value for key, value in plant.items()}
            outcomes.append((name, _hold(scenario, {**trial, **changes}, follows_spin=False)))
        flown = ", and ".join(f"with {name} {each.text}" for name, each in outcomes)
        text = f"{text}; in {scenario.mode_names[mode]}, {flown}"
        harmless = all(each.ends_well for _, each in outcomes)
        yield Finding(subject, text if harmless else f"{text}; {remedy}", harmless)


def _outlook(scenario: Scenario, mode: int) -> Survivability:
    on_paper = scenario.vehicle.outlook(scenario, mode)
    assert on_paper is not None
    return on_paper


def _are_alike(one: Survivability, other: Survivability) -> bool:
    return abs(one.thrust_to_spare - other.thrust_to_spare) < _ALIKE and one.text == other.text


def _judged(scenario: Scenario, mode: int, on_paper: Survivability) -> Survival:
    text, spare, trial, conditions, kind_trial, doubt = on_paper
    if trial is None:
        return Survival(False, spare, math.inf, f"not survivable: {text}")
    flown = _flown(scenario, mode, attrgetter("trial"))
    ending = f"flown at the reference, {conditions}, {flown.text}"
    if not flown.ends_well and kind_trial is not None:
        doubt, flown = ending, _flown(scenario, mode, attrgetter("kind_trial"))
        ending = f"flown with no error in the model, {flown.text}"
    if not flown.ends_well:
        return Survival(False, spare, flown.spin, f"not survivable: {ending}; on paper, {text}")
    text = f"{text}, {_spin_text(scenario, flown.spin)}; {ending}"
    text = f"doubtful: {doubt}; {text}" if doubt else f"survivable: {text}"
    return Survival(not doubt, spare, flown.spin, text, flown.moved, bool(doubt))


def _flown(scenario: Scenario, mode: int, trial_of: Callable[[Survivability], Trial]) -> _Flight:
    """The vehicle must hold its place, and where the scenario has a landing, come down whole."""
    landing, highest = scenario.spec.landing, _highest_place(scenario)
    stays_up = landing is None or landing.after_failure == "hold"
    held = _hold(scenario, trial_of(_outlook(scenario, mode)), stays_up)
    # The file may name no place in the air to come down from.
    if not held.ends_well or landing is None or highest[2] <= landing.ground:
        return held
    # A spin has longest to grow from the highest place that the file names.
    high = scenario.changed({"reference": scenario.reference_at(highest)})
    landed = _fly_down(scenario, trial_of(_outlook(high, mode)))
    text = f"{held.text}; {landed.text}"
    return _Flight(landed.ends_well, text, max(held.spin, landed.spin), held.moved)


def _hold(scenario: Scenario, trial: Trial, follows_spin: bool) -> _Flight:
    holding = {**trial, "landing": None, "px4": None}  # px4 implies a landing
    with quietly():
        flown = scenario.changed(holding)
        run = simulate(flown)
    summary, states = summarise(flown, run), np.array(run.true_states)
    positions = flown.position(states)[int(np.argmax(run.true_modes)) :]
    moves = positions - positions[0]
    distances = np.linalg.norm(moves, axis=1)
    if not (summary["safe"] and summary["completed"]):
        return _Flight(False, "it leaves the safe set")
    if min(distances[-1], summary["final_error"]) > _IN_PLACE:
        return _Flight(False, f"it drifts off by {distances[-1]:.2f} m")
    spins = np.abs(flown.vehicle.spin(states))  # type: ignore[arg-type]
    if follows_spin and spins[-1] > spins[-1 - round(1 / flown.dt)] + _GROWTH:
        with quietly():
            flown = flown.changed({"simulation.duration": _SETTLING_TIME})
            summary = summarise(flown, simulate(flown))
    side, drop = np.hypot(*moves.T[:2]).max(), -moves[:, 2].min()
    text = f"it needs {drop + 0.0:.2f} m of height and {side:.2f} m to the side"
    spin = math.inf if summary["past_spin_limit"] else summary["peak_spin"]
    return _Flight(True, text, spin, float(distances.max()))


def _fly_down(scenario: Scenario, trial: Trial) -> _Flight:
    hold_time = trial["simulation"]["duration"]
    # A vehicle that is set to hold after a failure has to come down in the end, too.
    to_the_ground = {
        "simulation.land_at": hold_time,
        "simulation.duration": hold_time + _LANDING_TIME,
    }
    with quietly():
        flown = scenario.changed({**trial, **to_the_ground})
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
    return _Flight(not faults, f"{start}, {ending}", spin)


def _highest_place(scenario: Scenario) -> Array:
    schedule, start = scenario.schedule, scenario.position(scenario.initial_state)
    named = [place for _, place in (*schedule.goals, *schedule.paths)]
    places = np.vstack([scenario.reference[:3], start, *named])
    return np.asarray(places[places[:, 2].argmax()])


def _spin_text(scenario: Scenario, spin: float) -> str:
    if spin < math.inf:
        return f"spins at up to {spin:.1f} rad/s"
    remedy = "add a landing section" if scenario.spec.landing is None else "so it may land"
    return f"spins up past controller.spin_limit, {remedy}"
