"""The probability that a rotor has lost thrust of late, with all of that time in view.

Its rival is a push, and either may come with a knock and a change of lift. This is the likelihood
ratio test of Willsky and Jones (1976), with the unknown sizes integrated out.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from jmls_mpc_ros.arrays import Array, apply
from jmls_mpc_ros.vehicles.multirotor.estimation.parameters import DECISION, EXPLANATION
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
    Residuals,
    one_rotor,
)
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe


class Loss(NamedTuple):
    """A loss of thrust that the test is sure of."""

    rotors: list[int]  # one, or two that failed together
    health: float  # of each, now
    deviation: float
    onset: int  # the step in which it began


class _Fit(NamedTuple):
    """Of a loss of thrust in one view, by suspect and course."""

    view: View
    log_odds: Array  # but for the loss's own prior
    sizes: Array  # the share that is lost in the end
    variances: Array


class Explanations:
    """Weighs every explanation of one window's residuals. `health` is each rotor's at its start.

    A loss of size s, with the prior N(m, d^2), adds s e to the residuals r, of information matrix
    W. Its signature e depends on the rotor, the onset and the fade. Against no event, it has

        log likelihood ratio = (q^2 / P - m^2 / d^2 - log(P d^2)) / 2
        P = e' W e + 1 / d^2,    q = e' W r + m / d^2,    and the likeliest s is q / P

    `losses` is each rotor's probability of a loss, and `failures` that of one that leaves under
    half in the end. They are `trusted` if something explains the residuals.
    """

    def __init__(
        self, residuals: Residuals, health: Array, airframe: Airframe, failure_rate: float
    ) -> None:
        self._ages = residuals.ages
        self._health = health
        self._push_sizes = one_rotor(airframe)
        self._courses = courses = courses_over(residuals.ages)
        # A suspect is one rotor or two. The pairs are chosen by how the rotors fit singly.
        self._per_loss = -residuals.per_health * health[:, None, None]
        self._suspects = np.vstack([np.eye(len(health)), self._likeliest_pairs(residuals.evidence)])
        self._per_loss = np.tensordot(self._suspects, self._per_loss, 1)
        self._fits = fits = self._in_each_view(residuals.evidence, airframe.angular_scale)
        partners = self._suspects.sum(axis=1, keepdims=True) - 1
        rates = failure_rate * EXPLANATION.pair_probability**partners
        log_odds = np.array([fit.log_odds for fit in fits]) + np.log(rates) + courses.log_spans
        of_views = np.array([fit.view.log_odds for fit in fits])
        total = np.logaddexp(log_sum(log_odds), log_sum(of_views))
        if np.exp(log_odds - total).sum() > EXPLANATION.negligible_probability:
            pushed = of_views + [self._pushed(fit.view.evidence) for fit in fits]
            total = np.logaddexp(total, log_sum(pushed))
        probabilities = np.exp(log_odds - total)  # by view, suspect and course
        ends = np.array([self._hidden_for(fit.view) for fit in fits])[:, None, None]
        durations = residuals.ages[courses.onsets] - ends
        self._lasted = probabilities * (durations >= EXPLANATION.min_duration)
        unexplained = residuals.size - 2 * total
        self.trusted = unexplained < EXPLANATION.max_residual * residuals.evidence.score.size
        self.losses: list[float] = (probabilities.sum(axis=(0, 2)) @ self._suspects).tolist()
        sizes, variances = np.array([(fit.sizes, fit.variances) for fit in fits]).swapaxes(0, 1)
        had = (self._suspects * health).max(axis=1, keepdims=True)
        margins = DECISION.half_health - had * (1 - sizes)
        self._severe = ndtr(margins / (had * np.sqrt(variances) + 1e-9))
        self.failures: Array = (probabilities * self._severe).sum(axis=(0, 2)) @ self._suspects

    def only_suspect(self) -> int | None:
        """The rotor whose failure is likely and has lasted, if no other's comes near."""
        most = max(self.losses)
        rotor = self.losses.index(most)
        alone = most > EXPLANATION.suspect_share * sum(self.losses)
        began = self._ages[0] - self._ages[self._courses.onsets] > EXPLANATION.time_before
        probability = (self._lasted * self._severe)[:, rotor, began].sum()
        return rotor if alone and probability > EXPLANATION.suspect_probability else None

    def sure_loss(self) -> Loss | None:
        """A failure, or else a rotor that has weakened."""
        courses, fits, lasted = self._courses, self._fits, self._lasted
        suspect = int(lasted.sum(axis=(0, 2)).argmax())
        probability = lasted[:, suspect].sum()
        if not (probability > EXPLANATION.sure_probability and self.trusted):
            return None
        rotors = np.flatnonzero(self._suspects[suspect]).tolist()
        weights = lasted[:, suspect] / probability
        health = self._health[rotors].max()
        lost_by_now = health * courses.shares[:, -1]
        left = health - np.array([fit.sizes[suspect] for fit in fits]) * lost_by_now
        spread = np.array([fit.variances[suspect] for fit in fits]) * lost_by_now**2
        mean = (weights * left).sum()
        under_half = (weights * ndtr((DECISION.half_health - left) / np.sqrt(spread + 1e-9))).sum()
        severe = mean < DECISION.failed_health and under_half >= EXPLANATION.failure_probability
        is_old = self._ages[courses.onsets] > EXPLANATION.settled_time
        settled = weights[:, is_old].sum() > EXPLANATION.settled_probability
        mild = DECISION.half_health < mean < EXPLANATION.weak_health and len(rotors) == 1
        if not (severe or (settled and mild)):
            return None
        view, course = divmod(int(weights.argmax()), len(courses.onsets))
        misfit = self._pushed(self._left_by(fits[view])) > EXPLANATION.max_misfit
        if misfit or self._turn_ratio(fits[view], suspect, course) < EXPLANATION.min_turn_ratio:
            return None
        variance = (weights * (spread + (left - mean) ** 2)).sum()
        return Loss(rotors, max(float(mean), 0.0), float(np.sqrt(variance)), courses.onsets[course])

    def _hidden_for(self, view: View) -> float:
        """The s at the end in which it does not show that a loss goes on."""
        age = 0.0 if view.knock is None else self._ages.item(view.knock)
        return age if age < EXPLANATION.recent_knock else 0.0

    def _turn_ratio(self, fit: _Fit, suspect: int, course: int) -> float:
        (information, score), shares = fit.view.evidence, self._courses.shares[course]
        turn = fit.sizes[suspect, course] * self._per_loss[suspect, 1:] * shares
        return float((turn * (score[1:] - apply(information[1:], turn) / 2)).sum())

    def _likeliest_pairs(self, evidence: Evidence) -> Array:
        """Of two rotors that stop at once, when one alone seems to have. A row has a 1 for each."""
        per_loss, count = self._per_loss, len(self._per_loss)
        onset = self._courses.onsets[self._fit(View(evidence, 0.0)).log_odds.max(axis=0).argmax()]
        effects = per_loss * (np.arange(per_loss.shape[2]) >= onset)
        weighed = apply(evidence.information, effects)
        together = effects.reshape(count, -1) @ weighed.reshape(count, -1).T
        gains = (effects * evidence.score).sum(axis=(1, 2)) - together.diagonal() / 2
        working = np.flatnonzero(self._health > DECISION.failed_health)
        pairs = np.array(list(combinations(working, 2)), int).reshape(-1, 2)
        costs = together[tuple(pairs.T)] - gains[pairs].sum(axis=1)
        best = np.argsort(costs)[: EXPLANATION.pairs_tried]
        return np.asarray(np.eye(count)[pairs[best]].sum(axis=1))

    def _in_each_view(self, plain: Evidence, angular_scale: float) -> list[_Fit]:
        """A knock is likeliest where it seems so at first, or once a loss is taken out."""
        fits = [self._fit(View(plain, 0.0))]
        knocks = Knocks(plain, angular_scale, self._courses.step)
        starts = {knocks.likeliest_start(each.score) for each in (plain, self._left_by(fits[0]))}
        fits += [self._fit(knocks.allowed_for(start)) for start in sorted(starts)]
        best = max(fits, key=lambda fit: fit.log_odds.max())
        lifted = allowing_for_lift(best.view, self._left_by(best).score, self._courses)
        return fits if lifted is None else [*fits, self._fit(lifted)]

    def _fit(self, view: View) -> _Fit:
        per_loss, shares, evidence = self._per_loss, self._courses.shares, view.evidence
        information = np.einsum("rai,aij,raj->rij", per_loss, evidence.information, per_loss)
        mean, deviation = EXPLANATION.loss_mean, EXPLANATION.loss_deviation
        precision = squares(shares, information) + deviation**-2
        score = (per_loss * evidence.score).sum(axis=1) @ shares.T + mean / deviation**2
        sizes = np.minimum(score / precision, EXPLANATION.max_loss)
        gain = sizes * (2 * score - sizes * precision) - (mean / deviation) ** 2
        log_ratios = (gain - np.log(precision * deviation**2)) / 2
        return _Fit(view, view.log_odds + log_ratios, sizes, 1 / precision)

    def _left_by(self, fit: _Fit) -> Evidence:
        """What its likeliest loss does not explain."""
        (information, score), shares = fit.view.evidence, self._courses.shares
        suspect, course = divmod(int(fit.log_odds.argmax()), len(shares))
        explained = fit.sizes[suspect, course] * self._per_loss[suspect] * shares[course]
        return Evidence(information, score - apply(information, explained))

    def _pushed(self, evidence: Evidence) -> float:
        return log_odds_of_a_push(evidence, self._courses, self._push_sizes)
