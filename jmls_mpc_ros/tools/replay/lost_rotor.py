"""Which rotor was lost, where a controller has left it idle along with the opposite one.

Either command may be the first to fall, and the vehicle swings towards each rotor in turn.
"""

import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.tools.replay.track import Observed
from jmls_mpc_ros.vehicles.rigid_state import RATES

# s from the controller's answer: the calm before it, the dip, and the last of the swing back.
_CALM, _EARLIEST, _LATEST, _OVER = -1.5, -0.15, 0.3, 0.65
_HIDDEN, _GAP = -0.5, 0.15  # a dropout from the first on, of the second in s, may hide the cause
_BRIEF, _BASE = 0.06, 0.2  # s; a swing is the mean rate over the first, less that over the second
_LEAST_DIP, _DEVIATIONS = 0.1, 2.5  # rad/s, and times the swings of the calm
_RIVAL = 0.8  # of the dip: one the other way that leaves it in doubt
_ALIGNED = np.cos(np.radians(40))
_CUT = 0.25  # of its former thrust: what a cut rotor keeps, and the most that the others change


class LostRotor(NamedTuple):
    rotor: int  # from 0
    delay: float  # s after the answer, when it showed
    sign: str


def lost_rotor(samples: Iterable[Observed], answered: int, arms: Array) -> LostRotor | None:
    """`answered` is the stamp at which a rotor was idled, and `arms` has each rotor's place."""
    timed = (((s.stamp - answered) * 1e-9, *s.state[RATES], *s.lifts) for s in samples)
    until = itertools.takewhile(lambda row: row[0] < _OVER, timed)
    table = np.array([row for row in until if row[0] > _CALM]).reshape(-1, 4 + len(arms))
    # Pitching nose down is +q, and rolling left side down is -p.
    times, dipping, lifts = table[:, 0], table[:, [2, 1]] * [1, -1], table[:, 4:]
    known = np.isfinite(lifts).all(axis=1)
    if _has_a_dropout(times[known]):
        return None
    return _cut(times[known], lifts[known]) or _dipped(times, dipping, arms)


def _has_a_dropout(times: Array) -> bool:
    """What is left would then be the swing back, toward the sound rotor."""
    steps = np.diff(times)
    telling = steps[(times[1:] > _HIDDEN) & (times[:-1] < _LATEST)]
    return bool(telling.size) and telling.max() > max(_GAP, 2 * float(np.median(steps)))


def _cut(times: Array, lifts: Array) -> LostRotor | None:
    """A command that stops while the others go on as before. No controller chooses that."""
    if not (before := times < _EARLIEST).any():
        return None
    kept = lifts[~before] / np.maximum(np.median(lifts[before], axis=0), 1e-9)
    if not len(rows := np.flatnonzero(kept.min(axis=1) < _CUT)):
        return None
    first = kept[rows[0]]
    if (np.abs(first - 1) > _CUT).sum() > 1:
        return None
    return LostRotor(int(first.argmin()), float(times[~before][rows[0]]), "its command was cut")


def _dipped(times: Array, rates: Array, arms: Array) -> LostRotor | None:
    """The largest swing that is then undone. The swing back may be larger, but is not."""
    ages = times[:, None] - times
    brief, base = (ages >= 0) & (ages < _BRIEF), (ages >= _BRIEF) & (ages < _BRIEF + _BASE)
    usable = base.any(axis=1)
    times, brief, base = times[usable], brief[usable], base[usable]
    if not (timely := (times > _EARLIEST) & (times < _LATEST)).any():
        return None
    swings = (brief / brief.sum(axis=1)[:, None] - base / base.sum(axis=1)[:, None]) @ rates
    sizes = np.maximum(np.linalg.norm(swings, axis=1), 1e-9)
    directions, ahead = swings / sizes[:, None], times - times[:, None]
    backs = np.where((ahead > 0) & (ahead < _OVER - _LATEST), -directions @ swings.T, 0.0)
    dips = np.minimum(sizes, backs.max(axis=1)) * timely
    best, calm = int(dips.argmax()), sizes[times < _EARLIEST]
    usual = np.sqrt((calm**2).sum() / max(len(calm), 1))
    rival = dips[directions @ directions[best] < 0].max(initial=0.0)
    facing = arms @ directions[best] / np.maximum(np.linalg.norm(arms, axis=1), 1e-9)
    if dips[best] < max(_LEAST_DIP, _DEVIATIONS * usual, rival / _RIVAL) or facing.max() < _ALIGNED:
        return None
    return LostRotor(int(facing.argmax()), float(times[best]), "the vehicle dipped towards it")
