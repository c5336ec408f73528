"""What else may move a vehicle as a failure does: a knock, a change of load, or a gust."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array, apply, transposed
from jmls_mpc_ros.vehicles.multirotor.estimation.parameters import PUSHES
from jmls_mpc_ros.vehicles.multirotor.estimation.residual_window import Evidence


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
    tried = [(fade, n, i) for fade, n in PUSHES.fades for i in range(len(ages) - 1, -1, -n)]
    fades, strides, onsets = map(list, zip(*tried, strict=True))
    step = ages.item(0) / len(ages)
    since = np.maximum(ages[onsets, None] - (ages + np.append(ages[1:], 0.0)) / 2, 0.0)
    log_spans = np.log(np.multiply(strides, step / len(PUSHES.fades)))
    return Courses(-np.expm1(-since / np.array(fades)[:, None]), onsets, log_spans, step)


class Knocks:
    """Weighs a knock at each start: any acceleration at all, Gaussian, for a few steps."""

    def __init__(self, evidence: Evidence, angular_scale: float, step: float) -> None:
        self._evidence = evidence
        self._log_prior = math.log(PUSHES.knock_rate * step)
        starts = np.arange(evidence.score.shape[1] - PUSHES.knock_steps + 1)
        self._steps = steps = starts[:, None] + np.arange(PUSHES.knock_steps)
        angular = PUSHES.knock_angular_acceleration * angular_scale
        sizes = np.repeat([PUSHES.knock_acceleration, angular], [1, 3])
        variances = sizes[:, None, None, None] ** 2
        blocks = evidence.information[:, steps[:, :, None], steps[:, None]]
        shrink = np.eye(PUSHES.knock_steps) + variances * blocks
        self._spread = variances * np.linalg.inv(shrink)
        self._cost = np.log(np.linalg.det(shrink))

    def likeliest_start(self, score: Array) -> int:
        return int(self._log_ratios(score).argmax())

    def allowed_for(self, start: int) -> View:
        information, score = self._evidence
        during = slice(start, start + PUSHES.knock_steps)
        gain = information[:, :, during] @ self._spread[:, start]
        rest = information - gain @ transposed(information[:, :, during])
        left = Evidence(rest, score - apply(gain, score[:, during]))
        return View(left, self._log_ratios(score).item(start) + self._log_prior, start)

    def _log_ratios(self, score: Array) -> Array:
        own = score[:, self._steps]
        each = np.einsum("asi,asij,asj->as", own, self._spread, own) - self._cost
        return np.asarray(each.sum(axis=0) / 2)


def allowing_for_lift(view: View, unexplained: Array, courses: Courses) -> View | None:
    """For the lasting change of lift that best suits the `unexplained` score, if any does."""
    information, score = (part.copy() for part in view.evidence)
    shares = courses.shares
    precisions = squares(shares, information[:1])[0] + PUSHES.lift_acceleration**-2
    gains = (shares @ unexplained[0]) ** 2 / precisions
    if gains.max() < PUSHES.min_lift_evidence:
        return None
    course, precision = shares[gains.argmax()], precisions[gains.argmax()]
    column, own = information[0] @ course, score[0] @ course
    information[0] -= np.outer(column, column / precision)
    score[0] -= column * own / precision
    log_ratio = (own**2 / precision - math.log(precision * PUSHES.lift_acceleration**2)) / 2
    log_odds = view.log_odds + log_ratio + math.log(PUSHES.lift_rate * courses.step)
    return View(Evidence(information, score), log_odds, view.knock)


def log_odds_of_a_push(evidence: Evidence, courses: Courses, sizes: Array) -> float:
    """On any of the axes, with those deviations: one that lasts, or one that is over."""
    ended = _ended(evidence.score.shape[1])
    shares = np.vstack([courses.shares, ended])
    sizes = sizes[:, None]
    shrink = 1 + sizes**2 * squares(shares, evidence.information)
    each = ((sizes * evidence.score @ shares.T) ** 2 / shrink - np.log(shrink)) / 2
    # Each axis is pushed or not, at even odds.
    log_ratios = (np.maximum(each, 0.0) + np.log((1 + np.exp(-np.abs(each))) / 2)).sum(axis=0)
    span = math.log((PUSHES.push_stride * courses.step) ** 2 / PUSHES.push_time)
    log_spans = np.append(courses.log_spans, np.full(len(ended), span))
    return log_sum(log_ratios + log_spans) + math.log(PUSHES.push_rate)


@lru_cache(maxsize=64)
def _ended(steps: int) -> Array:
    """The course of each push that ended in the later half. A loss does not resemble the rest."""
    stride = PUSHES.push_stride
    ends = range(steps - 1, steps // 2, -stride)
    every = np.arange(steps)
    starts, stops = np.array([(i, end) for end in ends for i in range(end - 2, 0, -stride)]).T
    return np.asarray((starts[:, None] <= every) & (every < stops[:, None]), float)


def squares(shares: Array, information: Array) -> Array:
    """c' M c, for each matrix and each course."""
    return np.asarray(np.einsum("mci,ci->mc", shares @ information, shares))


def log_sum(logs: Array) -> float:
    most = logs.max()
    return float(most + math.log(np.exp(logs - most).sum()))
