"""The odds that a rotor has lost thrust of late, with all of that time in view.

Its rival is a push, and either may come with a knock and a change of lift. Each is linear in its
unknown sizes, which have Gaussian priors, so its odds have a closed form. This is the likelihood
ratio test of Willsky and Jones (1976), with the sizes integrated out.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from jmls_mpc_ros.arrays import Array, apply
from jmls_mpc_ros.vehicles.multirotor.estimation.diagnosis import FAILED
from jmls_mpc_ros.vehicles.multirotor.estimation.pushes import (
    Knocks,
    View,
    allowing_for_lift,
    courses_over,
    log_odds_of_a_push,
    log_sum,
    squares,
)
from jmls_mpc_ros.vehicles.multirotor.estimation.residual_window import (
    Evidence,
    Unexplained,
    one_rotor,
)
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe

_LOST_MEAN, _LOST_DEVIATION, _MOST_LOST = 0.85, 0.3, 1.1  # of the rotor's health, in the end
_SHORTEST = 0.2  # s that a loss must have lasted, to be no long knock
# The odds that this rotor has lost thrust, and then that it has under half left.
_SURE, _SURE_UNDER_HALF = 0.98, 0.8
# A milder loss counts if it leaves under this, and has these odds of having lasted so many s.
_WEAKENED, _SURE_SETTLED, _SETTLED = 0.8, 0.9, 0.4
_LIKELY, _ALONE = 0.5, 0.97  # the odds of an only suspect, and its share of all suspicion
_BEFOREHAND = 0.11  # s in view before its loss, which may otherwise be an error of the first model
_NEGLIGIBLE = 1e-3
# The odds that a failure takes a certain other rotor with it. They are set below those of a
# downdraught just then, which looks much like the opposite rotor.
_TOGETHER, _PAIRS_TRIED = 1e-4, 3
_MOST_MISFIT = 3.0  # the log odds of a push, in what a loss leaves
_MOST_LEFT = 2.0  # squared deviations per value, beyond which the model itself is wrong
_TURNED = 12.0  # the log likelihood ratio of the turn alone. A load, too, costs lift
_RECENT = 0.11  # s; a knock since then may be the rotor coming back


class Loss(NamedTuple):
    rotors: list[int]  # one, or two that failed together
    kept: float  # the health of each now
    deviation: float
    onset: int  # the step in which it began


class _Fit(NamedTuple):
    """Of a loss of thrust in one view, by suspect and course."""

    view: View
    log_odds: Array  # but for the loss's own prior
    sizes: Array  # the share that is lost in the end
    variances: Array


class Explanations:
    """Of one look back. `health` is each rotor's at its start.

    `suspicions` are each rotor's odds of a loss, and `failures` those of one that leaves under half
    in the end. They are `trusted` if something explains what was seen.
    """

    def __init__(
        self, seen: Unexplained, health: Array, airframe: Airframe, failure_rate: float
    ) -> None:
        self._ages, self._health, self._push_sizes = seen.ages, health, one_rotor(airframe)
        self._courses = courses = courses_over(seen.ages)
        # A suspect is one rotor or two. The pairs are chosen by how the rotors fit singly.
        self._per_loss = -seen.per_health * health[:, None, None]
        self._suspects = np.vstack([np.eye(len(health)), self._likeliest_pairs(seen.evidence)])
        self._per_loss = np.tensordot(self._suspects, self._per_loss, 1)
        self._fits = fits = self._in_each_view(seen.evidence, airframe.angular_scale)
        rates = failure_rate * _TOGETHER ** (self._suspects.sum(axis=1, keepdims=True) - 1)
        log_odds = np.array([fit.log_odds for fit in fits]) + np.log(rates) + courses.log_spans
        of_views = np.array([fit.view.log_odds for fit in fits])
        total = np.logaddexp(log_sum(log_odds), log_sum(of_views))
        if np.exp(log_odds - total).sum() > _NEGLIGIBLE:  # the pushes cost the most to weigh
            pushed = of_views + [self._pushed(fit.view.evidence) for fit in fits]
            total = np.logaddexp(total, log_sum(pushed))
        odds = np.exp(log_odds - total)  # by view, suspect and course
        ends = np.array([self._hidden_for(fit.view) for fit in fits])[:, None, None]
        self._lasted = odds * (seen.ages[courses.onsets] - ends >= _SHORTEST)
        self.trusted = seen.size - 2 * total < _MOST_LEFT * seen.evidence.pull.size
        self.suspicions: list[float] = (odds.sum(axis=(0, 2)) @ self._suspects).tolist()
        sizes, variances = np.array([(fit.sizes, fit.variances) for fit in fits]).swapaxes(0, 1)
        had = (self._suspects * health).max(axis=1, keepdims=True)
        self._severe = ndtr((0.5 - had * (1 - sizes)) / (had * np.sqrt(variances) + 1e-9))
        self.failures: Array = (odds * self._severe).sum(axis=(0, 2)) @ self._suspects

    def only_suspect(self) -> int | None:
        """The rotor whose failure is likely and has lasted, if no other's comes near."""
        most = max(self.suspicions)
        rotor, alone = self.suspicions.index(most), most > _ALONE * sum(self.suspicions)
        began = self._ages[0] - self._ages[self._courses.onsets] > _BEFOREHAND
        odds = (self._lasted * self._severe)[:, rotor, began].sum()
        return rotor if alone and odds > _LIKELY else None

    def sure_loss(self) -> Loss | None:
        """A failure, or else a rotor that has weakened."""
        courses, fits, lasted = self._courses, self._fits, self._lasted
        suspect = int(lasted.sum(axis=(0, 2)).argmax())
        if not ((odds := lasted[:, suspect].sum()) > _SURE and self.trusted):
            return None
        rotors = np.flatnonzero(self._suspects[suspect]).tolist()
        weights, health = lasted[:, suspect] / odds, self._health[rotors].max()
        lost_by_now = health * courses.shares[:, -1]
        kept = health - np.array([fit.sizes[suspect] for fit in fits]) * lost_by_now
        spread = np.array([fit.variances[suspect] for fit in fits]) * lost_by_now**2
        mean, under_half = (weights * kept).sum(), ndtr((0.5 - kept) / np.sqrt(spread + 1e-9))
        failed = mean < FAILED and (weights * under_half).sum() >= _SURE_UNDER_HALF
        settled = weights[:, self._ages[courses.onsets] > _SETTLED].sum() > _SURE_SETTLED
        if not (failed or (settled and 0.5 < mean < _WEAKENED and len(rotors) == 1)):
            return None
        view, course = divmod(int(weights.argmax()), len(courses.onsets))
        misfit = self._pushed(self._left_by(fits[view])) > _MOST_MISFIT
        if misfit or self._turn_ratio(fits[view], suspect, course) < _TURNED:
            return None
        variance = (weights * (spread + (kept - mean) ** 2)).sum()
        return Loss(rotors, max(float(mean), 0.0), float(np.sqrt(variance)), courses.onsets[course])

    def _hidden_for(self, view: View) -> float:
        """The s at the end in which it does not show that a loss goes on."""
        age = 0.0 if view.knock is None else self._ages.item(view.knock)
        return age * (age < _RECENT)

    def _turn_ratio(self, fit: _Fit, suspect: int, course: int) -> float:
        (information, pull), shares = fit.view.evidence, self._courses.shares[course]
        turn = fit.sizes[suspect, course] * self._per_loss[suspect, 1:] * shares
        return float((turn * (pull[1:] - apply(information[1:], turn) / 2)).sum())

    def _likeliest_pairs(self, seen: Evidence) -> Array:
        """Of two rotors that stop at once, when one alone seems to have. A row has a 1 for each."""
        per_loss, count = self._per_loss, len(self._per_loss)
        onset = self._courses.onsets[self._fit(View(seen, 0.0)).log_odds.max(axis=0).argmax()]
        effects = per_loss * (np.arange(per_loss.shape[2]) >= onset)
        weighed = apply(seen.information, effects)
        together = effects.reshape(count, -1) @ weighed.reshape(count, -1).T
        gains = (effects * seen.pull).sum(axis=(1, 2)) - together.diagonal() / 2
        working = np.flatnonzero(self._health > FAILED)
        pairs = np.array(list(combinations(working, 2)), int).reshape(-1, 2)
        best = np.argsort(together[tuple(pairs.T)] - gains[pairs].sum(axis=1))[:_PAIRS_TRIED]
        return np.asarray(np.eye(count)[pairs[best]].sum(axis=1))

    def _in_each_view(self, plain: Evidence, angular_scale: float) -> list[_Fit]:
        """A knock is likeliest where it seems so at first, or once a loss is taken out."""
        fits = [self._fit(View(plain, 0.0))]
        knocks = Knocks(plain, angular_scale, self._courses.step)
        starts = {knocks.likeliest_start(each.pull) for each in (plain, self._left_by(fits[0]))}
        fits += [self._fit(knocks.allowed_for(start)) for start in sorted(starts)]
        best = max(fits, key=lambda fit: fit.log_odds.max())
        lifted = allowing_for_lift(best.view, self._left_by(best).pull, self._courses)
        return fits if lifted is None else [*fits, self._fit(lifted)]

    def _fit(self, view: View) -> _Fit:
        per_loss, shares, seen = self._per_loss, self._courses.shares, view.evidence
        information = np.einsum("rai,aij,raj->rij", per_loss, seen.information, per_loss)
        precision = squares(shares, information) + _LOST_DEVIATION**-2
        pull = (per_loss * seen.pull).sum(axis=1) @ shares.T + _LOST_MEAN / _LOST_DEVIATION**2
        sizes = np.minimum(pull / precision, _MOST_LOST)
        gain = sizes * (2 * pull - sizes * precision) - (_LOST_MEAN / _LOST_DEVIATION) ** 2
        log_ratios = (gain - np.log(precision * _LOST_DEVIATION**2)) / 2
        return _Fit(view, view.log_odds + log_ratios, sizes, 1 / precision)

    def _left_by(self, fit: _Fit) -> Evidence:
        """What its likeliest loss does not explain."""
        (information, pull), shares = fit.view.evidence, self._courses.shares
        suspect, course = divmod(int(fit.log_odds.argmax()), len(shares))
        explained = fit.sizes[suspect, course] * self._per_loss[suspect] * shares[course]
        return Evidence(information, pull - apply(information, explained))

    def _pushed(self, seen: Evidence) -> float:
        return log_odds_of_a_push(seen, self._courses, self._push_sizes)
