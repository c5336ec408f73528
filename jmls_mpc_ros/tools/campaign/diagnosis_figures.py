"""How right, and how quick, one trial's diagnosis was."""

from typing import Any

import numpy as np

from jmls_mpc_ros.core.detection import Detection, DetectionLog, Diagnosis
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.simulation.run import Run

_SETTLING = 2.0  # s after the last switch, or the start, from which the health is judged


def diagnosis_figures(scenario: Scenario, run: Run, summary: dict[str, Any]) -> dict[str, Any]:
    """A false alarm names a mode that is not the true one at that time."""
    truth = [Detection(time=-1.0, mode=scenario.mode_names[scenario.initial_mode])]
    truth += summary["switches"]
    delays, false_alarms = _scored(summary["detections"], truth)
    figures = {
        "detection_time": max(delays, default=None),
        "missed_switches": len(truth) - 1 - len(delays),
        "false_alarms": false_alarms,
    }
    if scenario.vehicle.reports_health:
        delays, figures["false_beliefs"] = _scored(_believed(scenario, run), truth)
        figures["belief_time"] = max(delays, default=None)
        figures["health_error"] = _health_error(run, max(truth[-1]["time"], 0.0) + _SETTLING)
    return figures


def _scored(detections: list[Detection], truth: list[Detection]) -> tuple[list[float], int]:
    """The delay of each switch that was named, and the count of wrong names."""
    delays: dict[int, float] = {}
    wrong = 0
    for detection in detections:
        time = detection["time"]
        current = max(i for i, switch in enumerate(truth) if switch["time"] <= time + 1e-9)
        if truth[current]["mode"] != detection["mode"]:
            wrong += 1
        elif current:
            delays.setdefault(current, round(time - truth[current]["time"], 9))
    return list(delays.values()), wrong


def _believed(scenario: Scenario, run: Run) -> list[Detection]:
    """The changes of the mode that is believed above 0.9."""
    names, start = scenario.mode_names, scenario.initial_belief
    diagnosis, log = Diagnosis(start), DetectionLog(names, start)
    for time, belief in zip(run.estimate_times, run.beliefs, strict=True):
        log.observe(time, names[diagnosis.observe(belief, None)])
    return log.detections


def _health_error(run: Run, since: float) -> float | None:
    """The worst, of any rotor."""
    truth = dict(zip(run.truth_times, run.true_healths, strict=True))
    pairs = zip(run.estimate_times, run.healths, strict=True)
    late = [(health, truth[time]) for time, health in pairs if time >= since]
    return float(np.ptp(np.array(late), axis=1).max()) if late else None
