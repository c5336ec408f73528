"""What else may move a vehicle as a failure does: a knock, a change of load, or a gust."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array, apply, transposed
from jmls_mpc_ros.vehicles.multirotor.estimation.residual_window import Evidence

# The time constants with which a change may set in, s, and the steps between the starts tried.
_FADES = ((1e-3, 1), (0.12, 2), (0.3, 2), (0.8, 4))
_KNOCK_RATE, _KNOCK_STEPS, _KNOCK_SIZE = 0.05, 3, (4.0, 15.0)  # 1/s; m/s^2 and rad/s^2
_LIFT_RATE, _LIFT_SIZE = 0.1, 2.0  # 1/s and m/s^2, of a payload or a draught
_NOTABLE = 9.0  # squared deviations, under which that is not worth weighing
_PUSH_RATE, _PUSH_TIME, _PUSH_STRIDE = 0.01, 0.3, 2  # 1/s; s and steps, of one that ends


class Courses(NamedTuple):
    """The ways in which a lasting change may have come."""

    shares: Array  # of it that have come, by course and step
    onsets: list[int]
    log_spans: Array  # of the time that each stands for, s; times a rate, that is its prior
    step: float  # s, the mean


class View(NamedTuple):
    """The evidence that is left once some things are allowed for, and the log odds of those."""

    evidence: Evidence
    log_odds: float
    knock: int | None = None  # its first step


def courses_over(ages: Array) -> Courses:
    tried = [(fade, n, i) for fade, n in _FADES for i in range(len(ages) - 1, -1, -n)]
    (fades, strides, onsets), step = map(list, zip(*tried, strict=True)), ages.item(0) / len(ages)
    since = np.maximum(ages[onsets, None] - (ages + np.append(ages[1:], 0.0)) / 2, 0.0)
    log_spans = np.log(np.multiply(strides, step / len(_FADES)))
    return Courses(-np.expm1(-since / np.array(fades)[:, None]), onsets, log_spans, step)


class Knocks:
    """A knock is any acceleration at all, for a few steps."""

    def __init__(self, seen: Evidence, angular_scale: float, step: float) -> None:
        self._seen, self._log_prior = seen, math.log(_KNOCK_RATE * step)
        starts = np.arange(seen.pull.shape[1] - _KNOCK_STEPS + 1)
        self._steps = steps = starts[:, None] + np.arange(_KNOCK_STEPS)
        sizes = np.repeat(_KNOCK_SIZE * np.array([1, angular_scale]), [1, 3])
        variances = sizes[:, None, None, None] ** 2
        blocks = seen.information[:, steps[:, :, None], steps[:, None]]
        shrink = np.eye(_KNOCK_STEPS) + variances * blocks
        self._spread, self._cost = variances * np.linalg.inv(shrink), np.log(np.linalg.det(shrink))

    def likeliest_start(self, pull: Array) -> int:
        return int(self._log_ratios(pull).argmax())

    def allowed_for(self, start: int) -> View:
        (information, pull), during = self._seen, slice(start, start + _KNOCK_STEPS)
        gain = information[:, :, during] @ self._spread[:, start]
        rest = information - gain @ transposed(information[:, :, during])
        left = Evidence(rest, pull - apply(gain, pull[:, during]))
        return View(left, self._log_ratios(pull).item(start) + self._log_prior, start)

    def _log_ratios(self, pull: Array) -> Array:
        own = pull[:, self._steps]
        each = np.einsum("asi,asij,asj->as", own, self._spread, own) - self._cost
        return np.asarray(each.sum(axis=0) / 2)


def allowing_for_lift(view: View, unexplained: Array, courses: Courses) -> View | None:
    """For the lasting change of lift that best suits the `unexplained` pull, if any does."""
    (information, pull), shares = (part.copy() for part in view.evidence), courses.shares
    precisions = squares(shares, information[:1])[0] + _LIFT_SIZE**-2
    gains = (shares @ unexplained[0]) ** 2 / precisions
    if gains.max() < _NOTABLE:
        return None
    course, precision = shares[gains.argmax()], precisions[gains.argmax()]
    column, own = information[0] @ course, pull[0] @ course
    information[0] -= np.outer(column, column / precision)
    pull[0] -= column * own / precision
    log_ratio = (own**2 / precision - math.log(precision * _LIFT_SIZE**2)) / 2
    log_odds = view.log_odds + log_ratio + math.log(_LIFT_RATE * courses.step)
    return View(Evidence(information, pull), log_odds, view.knock)


def log_odds_of_a_push(seen: Evidence, courses: Courses, sizes: Array) -> float:
    """On any of the axes, with those deviations: one that lasts, or one that is over."""
    ended = _ended(seen.pull.shape[1])
    shares, sizes = np.vstack([courses.shares, ended]), sizes[:, None]
    shrink = 1 + sizes**2 * squares(shares, seen.information)
    each = ((sizes * seen.pull @ shares.T) ** 2 / shrink - np.log(shrink)) / 2
    # Each axis is pushed or not, at even odds.
    log_ratios = (np.maximum(each, 0.0) + np.log((1 + np.exp(-np.abs(each))) / 2)).sum(axis=0)
    span = math.log((_PUSH_STRIDE * courses.step) ** 2 / _PUSH_TIME)
    log_spans = np.append(courses.log_spans, np.full(len(ended), span))
    return log_sum(log_ratios + log_spans) + math.log(_PUSH_RATE)


@lru_cache(maxsize=64)
def _ended(steps: int) -> Array:
    """The course of each push that ended in the later half. A loss does not resemble the rest."""
    ends, every = range(steps - 1, steps // 2, -_PUSH_STRIDE), np.arange(steps)
    starts, stops = np.array([(i, end) for end in ends for i in range(end - 2, 0, -_PUSH_STRIDE)]).T
    return np.asarray((starts[:, None] <= every) & (every < stops[:, None]), float)


def squares(shares: Array, information: Array) -> Array:
    """c' M c, for each matrix and each course."""
    return np.asarray(np.einsum("mci,ci->mc", shares @ information, shares))


def log_sum(logs: Array) -> float:
    most = logs.max()
    return float(most + math.log(np.exp(logs - most).sum()))
