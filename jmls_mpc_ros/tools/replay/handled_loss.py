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

_BEFORE, _REACTION, _AFTER, _FEWEST = 20, 6, 20, 4  # rows
_IDLED = 0.25  # of the share of the thrust that the rotor had
_LEAST_DIP, _DEVIATIONS = 0.2, 3.0  # rad/s, and of the rates before
_SAME_EVENT = 1.0  # s
_ALIGNED = np.cos(np.radians(35))


class HandledLoss(NamedTuple):
    time: float  # s from the track's origin, by which the vehicle had dipped
    rotor: int  # from 0


def find_handled_loss(track: Track, airborne: Airborne, arms: Array) -> HandledLoss | None:
    """The first. `arms` has each rotor's place."""
    if len(arms) <= 4:
        return None  # it cannot fly on, and idles two rotors merely to turn
    shares = track.lifts / np.maximum(track.lifts.sum(axis=1, keepdims=True), 1e-9)
    # Rolling right side down is +p, and pitching nose down is +q.
    dips = track.states[:, RATES][:, [1, 0]] * [1, -1]
    directions = arms / np.maximum(np.linalg.norm(arms, axis=1, keepdims=True), 1e-9)
    known = np.isfinite(shares).all(axis=1)
    for start, end in airborne.spans:
        rows = np.flatnonzero(known & (track.starts >= start) & (track.ends <= end))
        for place in range(_FEWEST + 1, len(rows) - _REACTION - _FEWEST + 1):
            # The dip may begin in the row before the one that shows it.
            before = rows[max(place - _BEFORE, 0) : place - 1]
            dip = dips[rows[place]] - dips[before[-1]]
            size = float(np.hypot(*dip))
            if size < _LEAST_DIP or size < _DEVIATIONS * dips[before].std(axis=0).max():
                continue
            after = shares[rows[place + _REACTION :][:_AFTER]]
            had = np.median(shares[before], axis=0)
            kept = np.percentile(after, 70, axis=0) / np.maximum(had, 1e-9)
            idled = (kept < _IDLED) & (had > 0.5 / len(arms))
            facing = np.where(idled, directions @ dip / size, -1.0)
            # Half of the rotors are idled by a hard turn.
            if facing.max() > _ALIGNED and 2 * idled.sum() < len(arms):
                return HandledLoss(float(track.ends[rows[place]]), int(facing.argmax()))
    return None


def with_handled_loss(
    detections: list[Detection], loss: HandledLoss | None, scenario: Scenario
) -> tuple[list[Detection], list[str]]:
    """The estimator's detections, with this loss if it had not named it in time; and a note."""
    if loss is None:
        return detections, []
    seen = (
        f"At {loss.time:.2f} s the vehicle dipped towards rotor {loss.rotor + 1}, and the flight's "
        "controller then left that rotor idle."
    )
    names = [
        name
        for mode, name in enumerate(scenario.mode_names)
        if np.flatnonzero(scenario.vehicle.actuator_shares(mode) == 0).tolist() == [loss.rotor]
    ]
    if not names:
        return detections, [f"{seen} The scenario has no mode for its loss."]
    earlier = [found["mode"] for found in detections if found["time"] <= loss.time + _SAME_EVENT]
    if earlier[-1:] == names[:1]:
        return detections, []
    found: Detection = {"time": round(loss.time, 9), "mode": names[0]}
    merged = sorted([*detections, found], key=lambda each: each["time"])
    changes = [next(same) for _, same in itertools.groupby(merged, lambda each: each["mode"])]
    return changes, [f"{seen} Replay names it from that, as the commands hide it from the filter."]
