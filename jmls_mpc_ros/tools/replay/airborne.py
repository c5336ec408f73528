"""When a log's vehicle was in free flight. Nothing else in replay decides that.

Whatever else carries part of its weight looks like a fault: the ground, a bench, or a hand. PX4's
land detector is not enough: it lets go as the motors spin up, and confirms a landing seconds late.

A failure must never pass for a support. It takes lift away, while a support adds lift. And it
unbalances the commands towards one rotor, while a support lets them wander anywhere.
Comparisons with NaN are false, so a row with no known command shows nothing.
"""

from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array, Mask
from jmls_mpc_ros.tools.replay.parameters import AIRBORNE
from jmls_mpc_ros.tools.replay.track import GRAVITY, STEP, Track, around, digest, runs
from jmls_mpc_ros.vehicles.rigid_state import ANGLES, CLIMB, HEIGHT, RATES

CARRIED = "carried or tied down"

_MOST_SPANS = 8  # in a note, to keep it to a line or two


class Airborne(NamedTuple):
    """The flights of a log, and an account of the rest of it. Times are in s."""

    spans: list[tuple[float, float]]
    logged: float  # in the air or not
    left_out: dict[str, float]  # by what the vehicle was doing
    ends_in_air: bool = False
    upsets: tuple[str, ...] = ()  # each hard and tilted arrival, whose cause is left out with it

    @property
    def duration(self) -> float:
        return sum(end - start for start, end in self.spans)

    def covers(self, times: Array) -> Mask:
        starts, ends = np.reshape(self.spans, (-1, 2)).T
        return np.asarray(np.searchsorted(starts, times, "right") > np.searchsorted(ends, times))

    def describe_rest(self) -> str:
        longest_first = sorted(self.left_out.items(), key=lambda item: -item[1])
        return "; ".join(f"{seconds:.1f} s {doing}" for doing, seconds in longest_first)

    def note(self) -> str:
        spans = [f"{start:.1f} to {end:.1f} s" for start, end in self.spans]
        if len(spans) > _MOST_SPANS:
            spans[_MOST_SPANS:] = ["..."]
        note = f"In the air for {self.duration:.1f} of {self.logged:.1f} s: {', '.join(spans)}."
        return f"{note} Left out: {self.describe_rest()}." if self.left_out else note


def find_airborne(samples: Track, arms: Array, idle: float) -> Airborne:
    """`arms` has each rotor's place, in arm lengths. Lifts that sum to `idle` cannot fly it."""
    if not len(samples.times):
        return Airborne([], 0.0, {})
    track, ends = digest(samples)
    present = np.isfinite(track.times)
    # A controller may cut the thrust for a moment in the air.
    landed = track.landed | (around(track.lifts.sum(axis=1), 1).max(axis=1) < idle)
    # Where no command is known nothing can be detected, so there stillness is taken for the ground.
    still = _standing_still(track, landed | (present & np.isnan(track.lifts).any(axis=1)))
    overturned = _overturned(track, landed)
    restrained = np.zeros_like(landed)
    for rows in runs(~_bridged(landed | still | overturned, present)):
        restrained[rows] = _is_restrained(track.rows(rows), arms)
    held = _bridged(landed | still | overturned | restrained, present)
    flying = ~_with_margins(_in_contact(track, held, arms), _calm(track) | ~present)
    spans = []
    for rows in runs(flying):
        is_whole_log = rows.stop - rows.start == len(flying)
        if is_whole_log or present[rows].sum() >= AIRBORNE.shortest_hop:
            spans.append((float(np.nanmin(track.times[rows])), float(np.nanmax(ends[rows]))))
        else:
            flying[rows] = False

    left_out = {}
    rest = present & ~flying
    for doing, mask in (
        ("landed or with its motors stopped", landed),
        ("overturned", overturned),
        ("standing still with its motors running", still),
        (CARRIED, restrained),
        ("taking off, landing or touching something", rest),
    ):
        if count := int((rest & mask).sum()):
            left_out[doing] = count * STEP
            rest = rest & ~mask
    if len(gaps := np.flatnonzero(~present)):
        left_out["with no usable sample"] = float((track.times[gaps + 1] - ends[gaps - 1]).sum())
    upsets = tuple(filter(None, (_upset(track, end) for _, end in spans)))
    return Airborne(spans, float(ends[-1]), left_out, bool(flying[-1]), upsets)


def _bridged(mask: Mask, present: Mask) -> Mask:
    """A gap in the log is like its sides, where they agree."""
    return np.asarray(mask | (~present & np.roll(mask, 1) & np.roll(mask, -1)))


def _calm(track: Track) -> Mask:
    rocking = np.abs(track.states[:, RATES][:, :2]).max(axis=1)
    is_level = track.uprightness > np.cos(AIRBORNE.calm_tilt)
    return np.asarray(is_level & (rocking < AIRBORNE.calm_rate))


def _standing_still(track: Track, resting: Mask) -> Mask:
    """It does not move at all, from a time when it was `resting` or while its thrust changes.

    Stillness alone is no sign: a simulated vehicle hovers as still as it stands.
    """
    reach = AIRBORNE.reach
    climbs = track.states[:, CLIMB]
    turned = np.ptp(around(track.states[:, ANGLES], reach), axis=2).max(axis=1)
    unturned = turned < AIRBORNE.still_angle
    lift = track.lifts.sum(axis=1)
    found = np.zeros_like(resting)
    for run in runs(unturned & (np.ptp(around(climbs, reach), axis=1) < AIRBORNE.still_climb)):
        rows = slice(max(run.start - reach, 0), run.stop + reach)
        if resting[rows].any() or lift[rows].min() < AIRBORNE.throttled * lift[rows].max():
            found[rows] = True
    # After a knock, PX4's estimate may go on sinking, though it says itself that it has landed.
    adrift = track.landed & (np.abs(climbs) > AIRBORNE.adrift)
    for run in runs(unturned):
        rows = slice(max(run.start - reach, 0), run.stop + reach)
        found[rows] |= adrift[rows].any()
    return found


def _overturned(track: Track, resting: Mask) -> Mask:
    """From when it lies on its side or back, until it is next `resting`."""
    rates = np.abs(track.states[:, RATES]).max(axis=1)
    lying = (track.uprightness < AIRBORNE.lying) & (rates < AIRBORNE.calm_rate / 2)
    lying = np.asarray(around(lying, AIRBORNE.reach).all(axis=1))
    found = np.zeros_like(resting)
    for rows in runs(~resting):
        if lying[rows].any():
            first = rows.start + int(lying[rows].argmax())
            found[max(first - AIRBORNE.reach, 0) : rows.stop] = True
    return found


def _is_restrained(track: Track, arms: Array) -> bool:
    """Whether the commands keep asking for a roll or pitch that neither happens nor has a cause.

    A controller that gets no answer winds up.
    """
    lifts = around(track.lifts, AIRBORNE.reach).mean(axis=2)
    lifts = lifts[around(_calm(track), AIRBORNE.reach).all(axis=1)]
    lifts = lifts[lifts.sum(axis=1) > 0]
    if not len(lifts):
        return False
    shares = lifts / lifts.sum(axis=1, keepdims=True)
    centres = shares @ arms
    # Each rotor in turn is let off as much of its thrust as best restores the balance.
    lost = np.clip(centres @ arms.T / np.maximum((arms**2).sum(axis=1), 1e-9), 0.0, shares)
    if len(arms) <= 4:
        lost = np.minimum(lost, shares / 3)  # four rotors have none to spare
    left = np.linalg.norm(centres[:, None, :] - lost[:, :, None] * arms, axis=2)
    left /= np.maximum(1 - lost, 1e-9)
    return bool((left > AIRBORNE.balanced).mean(axis=0).min() > AIRBORNE.unbalanced_share)


def _lift_balance(track: Track, candidates: Mask, arms: Array) -> tuple[Array, Array]:
    """In weights, over 0.4 s: the commanded thrust, and the lift that it leaves unexplained.

    Lift per command is the log's own median, so that no scenario need be right.
    """
    climbs = around(track.states[:, CLIMB], 2)
    lengths = np.maximum(np.ptp(around(track.times, 2), axis=1), 1e-3)
    needed = 1 + (climbs[:, -1] - climbs[:, 0]) / lengths / GRAVITY
    lifts = around(track.lifts, 2).mean(axis=2)
    given = around(track.lifts.sum(axis=1) * track.uprightness, 2).mean(axis=1)
    usable = candidates & _calm(track) & (given > 0) & np.isfinite(needed)
    # A lost rotor that is still commanded would make the healthy part of the flight look light.
    balanced = np.linalg.norm(lifts @ arms, axis=1) < AIRBORNE.balanced * lifts.sum(axis=1)
    usable = usable & balanced if (usable & balanced).any() else usable
    if not usable.any():
        return np.ones(len(needed)), np.zeros(len(needed))
    scale = np.median(needed[usable] / given[usable])
    return scale * lifts.sum(axis=1), needed - scale * given


def _in_contact(track: Track, held: Mask, arms: Array) -> Mask:
    thrust, spare = _lift_balance(track, ~held, arms)
    # What it touches stops its fall. Spare lift in a fall that goes on is the air's.
    sinking = around(track.states[:, CLIMB], AIRBORNE.touchdown).max(axis=1) < -AIRBORNE.sinking
    spare = np.where(sinking, 0.0, spare)
    borne = spare > AIRBORNE.contact
    # Drag bears on a vehicle that tumbles, and its estimate of the climb is poor.
    contact = held | (borne & _calm(track))
    # A vehicle whose throttle is cut is still in the air if nothing but its rotors ends the fall.
    caught = np.asarray(around(held | borne, AIRBORNE.touchdown).any(axis=1))
    caught[[0, -1]] = True  # the log does not show
    for rows in runs(thrust < AIRBORNE.throttle_cut):
        contact[rows] |= caught[rows].any()
    # Each contact goes on, both ways, while it still bears a little at about the same height.
    heights = track.states[:, HEIGHT]
    uncommanded = np.isnan(track.lifts).any(axis=1) & np.isfinite(track.times)
    free = (spare < AIRBORNE.light_contact) | uncommanded
    for rows in runs(contact):
        for edge, step in ((rows.start, -1), (rows.stop - 1, 1)):
            row = edge + step
            while 0 <= row < len(free) and not (
                free[row] or abs(heights[row] - heights[edge]) > AIRBORNE.clear_height
            ):
                contact[row] = True
                row += step
    return contact


def _with_margins(contact: Mask, calm: Mask) -> Mask:
    """A vehicle that is not calm before a contact is falling, which must not be left out."""
    widened = contact.copy()
    for rows in runs(contact):
        widened[rows.stop : rows.stop + AIRBORNE.settling] = True
        before = slice(max(rows.start - AIRBORNE.touchdown, 0), rows.start)
        widened[before] |= calm[before].all()
    return widened


def _upset(track: Track, end: float) -> str:
    after = track.rows(track.times > end).rows(slice(AIRBORNE.upset_rows))
    sinks, tilts = -after.states[:, CLIMB], np.arccos(after.uprightness)
    if not (falling := (sinks > AIRBORNE.sinking) & (tilts > AIRBORNE.upset_tilt)).any():
        return ""
    return (
        f"just after {end:.1f} s it came down at {sinks[falling].max():.1f} m/s, tilted by "
        f"{np.degrees(tilts[falling].max()):.0f} degrees, too near a contact to be examined"
    )
