"""When a vehicle was in free flight.

Whatever else carries part of its weight looks like a fault. PX4's land detector is not enough: it
lets go as the motors spin up, even on a bench, and confirms a landing seconds late.
"""

from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array, Mask
from jmls_mpc_ros.tools.replay import support
from jmls_mpc_ros.tools.replay.track import STEP, Track, around, runs
from jmls_mpc_ros.vehicles.rigid_state import CLIMB, HEIGHT, POSITION

CARRIED = "carried or tied down"

# Shares of the weight that the commands do not explain: proof of contact, and its continuation.
_CONTACT, _LIGHT_CONTACT = 0.35, 0.1
_THROTTLE_CUT = 0.35  # of the weight; it is being dropped, or is down already
_CLEAR_HEIGHT = 0.5  # m from a contact, beyond which a light one is the model's error
_SINKING = 1.0  # m/s
_SETTLING, _TOUCHDOWN = 3, 5  # rows left out after a contact, and before one
_SHORTEST_HOP = 10  # rows


class Airborne(NamedTuple):
    origin: int  # ns, the stamp of time 0
    spans: list[tuple[float, float]]  # s from the origin
    logged: float  # s, in the air or not
    left_out: dict[str, float]  # s, by what the vehicle was doing
    unlocated: float  # s in the air with no valid horizontal position
    low: Array  # the corners of the box that was flown in
    high: Array
    ends_in_air: bool

    @property
    def duration(self) -> float:
        return sum(end - start for start, end in self.spans)

    def covers(self, stamp: int) -> bool:
        time = (stamp - self.origin) * 1e-9
        return any(start <= time <= end for start, end in self.spans)

    def describe_rest(self) -> str:
        longest_first = sorted(self.left_out.items(), key=lambda item: -item[1])
        return "; ".join(f"{seconds:.1f} s {doing}" for doing, seconds in longest_first)

    def note(self) -> str:
        spans = ", ".join(f"{start:.1f} to {end:.1f} s" for start, end in self.spans[:8])
        return (
            f"In the air for {self.duration:.1f} of {self.logged:.1f} s: {spans}"
            f"{', ...' * (len(self.spans) > 8)}."
            + (f" Left out: {self.describe_rest()}." if self.left_out else "")
        )


def find_airborne(track: Track, arms: Array, idle: float) -> Airborne:
    """`arms` has each rotor's place, in arm lengths. Lifts that sum to `idle` cannot fly it."""
    present = np.isfinite(track.starts)
    if not present.any():
        return Airborne(track.origin, [], 0.0, {}, 0.0, np.zeros(3), np.zeros(3), False)
    # A controller may cut the thrust for a moment in the air.
    landed = track.landed | (around(track.lifts.sum(axis=1), 1).max(axis=1) < idle)
    still, restrained = support.pinned(track, landed), np.zeros_like(landed)
    crashed = support.crashed(track, landed)
    for rows in runs(~_bridged(landed | still | crashed, present)):
        restrained[rows] = support.is_restrained(track, rows, arms)
    held = _bridged(landed | still | crashed | restrained, present)
    flying = ~_with_margins(_in_contact(track, held, arms), support.calm(track) | ~present)
    spans = []
    for rows in runs(flying):
        is_whole_log = rows.stop - rows.start == len(flying)
        if is_whole_log or present[rows].sum() >= _SHORTEST_HOP:
            spans.append((float(np.nanmin(track.starts[rows])), float(np.nanmax(track.ends[rows]))))
        else:
            flying[rows] = False

    left_out, rest = {}, present & ~flying
    for doing, mask in (
        ("landed or with its motors stopped", landed),
        ("overturned", crashed),
        ("standing still with its motors running", still),
        (CARRIED, restrained),
        ("taking off, landing or touching something", rest),
    ):
        if count := int((rest & mask).sum()):
            left_out[doing], rest = count * STEP, rest & ~mask
    if len(gaps := np.flatnonzero(~present)):
        unseen = track.starts[gaps + 1] - track.ends[gaps - 1]
        left_out["with no usable sample"] = float(unseen.sum())
    flown = flying & present
    places = track.states[flown][:, POSITION] if spans else np.zeros((1, 3))
    if (located := track.located[flown]).any():
        places[~located, :2] = places[located][0, :2]
    unlocated = STEP * int((~located).sum())
    box = places.min(axis=0), places.max(axis=0)
    logged = float(track.ends[-1])
    return Airborne(track.origin, spans, logged, left_out, unlocated, *box, bool(flying[-1]))


def _bridged(mask: Mask, present: Mask) -> Mask:
    """A gap in the log is like its sides, where they agree."""
    return np.asarray(mask | (~present & np.roll(mask, 1) & np.roll(mask, -1)))


def _in_contact(track: Track, held: Mask, arms: Array) -> Mask:
    (thrust, spare), heights = support.lift_balance(track, ~held, arms), track.states[:, HEIGHT]
    # What it touches stops its fall. Spare lift in a fall that goes on is the air's.
    sinking = around(track.states[:, CLIMB], _TOUCHDOWN).max(axis=1) < -_SINKING
    spare = np.where(sinking, 0.0, spare)
    # Drag bears on a vehicle that tumbles, and its estimate of the climb is poor.
    contact = held | ((spare > _CONTACT) & support.calm(track))
    # A vehicle whose throttle is cut is still in the air if nothing but its rotors ends the fall.
    caught = np.asarray(around(held | (spare > _CONTACT), _TOUCHDOWN).any(axis=1))
    caught[[0, -1]] = True  # the log does not show
    for rows in runs(thrust < _THROTTLE_CUT):
        contact[rows] |= caught[rows].any()
    for rows in runs(contact):
        for edge, step in ((rows.start, -1), (rows.stop - 1, 1)):
            row = edge + step
            while 0 <= row < len(spare) and not (
                spare[row] < _LIGHT_CONTACT or abs(heights[row] - heights[edge]) > _CLEAR_HEIGHT
            ):
                if np.isnan(track.lifts[row]).any() and np.isfinite(track.starts[row]):
                    break
                contact[row], row = True, row + step
    return contact


def _with_margins(contact: Mask, calm: Mask) -> Mask:
    """A vehicle that is not calm before a contact is falling, which must not be left out."""
    widened = contact.copy()
    for rows in runs(contact):
        widened[rows.stop : rows.stop + _SETTLING] = True
        before = slice(max(rows.start - _TOUCHDOWN, 0), rows.start)
        widened[before] |= calm[before].all()
    return widened
