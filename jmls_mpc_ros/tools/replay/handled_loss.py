"""A lost rotor that the flight's controller flew on without.

Such a controller soon stops commanding the rotor, and from then on commands and motion agree. In a
thin log that may be all within two samples of the motors, which is too little for any filter. What
remains is a rotor that is left idle.
"""

import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array, Indices
from jmls_mpc_ros.core.detection import Detection
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.tools.replay.airborne import Airborne
from jmls_mpc_ros.tools.replay.lost_rotor import LostRotor, lost_rotor
from jmls_mpc_ros.tools.replay.track import Observed, Track

_BEFORE, _AFTER, _FEWEST, _LAST = 20, 20, 4, 3  # rows
# Of the share of the thrust that a rotor had. A lost one may still be sent `test_thrust`.
_IDLED, _SPARED = 0.25, 0.7
_SAME_EVENT = 0.3  # s in which the estimator confirms a loss that it can see
_AFTERMATH = 1.5  # s in which it may confirm what it misread of one


class HandledLoss(NamedTuple):
    time: float  # s from the track's origin, by which the controller had answered
    idled: list[int]  # rotors, from 0
    lost: LostRotor | None  # if the log shows which
    left_idle: list[int]  # those that still are at the end, though the log may end just after


def find_handled_loss(
    track: Track, airborne: Airborne, arms: Array, samples: Iterable[Observed]
) -> HandledLoss | None:
    """The first. `arms` has each rotor's place. The track's `samples` are read if there is one."""
    if len(arms) <= 4:
        return None  # it cannot fly on, and idles two rotors merely to turn
    shares = track.lifts / np.maximum(track.lifts.sum(axis=1, keepdims=True), 1e-9)
    spans = rows_in_air(track, airborne)
    for rows in spans:
        if (answer := _first_answer(shares[rows])) is None:
            continue
        place, kept = answer
        start, time = float(track.starts[rows[place]]), float(track.ends[rows[place]])
        # A rotor that is still in use was not lost, wherever the vehicle dips.
        suspects = arms * (kept <= _SPARED)[:, None]
        if lost := lost_rotor(samples, track.origin + round(start * 1e9), suspects):
            time = max(time, start + lost.delay)
        idled = np.flatnonzero(kept < _IDLED).tolist()
        of_late = idle_at_the_end(track.lifts[np.concatenate(spans)], briefly=True)
        return HandledLoss(time, idled, lost, sorted({*idled} & {*of_late}))
    return None


def rows_in_air(track: Track, airborne: Airborne) -> list[Indices]:
    """For each flight, those with known commands."""
    known = np.isfinite(track.lifts).all(axis=1)
    return [
        np.flatnonzero(known & (track.starts >= start) & (track.ends <= end))
        for start, end in airborne.spans
    ]


def idle_at_the_end(lifts: Array, briefly: bool = False) -> list[int]:
    """Four rotors idle two merely to turn, and more idle half of theirs."""
    last, count = lifts[-(_LAST if briefly else _AFTER) :], lifts.shape[1]
    shares = last / np.maximum(last.sum(axis=1, keepdims=True), 1e-9)
    usual = shares.max(axis=0) if briefly else np.median(shares, axis=0)
    idle = np.flatnonzero(usual * count < _IDLED).tolist()
    return idle if count > 4 and len(idle) < count / 2 else []


def named(rotors: list[int]) -> str:
    return " and ".join(f"rotor {rotor + 1}" for rotor in rotors)


def _first_answer(shares: Array) -> tuple[int, Array] | None:
    """The row from which some rotors are left idle, and the part of its share that each keeps."""
    even = 1 / shares.shape[1]
    for place in np.flatnonzero(shares.min(axis=1, initial=1.0) < even / 2).tolist():
        if not _FEWEST <= place < len(shares) - 2 * _FEWEST:
            continue
        had = np.median(shares[max(place - _BEFORE, 0) : place - 1], axis=0)
        after = np.percentile(shares[place + _FEWEST :][:_AFTER], 70, axis=0)
        kept = np.where(had > even / 2, after / np.maximum(had, 1e-9), 1.0)
        idled = kept < _IDLED
        # A hard turn idles half of the rotors.
        if 0 < idled.sum() < len(kept) / 2:
            down = (shares[place : place + _FEWEST, idled] < had[idled] / 2).any(axis=1)
            if down.any():
                return place + int(down.argmax()), kept
    return None


def misread_rotors(
    detections: list[Detection], loss: HandledLoss | None, scenario: Scenario
) -> dict[float, int]:
    """Sound ones that the estimator blamed as they were idled, by the time of that detection.

    It has to guess when their commands fell, and an idle rotor never shows that it guessed wrong.
    """
    if loss is None or loss.lost is None:
        return {}
    return {
        found["time"]: rotor
        for found in detections
        for rotor in loss.idled
        if rotor != loss.lost.rotor
        and -_SAME_EVENT <= found["time"] - loss.time <= _AFTERMATH
        and scenario.vehicle.actuator_shares(scenario.mode_index(found["mode"]))[rotor] < 1
    }


def _is_answered(found: Detection, loss: HandledLoss, scenario: Scenario) -> bool:
    """Whether the idling answers this failure of a rotor in use, which takes longer to confirm."""
    weak = np.flatnonzero(scenario.vehicle.actuator_shares(scenario.mode_index(found["mode"])) < 1)
    soon = 0 <= found["time"] - loss.time <= _AFTERMATH
    return soon and bool({*weak.tolist()} - {*loss.idled})


def with_handled_loss(
    detections: list[Detection], loss: HandledLoss | None, scenario: Scenario
) -> tuple[list[Detection], str, str]:
    """The estimator's detections, with this loss if it was slow to name it; a note; a suspicion."""
    if loss is None:
        return detections, "", ""
    misread = misread_rotors(detections, loss, scenario)
    withdrawals = [
        found["time"]
        for last, found in itertools.pairwise(detections)
        if last["time"] in misread and found["mode"] == scenario.mode_names[0]
    ]
    detections = [found for found in detections if found["time"] not in {*misread, *withdrawals}]
    earlier = [found["mode"] for found in detections if found["time"] <= loss.time + _SAME_EVENT]
    if earlier and earlier[-1] != scenario.mode_names[0]:
        return detections, "", ""
    seen = f"the flight's controller left {named(loss.idled)} idle from {loss.time:.2f} s"
    rotor, _, sign = loss.lost or (None, 0.0, "")
    names = [
        name
        for mode, name in enumerate(scenario.mode_names)
        if np.flatnonzero(scenario.vehicle.actuator_shares(mode) == 0).tolist() == [rotor]
    ]
    if not names and any(_is_answered(found, loss, scenario) for found in detections):
        return detections, "", ""
    if not names:
        return detections, "", f"{seen}, as after a failure; the log does not show of which mode"
    found: Detection = {"time": round(loss.time, 9), "mode": names[0]}
    merged = sorted([*detections, found], key=lambda each: each["time"])
    changes = [next(same) for _, same in itertools.groupby(merged, lambda each: each["mode"])]
    note = (
        f"Replay names {names[0]} itself, as the commands hide it from the estimator: "
        f"{sign}, and {seen}."
    )
    if misread:
        note += f" The estimator blamed {named([*misread.values()])}, which was only idled."
    return changes, note, ""
