"""The odds of each thing that may have happened of late, with all of that time in view.

A rotor may have lost thrust, or something else may have pushed, and there may have been a knock as
well. Each is linear in its unknown sizes, which have Gaussian priors, so its odds have a closed
form. This is the likelihood ratio test of Willsky and Jones, with the sizes integrated out.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from jmls_mpc_ros.arrays import Array, apply, transposed
from jmls_mpc_ros.vehicles.multirotor.airframe import Airframe
from jmls_mpc_ros.vehicles.multirotor.diagnosis import FAILED
from jmls_mpc_ros.vehicles.multirotor.estimation.lookback import Evidence, Unexplained, one_rotor

# The time constants with which a change may set in, s, and the steps between the starts tried.
_FADES = ((1e-3, 1), (0.12, 2), (0.3, 2), (0.8, 4))
_LOST_MEAN, _LOST_DEVIATION, _MOST_LOST = 0.85, 0.3, 1.1  # of the rotor's health, in the end
_KNOCK_RATE, _KNOCK_STEPS, _KNOCK_SIZE = 0.05, 3, (4.0, 15.0)  # 1/s; m/s^2 and rad/s^2
_PUSH_RATE, _PUSH_TIME, _PUSH_STRIDE = 0.01, 0.3, 2  # 1/s; s and steps, of one that ends
_SHORTEST = 0.2  # s that a loss must have lasted, to be no long knock
# The odds that this rotor has lost thrust, and then that it has under half left.
_SURE, _SURE_UNDER_HALF = 0.98, 0.8
_MOST_MISFIT = 3.0  # the log odds of a push besides


class Loss(NamedTuple):
    rotor: int
    kept: float  # its health now
    variance: float
    onset: int  # the step in which it began


class _Courses(NamedTuple):
    """The ways in which a lasting change may have come."""

    shares: Array  # of it that have come, by course and step
    onsets: list[int]
    log_spans: Array  # of the time that each stands for, s; times a rate, that is its prior


class _Fits(NamedTuple):
    """Of a loss of thrust, by rotor and course."""

    log_ratios: Array  # of the likelihood, against no loss
    sizes: Array  # the share that is lost in the end
    variances: Array


class Explanations:
    """Of one look back. `health` is each rotor's at its start."""

    def __init__(
        self, seen: Unexplained, health: Array, airframe: Airframe, failure_rate: float
    ) -> None:
        plain, self._ages, self._health = seen.evidence, seen.ages, health
        self._step, self._push_sizes = seen.ages.item(0) / len(seen.ages), one_rotor(airframe)
        self._courses = _courses(seen.ages, self._step)
        self._per_loss = -seen.per_health * health[:, None, None]

        # Each view allows for a knock or none. One is likeliest where it seems so at first, or
        # where it does once a loss is taken out.
        self._views, self._fits, knocked = [plain], [self._losses(plain)], [0.0]
        sizes = np.repeat(_KNOCK_SIZE * np.array([1, airframe.angular_scale]), [1, 3])
        knocks = _Knocks(plain, sizes)
        for start in {knocks.likeliest(plain), knocks.likeliest(self._left_by_loss(0))}:
            view, log_ratio = knocks.allowed_for(start)
            self._views.append(view)
            self._fits.append(self._losses(view))
            knocked.append(log_ratio + math.log(_KNOCK_RATE * self._step))
        self._knocked = np.array(knocked)
        priors = self._knocked[:, None, None] + math.log(failure_rate) + self._courses.log_spans
        log_odds = np.array([fits.log_ratios for fits in self._fits]) + priors
        self._total = float(np.logaddexp(_log_sum(log_odds), _log_sum(self._knocked)))
        self._odds = np.exp(log_odds - self._total)  # by view, rotor and course, if nothing pushed

    @property
    def suspicion(self) -> float:
        """The odds that something has lasted."""
        return float(self._odds.sum())

    def sure_failure(self) -> Loss | None:
        courses = self._courses
        lasted = self._odds * (self._ages[courses.onsets] >= _SHORTEST)
        rotor = int(lasted.sum(axis=(0, 2)).argmax())
        if (odds := lasted[:, rotor].sum()) < _SURE:
            return None
        weights, health = lasted[:, rotor] / odds, self._health[rotor]
        lost_by_now = health * courses.shares[:, -1]
        kept = health - np.array([fits.sizes[rotor] for fits in self._fits]) * lost_by_now
        spread = np.array([fits.variances[rotor] for fits in self._fits]) * lost_by_now**2
        mean, under_half = (weights * kept).sum(), ndtr((0.5 - kept) / np.sqrt(spread + 1e-9))
        if mean >= FAILED or (weights * under_half).sum() < _SURE_UNDER_HALF:
            return None

        pushed = _log_sum(self._knocked + [self._pushes(view) for view in self._views])
        view, course = divmod(int(weights.argmax()), len(courses.onsets))
        if odds * math.exp(-np.logaddexp(0.0, pushed - self._total)) < _SURE:
            return None
        if self._pushes(self._left_by_loss(view)) > _MOST_MISFIT:
            return None
        variance = (weights * (spread + (kept - mean) ** 2)).sum()
        return Loss(rotor, max(float(mean), 0.0), float(variance), courses.onsets[course])

    def _losses(self, seen: Evidence) -> _Fits:
        per_loss, shares = self._per_loss, self._courses.shares
        information = np.einsum("rai,aij,raj->rij", per_loss, seen.information, per_loss)
        precision = _squares(shares, information) + _LOST_DEVIATION**-2
        pull = (per_loss * seen.pull).sum(axis=1) @ shares.T + _LOST_MEAN / _LOST_DEVIATION**2
        sizes = np.minimum(pull / precision, _MOST_LOST)
        fit = sizes * (2 * pull - sizes * precision) - (_LOST_MEAN / _LOST_DEVIATION) ** 2
        return _Fits((fit - np.log(precision * _LOST_DEVIATION**2)) / 2, sizes, 1 / precision)

    def _left_by_loss(self, view: int) -> Evidence:
        """What the likeliest does not explain."""
        (information, pull), fits, shares = (
            self._views[view],
            self._fits[view],
            self._courses.shares,
        )
        rotor, course = divmod(int(fits.log_ratios.argmax()), len(shares))
        explained = fits.sizes[rotor, course] * self._per_loss[rotor] * shares[course]
        return Evidence(information, pull - apply(information, explained))

    def _pushes(self, seen: Evidence) -> float:
        """The log odds of a push on any of the axes: one that lasts, or one that is over."""
        ended = _ended(len(self._ages))
        shares, sizes = np.vstack([self._courses.shares, ended]), self._push_sizes[:, None]
        shrink = 1 + sizes**2 * _squares(shares, seen.information)
        each = ((sizes * seen.pull @ shares.T) ** 2 / shrink - np.log(shrink)) / 2
        # Each axis is pushed or not, at even odds.
        log_ratios = (np.maximum(each, 0.0) + np.log((1 + np.exp(-np.abs(each))) / 2)).sum(axis=0)
        span = math.log((_PUSH_STRIDE * self._step) ** 2 / _PUSH_TIME)
        log_spans = np.append(self._courses.log_spans, np.full(len(ended), span))
        return _log_sum(log_ratios + log_spans) + math.log(_PUSH_RATE)


class _Knocks:
    """A knock is any acceleration at all, for a few steps."""

    def __init__(self, seen: Evidence, sizes: Array) -> None:
        self._seen, starts = seen, np.arange(seen.pull.shape[1] - _KNOCK_STEPS + 1)
        self._steps = steps = starts[:, None] + np.arange(_KNOCK_STEPS)
        variances = sizes[:, None, None, None] ** 2
        blocks = seen.information[:, steps[:, :, None], steps[:, None]]
        shrink = np.eye(_KNOCK_STEPS) + variances * blocks
        self._spread, self._cost = variances * np.linalg.inv(shrink), np.log(np.linalg.det(shrink))

    def likeliest(self, seen: Evidence) -> int:
        return int(self._log_ratios(seen.pull).argmax())

    def allowed_for(self, start: int) -> tuple[Evidence, float]:
        """What a knock from that step on leaves, and the log of its own likelihood ratio."""
        (information, pull), during = self._seen, slice(start, start + _KNOCK_STEPS)
        gain = information[:, :, during] @ self._spread[:, start]
        rest = information - gain @ transposed(information[:, :, during])
        left = Evidence(rest, pull - apply(gain, pull[:, during]))
        return left, self._log_ratios(pull).item(start)

    def _log_ratios(self, pull: Array) -> Array:
        own = pull[:, self._steps]
        each = np.einsum("asi,asij,asj->as", own, self._spread, own) - self._cost
        return np.asarray(each.sum(axis=0) / 2)


def _courses(ages: Array, step: float) -> _Courses:
    tried = [(fade, n, i) for fade, n in _FADES for i in range(len(ages) - 1, -1, -n)]
    fades, strides, onsets = map(list, zip(*tried, strict=True))
    since = np.maximum(ages[onsets, None] - (ages + np.append(ages[1:], 0.0)) / 2, 0.0)
    spans = np.multiply(strides, step / len(_FADES))
    return _Courses(-np.expm1(-since / np.array(fades)[:, None]), onsets, np.log(spans))


@lru_cache(maxsize=8)
def _ended(steps: int) -> Array:
    """The course of each push that ended in the later half. A loss does not resemble the rest."""
    ends, every = range(steps - 1, steps // 2, -_PUSH_STRIDE), np.arange(steps)
    spans = [(start, end) for end in ends for start in range(end - 2, 0, -_PUSH_STRIDE)]
    return np.array([(start <= every) & (every < end) for start, end in spans], float)


def _squares(shares: Array, information: Array) -> Array:
    """c' M c, for each matrix and each course."""
    return np.asarray(np.einsum("mci,ci->mc", shares @ information, shares))


def _log_sum(logs: Array) -> float:
    most = logs.max()
    return float(most + math.log(np.exp(logs - most).sum()))
