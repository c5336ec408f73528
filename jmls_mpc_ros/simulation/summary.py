"""The figures of one run."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable
from itertools import groupby
from typing import Any

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.command import Phase, Status
from jmls_mpc_ros.core.detection import Detection, DetectionLog
from jmls_mpc_ros.onboard.safety_filter import NOT_COVERED
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.simulation.evaluator import RunEvaluator
from jmls_mpc_ros.simulation.orders import Journey
from jmls_mpc_ros.simulation.run import Run, Step

SUMMARY_FORMAT = 1  # the version of summary.json


def summarise(scenario: Scenario, run: Run) -> dict[str, Any]:
    """`safe` is judged on the true state at every control period."""
    states = np.array(run.true_states)
    evaluator, _ = evaluated(scenario, run)
    spin = scenario.vehicle.spin(states)
    counts = Counter(step.status for step in run.steps)
    solve_times = [step.solve_time for step in run.steps] or [0.0]
    peak_spin = None if spin is None else _finite(float(np.abs(spin).max()))
    final = scenario.position(states[-1])
    health = run.healths[-1] if run.healths else None
    return {
        "format": SUMMARY_FORMAT,
        "scenario": scenario.name,
        "policy": scenario.spec.controller.policy,
        "seed": scenario.spec.simulation.seed,
        "safe": evaluator.safe,
        "crash": evaluator.crash,
        "feasible": counts[Status.RECOVERY.value] == 0,
        "completed": evaluator.landed_at is not None
        or run.truth_times[-1] > (scenario.steps - 0.5) * scenario.dt,
        "min_margin": _finite(evaluator.least_margin),
        "final_error": _finite(float(np.linalg.norm(final - scenario.position(run.reference)))),
        "reference": scenario.position(run.reference).tolist(),
        "tracked_reference": scenario.position(run.tracked_reference).tolist(),
        "duration": round(run.truth_times[-1], 9),
        "steps": len(run.steps),
        "deadline_misses": sum(step.deadline_misses for step in run.steps),
        "status_counts": {status.value: counts[status.value] for status in Status},
        "step_time": {
            "mean": float(np.mean(solve_times)),
            "p99": float(np.percentile(solve_times, 99)),
            "worst": max(solve_times),
        },
        "switches": switches(scenario, run),
        "detections": detections(scenario, run),
        "peak_spin": peak_spin,
        "past_spin_limit": (peak_spin or 0.0) > (scenario.spec.controller.spin_limit or math.inf),
        "touchdown": evaluator.touchdown,
        "landing": _landing(run, evaluator),
        "health": None if health is None else health.round(3).tolist(),
        "advice": run.advice,
        "min_clearance": _finite(evaluator.least_clearance),
        "path": _path(run),
        "guarantee": None if scenario.guarantee is None else coverage(run.steps),
        "hindrance": next(
            (s.hindrance for s in reversed(run.steps) if s.phase == Phase.FLYING), ""
        ),
    }


def evaluated(scenario: Scenario, run: Run) -> tuple[RunEvaluator, list[float]]:
    """The verdict, and the margin at each true state."""
    evaluator = RunEvaluator(scenario)
    margins = []
    times = [step.time for step in run.steps]
    phases = ["flying", *(step.phase for step in run.steps)]
    for time, state in zip(run.truth_times, run.true_states, strict=True):
        evaluator.observe(time, state, phases[bisect_left(times, time)])
        margins.append(evaluator.margin)
    return evaluator, margins


def coverage(steps: Iterable[Step]) -> dict[str, Any]:
    """Every step is covered, but for those in a lapse."""
    covered, lapses = 0, []
    for guaranteed, group in groupby(steps, key=lambda step: step.guaranteed):
        own = list(group)
        if guaranteed:
            covered += len(own)
            continue
        first, last = (round(step.time, 9) for step in (own[0], own[-1]))
        reason = own[0].detail.removeprefix(NOT_COVERED)
        lapses.append({"first": first, "last": last, "steps": len(own), "reason": reason})
    return {"covered_steps": covered, "lapses": lapses}


def _path(run: Run) -> dict[str, Any] | None:
    """Of the last one: its length, and when its end was reached, at what mean speed."""
    if run.path is None or not len(run.path):
        return None
    journey, first = Journey(run.path), bisect_left(run.truth_times, run.path_time)
    flown = zip(run.truth_times[first:], run.true_states[first:], strict=True)
    end = next((time for time, state in flown if journey.is_over(state[:3])), None)
    taken = end and end - run.path_time
    return {
        "length": journey.length,
        "reached_at": end and round(end, 9),
        "mean_speed": journey.length / taken if taken else None,
    }


def _landing(run: Run, evaluator: RunEvaluator) -> dict[str, Any] | None:
    """When it began, since when the motors are cut, and when the controller called it done.

    The controller also calls a landing done after a crash. `landed` is then None.
    """
    steps = [step for step in run.steps if step.phase != Phase.FLYING]
    if not steps:
        return None
    landed = next((step for step in steps if step.phase == Phase.LANDED), None)
    idle = None if landed is None else landed.input
    running = [step.time for step in steps if idle is None or not _is(step.input, idle)]
    cut = next((step for step in steps if step.time > max(running, default=-math.inf)), None)
    times = {"began": steps[0], "motors_cut": cut, "landed": None if evaluator.crash else landed}
    return {
        **{name: step and round(step.time, 9) for name, step in times.items()},
        "landed_in_the_air": evaluator.landed_in_the_air,
    }


def _is(sent: Array | None, command: Array) -> bool:
    return sent is None or np.array_equal(sent, command)


def detections(scenario: Scenario, run: Run) -> list[Detection]:
    log = DetectionLog(scenario.mode_names, scenario.initial_belief)
    for time, mode in zip(run.estimate_times, run.modes, strict=True):
        log.observe(time, mode)
    return log.detections


def switches(scenario: Scenario, run: Run) -> list[Detection]:
    """The changes of the true mode. A scheduled one has its own time, not the next sample's."""
    found: list[Detection] = []
    previous = scenario.initial_mode
    for time, mode in zip(run.truth_times, run.true_modes, strict=True):
        if mode != previous:
            scheduled = [
                at
                for at, to in scenario.switches or []
                if to == mode and 0 <= time - at < scenario.dt
            ]
            at = scheduled[-1] if scheduled and scenario.system.continuous else time
            found.append({"time": round(at, 9), "mode": scenario.mode_names[mode]})
        previous = mode
    return found


def _finite(value: float) -> float | None:
    """JSON has no infinity."""
    return value if math.isfinite(value) else None
