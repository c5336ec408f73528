"""The figures of one run."""

import math
from collections import Counter
from typing import Any

import numpy as np

from jmls_mpc_ros.core.checks import PLAN_TOLERANCE
from jmls_mpc_ros.core.command import Status
from jmls_mpc_ros.core.detection import Detection, DetectionLog
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.simulation.run import Run

SUMMARY_FORMAT = 1


def summarise(scenario: Scenario, run: Run) -> dict[str, Any]:
    """`safe` is judged on the true state at every control period."""
    states = np.array(run.true_states)
    margin = float(np.min([scenario.safe_set.margin(state) for state in states]))
    counts = Counter(step.status for step in run.steps)
    solve_times = [step.solve_time for step in run.steps] or [0.0]
    final = scenario.position(states[-1])
    return {
        "format": SUMMARY_FORMAT,
        "scenario": scenario.name,
        "policy": scenario.spec.controller.policy,
        "seed": scenario.spec.simulation.seed,
        "safe": margin >= -PLAN_TOLERANCE,
        "feasible": counts[Status.RECOVERY.value] == 0,
        "completed": run.truth_times[-1] > (scenario.steps - 0.5) * scenario.dt,
        "min_margin": _finite(margin),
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
    }


def detections(scenario: Scenario, run: Run) -> list[Detection]:
    log = DetectionLog(scenario.mode_names, scenario.initial_belief)
    for time, belief in zip(run.estimate_times, run.beliefs, strict=True):
        log.observe(time, belief)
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
