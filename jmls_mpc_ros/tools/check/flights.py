"""What `check` says of a flight of the file: whether it diverges, leaves the safe set, chatters,
wastes its inputs, or stops short of its goal."""

import math
from collections.abc import Iterator

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.command import Status
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.simulation.simulated import Simulated, simulate
from jmls_mpc_ros.tools.quiet import quietly
from jmls_mpc_ros.vehicles.vehicle import Finding

_MOST_STEPS = 20_000  # that are flown, so that a check takes seconds
_SETTLING = 4  # times the file's duration, for which a plant that is not yet on its goal is flown
_JUMP_SHARES = (0.5, 1.0, 0.75, 0.25)  # of the way that it goes with no jump
_MOST_JUMPS = 32  # flights; with many modes, each gets fewer of those

# The ending is the last quarter of a flight. These are shares of the furthest that the position
# has been from the goal before it.
_ARRIVED = 0.05  # its mean is this near the goal
_NOISE = 3.0  # or within this many of its deviations, as it may be by noise alone
_STEADY = 0.2  # its deviation is under this
_DIVERGED = 3.0  # it ends further away than this; a steady drift ends at 4/3

_SWING = 0.2  # of an input's range, by which it reverses when it chatters
_OFTEN = 0.15  # of the steps, in which it does so
_WASTEFUL = 3.0  # times the effort of `first_step`
_SLIGHT_EFFORT = 0.02  # of the inputs' range, under which no effort is called a waste


def flight_findings(scenario: Scenario) -> list[Finding]:
    """As written, and with no jump, in which a controller that fights itself shows best."""
    run = _flown(scenario, scenario.steps)
    findings = [_finding("flight", scenario, run)]
    if scenario.switches != [] and len(scenario.mode_names) > 1:
        unjumped = scenario.changed({"simulation.switches": []})
        run = _flown(unjumped, scenario.steps)
        findings.append(_finding("with no jump", unjumped, run))
    return [*findings, *_jumps(scenario, run)]


def _jumps(scenario: Scenario, sound: Simulated) -> Iterator[Finding]:
    """To each mode that the first can jump to, along the `sound` flight, which has no jump.

    The file's own switches may have none. A mode with an `outlook` has had its flights already.
    """
    first = scenario.initial_mode
    modes = [
        mode
        for mode in np.flatnonzero(scenario.system.transition[first]).tolist()
        if mode != first and scenario.vehicle.outlook(scenario, mode) is None
    ]
    if not (modes and len(scenario.safe_set) and sound.summary["safe"]):
        return
    way = np.cumsum(_lengths(np.diff(scenario.position(sound.state), axis=0)))
    shares = _JUMP_SHARES[:: math.ceil(len(modes) * len(_JUMP_SHARES) / _MOST_JUMPS)]
    steps = sorted({int(np.searchsorted(way, share * way[-1:].sum())) for share in shares})
    for name in (scenario.mode_names[mode] for mode in modes):
        margins = {}
        for step in steps:
            jump = {"simulation.switches": [{"time": step * scenario.dt, "mode": name}]}
            summary = _flown(scenario.changed(jump), step + scenario.steps).summary
            margins[step * scenario.dt] = (summary["safe"], summary["min_margin"] or 0.0)
        when = min(margins, key=margins.__getitem__)
        if margins[when][0]:
            times = ", ".join(f"{time:g}" for time in margins)
            yield Finding(f"jump to {name}", f"it is safe for a jump at {times} s", True)
        else:
            text = f"after a jump at {when:g} s it leaves the safe set, by {-margins[when][1]:.3g}"
            yield Finding(f"jump to {name}", text, False)


def _finding(subject: str, scenario: Scenario, run: Simulated) -> Finding:
    summary = run.summary
    has_goal = not (summary["landing"] or summary["path"] or scenario.spec.simulation.velocities)
    if has_goal and summary["completed"] and _off_goal(scenario, run):
        run = _flown(scenario, _SETTLING * scenario.steps)
    off_goal = _off_goal(scenario, run) if has_goal else ""
    faults = [*_unsafe(scenario, run), *_chatter(scenario, run), *filter(None, [off_goal])]
    if faults := faults or list(_waste(scenario, run)):
        return Finding(subject, "; ".join(faults), False)
    notes = [f"it is safe for {run.summary['duration']:g} s"]
    if has_goal:
        notes.append("ends on its goal")
    if infeasible := run.summary["status_counts"][Status.RECOVERY.value]:
        notes.append(f"has {infeasible} infeasible steps")
    return Finding(subject, ", and ".join(notes), True)


def _flown(scenario: Scenario, steps: int) -> Simulated:
    duration = min(steps, _MOST_STEPS) * scenario.dt
    with quietly():
        return simulate(scenario.changed({"simulation.duration": duration}))


def _unsafe(scenario: Scenario, run: Simulated) -> Iterator[str]:
    summary = run.summary
    if summary["crash"]:
        yield f"it {summary['crash']}"
    elif not summary["safe"]:
        outside = [scenario.safe_set.margin(state) < 0 for state in run.state]
        when = run.time[outside.index(True)] if True in outside else summary["duration"]
        depth = "" if summary["min_margin"] is None else f", by up to {-summary['min_margin']:.3g}"
        yield f"it leaves the safe set at {when:g} s{depth}"


def _chatter(scenario: Scenario, run: Simulated) -> Iterator[str]:
    system, changes = scenario.system, np.diff(run.input, axis=0)
    swings = _SWING * (system.input_max - system.input_min)
    reversals = [
        np.count_nonzero(np.diff(np.sign(own[np.abs(own) > swing])))
        for own, swing in zip(changes.T, swings, strict=True)
    ]
    if (most := max(reversals)) > max(_OFTEN * len(changes), 3):
        name = system.input_names[reversals.index(most)]
        yield (
            f"it chatters: {name} reverses by over {_SWING:.0%} of its range "
            f"in {most} of {len(run.time)} steps"
        )


def _waste(scenario: Scenario, run: Simulated) -> Iterator[str]:
    """With no jump, consensus should cost little. Effort is the inputs' distance from rest."""
    shares = scenario.spec.controller.policy == "adaptive" and len(scenario.mode_names) > 1
    if not shares or scenario.switches != [] or run.summary["landing"]:
        return
    alone = _flown(scenario.changed({"controller.policy": "first_step"}), len(run.time))
    resting = _ending(alone.input).mean(axis=0)
    spans = np.maximum(scenario.system.input_max - scenario.system.input_min, 1e-100)
    effort, least = (
        (np.abs(_ending(each.input) - resting) / spans).mean() for each in (run, alone)
    )
    if alone.summary["safe"] and effort > max(_WASTEFUL * least, _SLIGHT_EFFORT):
        yield (
            f"it fights itself: at rest its inputs move by {effort:.0%} of their range, "
            f"against {least:.1%} under first_step"
        )


def _ending(rows: Array) -> Array:
    return rows[-max(len(rows) // 4, 1) :]


def _off_goal(scenario: Scenario, run: Simulated) -> str:
    """How it fails to end on its goal, if it does."""
    # A position with no weight has no goal, as a cruising car's has none.
    weighed = scenario.position(scenario.Q.diagonal()) > 0
    summary, positions = run.summary, scenario.position(run.state) * weighed
    goal, tracked = (summary[key] * weighed for key in ("reference", "tracked_reference"))
    after = f"after {summary['duration']:g} s"
    ending = _ending(positions)
    distances = _lengths(positions - goal)
    furthest = distances[: max(len(positions) - len(ending), 1)].max()
    spread, centre = float(_lengths(ending.std(axis=0))), ending.mean(axis=0)
    if not distances[-1] <= _DIVERGED * furthest + 1e-9 or _overflowed(scenario, run):
        return f"it diverges: it is {distances[-1]:.3g} from the goal {after}"
    # Noise alone moves a plant that starts on its goal, and that is no failure to settle.
    if spread > _STEADY * furthest and distances[0] > _STEADY * furthest:
        return f"it does not settle: its position still varies by {spread:.3g} {after}"
    tolerance = max(_ARRIVED * furthest, _NOISE * spread, 1e-9)
    if (miss := float(_lengths(centre - goal))) <= tolerance:
        return ""
    governed = _lengths(centre - tracked) <= tolerance
    cause = ", where the governor holds it" if governed else ""
    return f"it stops short: it is {miss:.3g} from the goal {after}{cause}"


def _overflowed(scenario: Scenario, run: Simulated) -> bool:
    """Whether the simulator ended the flight for the size of its state."""
    crashed = (run.summary["min_margin"] or 0.0) < -scenario.vehicle.crash_margin
    return not (run.summary["completed"] or crashed)


def _lengths(vectors: Array) -> Array:
    return np.asarray(np.linalg.norm(vectors, axis=-1))
