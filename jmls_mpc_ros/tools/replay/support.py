"""Signs that something other than its rotors holds a vehicle: the ground, a bench, or a hand.

A failure must never pass for one of them. It takes lift away, while a support adds lift. And it
unbalances the commands towards one rotor, while a support lets them wander anywhere.
Comparisons with NaN are false, so a row with no known command shows nothing.
"""

import numpy as np

from jmls_mpc_ros.arrays import Array, Mask
from jmls_mpc_ros.tools.replay.track import Track, around, runs
from jmls_mpc_ros.vehicles.rigid_state import ANGLES, CLIMB, PITCH, RATES, ROLL

GRAVITY = 9.81

_STILL_ROWS = 5  # on each side
_STILL_ANGLE, _STILL_CLIMB = 0.012, 0.15  # rad and m/s, from least to most over those rows
_THROTTLED = 0.6  # least over most lift, which a vehicle in the air cannot sit still through
_ADRIFT = 1.0  # m/s
_LYING = 0.2  # the cosine of its tilt
_CALM_TILT, _CALM_RATE = 0.5, 3.0  # rad and rad/s; beyond these it may be tumbling
_BALANCED = 0.2  # arm lengths from the middle to the centre of the commanded thrust
_UNBALANCED_SHARE = 0.25  # of a stretch's calm rows


def calm(track: Track) -> Mask:
    rocking = np.abs(track.states[:, RATES][:, :2]).max(axis=1)
    return np.asarray((uprightness(track) > np.cos(_CALM_TILT)) & (rocking < _CALM_RATE))


def pinned(track: Track, resting: Mask) -> Mask:
    """It does not move at all, from a time when it was `resting` or while its thrust changes.

    Stillness alone is no sign: a simulated vehicle hovers as still as it stands.
    """
    turned = np.ptp(around(track.states[:, ANGLES], _STILL_ROWS), axis=2).max(axis=1)
    pushed = np.ptp(around(track.states[:, CLIMB], _STILL_ROWS), axis=1)
    lift, found = track.lifts.sum(axis=1), np.zeros(len(resting), dtype=bool)
    for run in runs((turned < _STILL_ANGLE) & (pushed < _STILL_CLIMB)):
        rows = slice(max(run.start - _STILL_ROWS, 0), run.stop + _STILL_ROWS)
        if resting[rows].any() or lift[rows].min() < _THROTTLED * lift[rows].max():
            found[rows] = True
    # After a knock, PX4's estimate may go on sinking, though it says itself that it has landed.
    adrift = track.landed & (np.abs(track.states[:, CLIMB]) > _ADRIFT)
    for run in runs(turned < _STILL_ANGLE):
        rows = slice(max(run.start - _STILL_ROWS, 0), run.stop + _STILL_ROWS)
        found[rows] |= adrift[rows].any()
    return found


def crashed(track: Track, resting: Mask) -> Mask:
    """From when it lies on its side or back, until it is next `resting`."""
    rates = np.abs(track.states[:, RATES]).max(axis=1)
    lying = (uprightness(track) < _LYING) & (rates < _CALM_RATE / 2)
    lying = np.asarray(around(lying, _STILL_ROWS).all(axis=1))
    found = np.zeros(len(resting), dtype=bool)
    for rows in runs(~resting):
        if lying[rows].any():
            found[max(rows.start + int(lying[rows].argmax()) - _STILL_ROWS, 0) : rows.stop] = True
    return found


def is_restrained(track: Track, rows: slice, arms: Array) -> bool:
    """Whether the commands keep asking for a roll or pitch that neither happens nor has a cause.

    A controller that gets no answer winds up. `arms` has each rotor's place, in arm lengths.
    """
    lifts = around(track.lifts[rows], _STILL_ROWS).mean(axis=2)
    lifts = lifts[around(calm(track)[rows], _STILL_ROWS).all(axis=1)]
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
    return bool((left > _BALANCED).mean(axis=0).min() > _UNBALANCED_SHARE)


def lift_balance(track: Track, candidates: Mask, arms: Array) -> tuple[Array, Array]:
    """In weights, over 0.4 s: the commanded thrust, and the lift that it leaves unexplained.

    Lift per command is the log's own median, so that no scenario need be right.
    """
    times = around((track.starts + track.ends) / 2, 2)
    climbs = around(track.states[:, CLIMB], 2)
    lengths = np.maximum(np.ptp(times, axis=1), 1e-3)
    needed = 1 + (climbs[:, -1] - climbs[:, 0]) / lengths / GRAVITY
    lifts = around(track.lifts, 2).mean(axis=2)
    given = around(track.lifts.sum(axis=1) * uprightness(track), 2).mean(axis=1)
    usable = candidates & calm(track) & (given > 0) & np.isfinite(needed)
    # A lost rotor that is still commanded would make the healthy part of the flight look light.
    balanced = np.linalg.norm(lifts @ arms, axis=1) < _BALANCED * lifts.sum(axis=1)
    usable = usable & balanced if (usable & balanced).any() else usable
    if not usable.any():
        return np.ones(len(needed)), np.zeros(len(needed))
    scale = np.median(needed[usable] / given[usable])
    return scale * lifts.sum(axis=1), needed - scale * given


def uprightness(track: Track) -> Array:
    return np.asarray(np.cos(track.states[:, ROLL]) * np.cos(track.states[:, PITCH]))
