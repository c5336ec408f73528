"""The estimator's detections, set beside what hindsight finds and they do not account for."""

from typing import TypedDict

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.detection import Detection
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.tools.replay.fault_test import Finding
from jmls_mpc_ros.tools.replay.parameters import FAULT_TEST
from jmls_mpc_ros.tools.replay.survey import Survey


class Diagnosis(TypedDict):
    """These keys of a summary."""

    detections: list[Detection]  # the estimator's own, unchanged
    hindsight: list[Finding]  # on rotors that no detection names
    suspicions: list[str]  # those findings in words, and each lesser sign of a failure
    health: list[float | None] | None  # the estimator's last; None where it may be wrong


def diagnose(
    scenario: Scenario, detections: list[Detection], health: Array | None, survey: Survey | None
) -> Diagnosis:
    hindsight: list[Finding] = []
    suspicions: list[str] = []
    faults = survey.faults if survey else []
    for finding, idled, idled_at, _ in faults:
        if finding and finding["rotor"] - 1 not in _named(scenario, detections, finding["time"]):
            hindsight.append(finding)
            suspicions.append(
                f"in hindsight only, rotor {finding['rotor']} gives {finding['effectiveness']:.0%} "
                f"of its thrust from {finding['time']:.1f} s"
            )
        # Idling is a controller's answer to a failure, so any that is named accounts for it.
        if idled_at is not None and not (finding or _named(scenario, detections, idled_at)):
            rotors = " and ".join(f"rotor {rotor + 1}" for rotor in idled)
            suspicions.append(f"{rotors} left idle from {idled_at:.1f} s, as after a failure")
    found = {finding["rotor"] - 1 for finding in hindsight}
    if not detections:
        suspicions += [
            f"rotor {rotor + 1} ends with {share:.0%} of its thrust"
            for rotor, share in enumerate(() if health is None else health)
            if share < FAULT_TEST.weak and rotor not in found
        ]
        suspicions += survey.airborne.upsets if survey else ()
    idle = set(faults[-1].idle_at_end if faults else ())
    shown = None if health is None else _shown_health(health, found, idle)
    return Diagnosis(
        detections=detections, hindsight=hindsight, suspicions=suspicions, health=shown
    )


def _named(scenario: Scenario, detections: list[Detection], time: float) -> set[int]:
    """The rotors that the estimator takes for failed, at that time or later."""
    first = max(sum(found["time"] <= time for found in detections) - 1, 0)
    modes = (scenario.mode_index(found["mode"]) for found in detections[first:])
    shares = (scenario.vehicle.actuator_shares(mode) for mode in modes)
    return {rotor for each in shares for rotor in np.flatnonzero(each < 1).tolist()}


def _shown_health(health: Array, found: set[int], idle: set[int]) -> list[float | None]:
    """None for a rotor that reads well though hindsight `found` it weak, and for an `idle` one.

    One that is idle as it was confirmed dead keeps its 0, unless hindsight blames another.
    """
    unknown = {rotor for rotor in found if health[rotor] > FAULT_TEST.weak}
    unknown |= {rotor for rotor in idle if health[rotor] or found}
    return [None if rotor in unknown else round(s, 3) for rotor, s in enumerate(health.tolist())]
