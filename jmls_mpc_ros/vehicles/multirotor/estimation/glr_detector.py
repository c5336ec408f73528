"""A second opinion on the recent past, whenever the filter has seen an event.

The filter merges its hypotheses at each sample. So once a knock has made a fading rotor look like a
shifting load, or a gust has looked like a rotor, it builds on that, and does not go back.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.estimation.explanations import Explanations, Loss
from jmls_mpc_ros.vehicles.multirotor.estimation.layout import HEALTH, SUSPECT_HEALTH
from jmls_mpc_ros.vehicles.multirotor.estimation.parameters import DECISION, GLR
from jmls_mpc_ros.vehicles.multirotor.estimation.prediction import Noise, Prediction
from jmls_mpc_ros.vehicles.multirotor.estimation.residual_window import (
    Moment,
    Residuals,
    ResidualWindow,
    Step,
)
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe
from jmls_mpc_ros.vehicles.rigid_state import RIGID_BODY, YAW_RATE


class GlrOpinion(NamedTuple):
    """What a recent test makes of the rotors, short of a finding."""

    cleared: list[int]  # it finds no fault with these, so their confirmation waits
    weak: list[int]  # these keep over half, so a confirmation of less waits
    suspected: tuple[int, ...]  # the filter comes back to these readily
    only_suspect: int | None  # whose confirmation is quicker


NO_OPINION = GlrOpinion([], [], (), None)


class Finding(NamedTuple):
    """The filter, with these rotors' health, and with nothing learnt since they failed."""

    rotors: list[int]
    state: Array
    covariance: Array
    is_sure: bool  # that the health is under half, so that the decision need not wait


class GlrDetector:
    """Runs the generalised likelihood ratio (GLR) test of `Explanations` on a `ResidualWindow`.

    A test takes two updates, so that neither is long: one gathers, and the next weighs. It needs a
    calm moment in the window, so a suspect that stays in the lead is cleared for no longer than the
    window lasts. Its results are evidence for `FaultDecision`.
    """

    def __init__(
        self, airframe: Airframe, prediction: Prediction, noise: Noise, failure_rate: float
    ) -> None:
        self._airframe = airframe
        self._failure_rate = failure_rate
        self._window = ResidualWindow(airframe, prediction, noise)
        self._event_at = self._due = self._tested_at = self._corrected_at = -math.inf
        self._now = 0.0
        self._gathered: tuple[Residuals, list[Moment]] | None = None
        self.opinion = NO_OPINION
        self._last_found: list[int] = []

    def forget(self) -> None:
        self._window.moments.clear()
        self._event_at = -math.inf
        self._gathered = None
        self.opinion = NO_OPINION
        self._last_found = []

    def update(
        self,
        step: Step,
        state: Array,
        covariance: Array,
        event_probability: float,
        calm: bool,
        confirmed: list[float],
    ) -> Finding | None:
        """What has surely lost thrust, where the filter or the `confirmed` health lags behind.

        A test may start from a moment that is `calm`.
        """
        self._now = now = self._now + step.dt
        moment = Moment(now, step, state, covariance, calm)
        self._window.add(moment)
        if event_probability > GLR.event_probability:
            if now > self._event_at + GLR.last_test:
                self._due = now + GLR.first_test
            self._event_at = now
        if now > self._tested_at + GLR.opinion_time:
            self.opinion = NO_OPINION
        gathered, self._gathered = self._gathered, None
        try:
            if gathered is not None:
                return self._weigh(*gathered, moment, confirmed)
            if self._due <= now <= self._event_at + GLR.last_test:
                self._gather(moment, confirmed)
        except np.linalg.LinAlgError:
            self.forget()
        return None

    def _gather(self, now: Moment, confirmed: list[float]) -> None:
        moments = self._window.usable()
        if len(moments) < GLR.min_samples or moments[-1] is not now:
            return
        spent = np.maximum(now.state[HEALTH], confirmed) < GLR.spent_health
        found = (spent & (moments[0].state[HEALTH] > DECISION.failed_health)).any()
        if not found and abs(now.state.item(YAW_RATE)) < GLR.max_spin:
            self._gathered = self._window.residuals(moments), moments

    def _weigh(
        self, residuals: Residuals, moments: list[Moment], now: Moment, confirmed: list[float]
    ) -> Finding | None:
        before = moments[0].state[HEALTH].clip(0.0, 1.0)
        explanations = Explanations(residuals, before, self._airframe, self._failure_rate)
        self.opinion = self._opinion_of(explanations, confirmed)
        named = (
            np.less(confirmed, DECISION.failed_health) & (before > DECISION.failed_health)
        ).any()
        pending = not (named or (now.calm and max(explanations.losses) < GLR.cleared_probability))
        self._tested_at = now.time
        self._due = now.time + (GLR.short_interval if pending else GLR.long_interval)
        loss, earlier = explanations.sure_loss(), self._last_found
        self._last_found = [] if loss is None else loss.rotors
        if loss is None or before[loss.rotors].min() < DECISION.failed_health:
            return None
        if len(loss.rotors) > 1 and loss.rotors != earlier:  # one rotor and a gust may pass for two
            return None
        if loss.health > DECISION.failed_health:
            missed = now.state[HEALTH][loss.rotors[0]] > loss.health + GLR.min_weak_correction
            corrects = missed and loss.deviation < GLR.max_weak_deviation
            return _corrected(loss, moments[loss.onset], now, False) if corrects else None
        most = loss.health + GLR.caution * loss.deviation
        overrated = now.state[HEALTH][loss.rotors].max() - most
        named = max(confirmed[rotor] for rotor in loss.rotors) < DECISION.failed_health
        if named and overrated < GLR.min_correction and not self._was_learnt(moments[loss.onset :]):
            return None
        self._corrected_at = now.time
        then = moments[loss.onset]
        is_sure = most < DECISION.failed_health or now.time - then.time > GLR.sure_time
        cautious = max(min(most, GLR.max_cautious_health), loss.health)
        return _corrected(loss._replace(health=cautious), then, now, is_sure)

    def _was_learnt(self, since: list[Moment]) -> bool:
        """Whether the filter took a loss for quiet flight so long that what it learnt is wrong."""
        unnoticed = sum(b.time - a.time for a, b in pairwise(since) if b.calm)
        return unnoticed > GLR.unnoticed_time and self._corrected_at < since[0].time

    def _opinion_of(self, explanations: Explanations, confirmed: list[float]) -> GlrOpinion:
        if not explanations.trusted:
            return NO_OPINION
        losses, failures = np.array(explanations.losses), explanations.failures
        # Both tests tell coaxial rotors apart by the same little yaw, which must count only once.
        alone = ~self._airframe.twins.any(axis=1)
        working = np.greater(confirmed, DECISION.failed_health)
        suspected = np.flatnonzero((failures > GLR.suspect_probability) & working & alone)
        cleared = np.flatnonzero(losses < GLR.cleared_probability).tolist()
        weak = np.flatnonzero(failures < GLR.weak_share * losses).tolist()
        return GlrOpinion(cleared, weak, tuple(suspected.tolist()), explanations.only_suspect())


def _corrected(loss: Loss, then: Moment, now: Moment, is_sure: bool) -> Finding:
    state, covariance = then.state.copy(), then.covariance.copy()
    body = slice(RIGID_BODY)
    lost = [SUSPECT_HEALTH, *(HEALTH.start + rotor for rotor in loss.rotors)]
    state[body] = now.state[body]
    state[lost] = loss.health
    covariance[body] = covariance[:, body] = covariance[lost] = covariance[:, lost] = 0.0
    covariance[body, body] = now.covariance[body, body]
    covariance[lost, lost] = loss.deviation**2
    return Finding(loss.rotors, state, covariance, is_sure)
