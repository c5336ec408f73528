"""A lost rotor that the flight's controller flew on without.

Such a controller soon stops commanding the rotor, and from then on commands and motion agree. In a
thin log that may be all within two samples of the motors, which is too little for any filter. What
remains is a rotor that is left idle, just after the vehicle has dipped towards it.
"""

import itertools
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.detection import Detection
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.tools.replay.airborne import Airborne
from jmls_mpc_ros.tools.replay.track import Track
from jmls_mpc_ros.vehicles.rigid_state import RATES

_BEFORE, _AFTER, _FEWEST = 20, 20, 4  # rows
# Of the share of the thrust that a rotor had. A lost one may still be sent `test_thrust`.
_IDLED, _SPARED = 0.25, 0.7
# Weighs the rates from 0.3 s before a dip to 0.3 s after: the vehicle is steady,
# dips, and comes back. The coming back alone would point to the opposite rotor, which idles too.
_DIP = np.array([-0.25, -0.25, 0.5, 0.5, 0.0, -0.25, -0.25])
_LEAST_DIP = 0.1  # rad/s
_MARKED = 0.55  # of the largest swing. The first such is the dip; coming back may be brisker
_ALIGNED = np.cos(np.radians(40))
_SAME_EVENT = 1.0  # s


class HandledLoss(NamedTuple):
    time: float  # s from the track's origin, by which the controller had answered
    idled: list[int]  # rotors, from 0
    rotor: int | None  # the lost one, if the dip shows it


def find_handled_loss(track: Track, airborne: Airborne, arms: Array) -> HandledLoss | None:
    """The first. `arms` has each rotor's place."""
    if len(arms) <= 4:
        return None  # it cannot fly on, and idles two rotors merely to turn
    shares = track.lifts / np.maximum(track.lifts.sum(axis=1, keepdims=True), 1e-9)
    known = np.isfinite(shares).all(axis=1)
    for start, end in airborne.spans:
        rows = np.flatnonzero(known & (track.starts >= start) & (track.ends <= end))
        if (answer := _first_answer(shares[rows])) is None:
            continue
        place, kept = answer
        # Pitching nose down is +q, and rolling left side down is -p.
        rates = track.states[rows[place - 4 : place + 6], RATES][:, [1, 0]] * [1, -1]
        # The log gives the answer's time only to a row or so, and so each is tried.
        dips = np.array([_DIP @ rates[row : row + len(_DIP)] for row in range(4)])
        sizes = np.hypot(*dips.T)
        best = int((sizes >= _MARKED * sizes.max()).argmax())
        dip, size = dips[best], max(float(sizes[best]), 1e-9)
        facing = arms @ dip / size / np.maximum(np.linalg.norm(arms, axis=1), 1e-9)
        facing[kept > _SPARED] = -1.0
        rotor = int(facing.argmax()) if size > _LEAST_DIP and facing.max() > _ALIGNED else None
        idled = np.flatnonzero(kept < _IDLED).tolist()
        return HandledLoss(float(track.ends[rows[place + max(best - 1, 0)]]), idled, rotor)
    return None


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


def with_handled_loss(
    detections: list[Detection], loss: HandledLoss | None, scenario: Scenario
) -> tuple[list[Detection], str, str]:
    """The estimator's detections, with this loss if it had not named one; a note; a warning."""
    if loss is None:
        return detections, "", ""
    earlier = [found["mode"] for found in detections if found["time"] <= loss.time + _SAME_EVENT]
    if earlier and earlier[-1] != scenario.mode_names[0]:
        return detections, "", ""
    idled = " and ".join(f"rotor {rotor + 1}" for rotor in loss.idled)
    seen = f"the flight's controller left {idled} idle from {loss.time:.2f} s"
    names = [
        name
        for mode, name in enumerate(scenario.mode_names)
        if np.flatnonzero(scenario.vehicle.actuator_shares(mode) == 0).tolist() == [loss.rotor]
    ]
    if not names:
        return detections, "", f"{seen}, as after a failure; the log does not show of which mode"
    found: Detection = {"time": round(loss.time, 9), "mode": names[0]}
    merged = sorted([*detections, found], key=lambda each: each["time"])
    changes = [next(same) for _, same in itertools.groupby(merged, lambda each: each["mode"])]
    note = (
        f"Replay names {names[0]} itself, as the commands hide it from the estimator: the vehicle "
        f"dipped towards that rotor, and {seen}."
    )
    return changes, note, ""
