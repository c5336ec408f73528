"""Signs of a failure that fall short of a detection, and must not pass for a healthy flight."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array, Indices
from jmls_mpc_ros.tools.replay.airborne import Airborne
from jmls_mpc_ros.tools.replay.handled_loss import HandledLoss, idle_at_the_end, named, rows_in_air
from jmls_mpc_ros.tools.replay.support import uprightness
from jmls_mpc_ros.tools.replay.track import Track, around
from jmls_mpc_ros.vehicles.rigid_state import CLIMB, VELOCITY

WEAK = 0.7  # of health

_REACH = 5  # rows on each side, in a mean
_BEFORE, _AFTER = (-17, -7), (7, 17, 27)  # rows from a change, at which the means are compared
_UNSURE = 2.0  # s, of the time of a change
_ALIGNED = np.cos(np.radians(20))
_LEAST_LIFT, _MOST_LIFT = 0.5, 1.6  # lift that is made up for, over what the torque implies
_SAME_SPEED = 2.5  # m/s; the air's torque and lift change with speed
_UPSET_ROWS, _UPSET_SINK, _UPSET_TILT = 8, 1.0, np.radians(15)  # after a flight; m/s


class Suspicion(NamedTuple):
    text: str
    rotors: list[int]  # whose health is then unknown, from 0
    span: tuple[float, float]  # s, in which a detection would account for it
    since: float | None = None  # s, from which the flight is not to be taken for healthy
    recent: bool = False  # so an estimator that detected it still knows those rotors' health


def find_suspicions(
    track: Track, airborne: Airborne, arms: Array, loss: HandledLoss | None
) -> list[Suspicion]:
    found: list[Suspicion] = []
    for (start, end), rows in zip(airborne.spans, rows_in_air(track, airborne), strict=True):
        if not (loss and start <= loss.time <= end):
            found += [*_left_idle(track, rows)] or [*_weakened(track, rows, arms)]
        found += _upset(track, end)
    return found


def _left_idle(track: Track, rows: Indices) -> Iterator[Suspicion]:
    if len(rows) <= 2 * _REACH:
        return
    lasting = idle_at_the_end(track.lifts[rows])
    if idle := lasting or idle_at_the_end(track.lifts[rows], briefly=True):  # the log may be cut
        start, end = span = track.starts.item(rows[0]), track.ends.item(rows[-1])
        text = f"the flight from {start:.1f} to {end:.1f} s ends with {named(idle)} idle"
        yield Suspicion(text, idle, span, recent=not lasting)


def _weakened(track: Track, rows: Indices, arms: Array) -> Iterator[Suspicion]:
    """From one moment on, the commands make up for torque and lift as one weak rotor needs.

    The noise that a thin log is given lets the estimator take this for a shifting load.
    """
    places = np.arange(-_BEFORE[0], len(rows) - _AFTER[-1])
    if not len(places):
        return
    lifts = around(track.lifts[rows], _REACH).mean(axis=2)
    totals = np.maximum(lifts.sum(axis=1, keepdims=True), 1e-9)
    centres, shares = lifts @ arms / totals, lifts / totals
    speeds = around(track.states[rows, VELOCITY], _REACH).mean(axis=2)
    totals = totals * around(uprightness(track)[rows], _REACH).mean(axis=1)[:, None]
    lengths = np.maximum(np.linalg.norm(arms, axis=1), 1e-9)
    health = np.zeros((len(places), len(arms)))  # the most that any comparison leaves
    for before in (places + offset for offset in _BEFORE):
        for after in (places + offset for offset in _AFTER):
            shift = centres[after] - centres[before]
            along = shift @ arms.T / lengths
            missing = along / lengths  # as a share of all that is commanded
            made_up = 1 - totals[before] / totals[after]
            fits = along > _ALIGNED * np.linalg.norm(shift, axis=1, keepdims=True)
            fits &= (made_up > _LEAST_LIFT * missing) & (made_up < _MOST_LIFT * missing)
            fits &= (np.linalg.norm(speeds[after] - speeds[before], axis=1) < _SAME_SPEED)[:, None]
            kept = 1 - missing / np.maximum(shares[after], 1e-9)
            health = np.maximum(health, np.where(fits, kept, 1.0))
    place, rotor = map(int, np.unravel_index(health.argmin(), health.shape))
    if health[place, rotor] < WEAK:
        time = float(track.starts[rows[places[place]]])
        text = (
            f"from about {time:.0f} s the commands make up for rotor {rotor + 1}, "
            f"as if it gave {health[place, rotor]:.0%} of its thrust"
        )
        yield Suspicion(text, [rotor], (time - _UNSURE, math.inf), time)


def _upset(track: Track, end: float) -> Iterator[Suspicion]:
    """What comes just before a contact is left out, and a failure may be in it."""
    rows = np.flatnonzero(track.starts > end)[:_UPSET_ROWS]
    sinks, tilts = -track.states[rows, CLIMB], np.arccos(uprightness(track)[rows])
    if (falling := (sinks > _UPSET_SINK) & (tilts > _UPSET_TILT)).any():
        text = (
            f"just after {end:.1f} s it came down at {sinks[falling].max():.1f} m/s, tilted by "
            f"{np.degrees(tilts[falling].max()):.0f} degrees, too near a contact to be examined"
        )
        yield Suspicion(text, [], (0.0, end))
