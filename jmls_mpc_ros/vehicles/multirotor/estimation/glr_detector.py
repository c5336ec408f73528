"""A second opinion on the recent past, whenever the filter is stirred.

The filter merges its hypotheses at each sample. So once a knock has made a fading rotor look like a
shifting load, or a gust has looked like a rotor, it builds on that, and does not go back.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.estimation.diagnosis import FAILED
from jmls_mpc_ros.vehicles.multirotor.estimation.explanations import Explanations, Loss
from jmls_mpc_ros.vehicles.multirotor.estimation.fault_confirmation import NO_OPINION, Opinion
from jmls_mpc_ros.vehicles.multirotor.estimation.layout import HEALTH, KEPT
from jmls_mpc_ros.vehicles.multirotor.estimation.prediction import Noise, Prediction
from jmls_mpc_ros.vehicles.multirotor.estimation.residual_window import (
    Moment,
    ResidualWindow,
    Step,
    Unexplained,
)
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe
from jmls_mpc_ros.vehicles.rigid_state import RIGID_BODY, YAW_RATE

_STIRRED = 0.3  # the filter's odds that something is going on
# A look costs many updates. So looks begin so many s after the filter is first stirred, just in
# time for its proof, and end so many after it last was.
_FIRST_LOOK, _LAST_LOOK = 0.11, 0.6
_EAGER, _IDLE = 0.015, 0.095  # s to the next look: while a verdict is near, and otherwise
# A rotor is cleared under the first odds of a loss, and suspected over the second of a failure. It
# is merely weak if under the third share of its losses are failures.
_CLEARED, _SUSPECTED, _WEAK = 0.02, 0.2, 0.1
_OPINION_TIME = 0.15  # s for which a look stands
_FEWEST_MOMENTS = 10
_FASTEST_SPIN = 8.0  # rad/s; beyond it, the turns of a step do not add up
_SPENT, _CORRECTION = 0.15, 0.05  # of health: nothing is left to find, and what is worth mending
_MISSED, _VAGUE = 0.15, 0.08  # likewise for a weak rotor, and a deviation that is of no use
_LONG_SEEN = 0.43  # s of a loss, after which noise seldom makes a failure of a weak rotor
_UNNOTICED = 0.2  # s
_JUST_FAILED = 0.38  # of health: the most that caution makes of a loss, so that it is still named


class Finding(NamedTuple):
    """The filter, with these rotors' health, and with nothing learnt since they failed."""

    rotors: list[int]
    state: Array
    covariance: Array
    failed: bool  # surely, and not merely weak


class GlrDetector:
    """A look takes two updates, so that neither is long: one gathers, and the next weighs.

    `opinion` is that of a recent look. Looks need a calm moment in view, so a suspect that stays
    in the lead is cleared for no longer than the look back lasts.
    """

    def __init__(
        self, airframe: Airframe, prediction: Prediction, noise: Noise, failure_rate: float
    ) -> None:
        self._airframe, self._failure_rate = airframe, failure_rate
        self._lookback = ResidualWindow(airframe, prediction, noise)
        self._stirred_at = self._due = self._looked_at = self._mended_at = -math.inf
        self._now = 0.0
        self._gathered: tuple[Unexplained, list[Moment]] | None = None
        self.opinion = NO_OPINION
        self._last_found: list[int] = []

    def forget(self) -> None:
        self._lookback.moments.clear()
        self._stirred_at, self._gathered, self.opinion = -math.inf, None, NO_OPINION
        self._last_found = []

    def review(
        self,
        step: Step,
        state: Array,
        covariance: Array,
        unrest: float,
        calm: bool,
        confirmed: list[float],
    ) -> Finding | None:
        """What has surely lost thrust, where the filter or the `confirmed` health lags behind.

        `unrest` is the filter's odds of anything but a quiet flight. A look may start from a
        moment that is `calm`.
        """
        self._now = now = self._now + step.dt
        moment = Moment(now, step, state, covariance, calm)
        self._lookback.add(moment)
        if unrest > _STIRRED:
            self._due = now + _FIRST_LOOK if now > self._stirred_at + _LAST_LOOK else self._due
            self._stirred_at = now
        if now > self._looked_at + _OPINION_TIME:
            self.opinion = NO_OPINION
        gathered, self._gathered = self._gathered, None
        try:
            if gathered is not None:
                return self._weigh(*gathered, moment, confirmed)
            if self._due <= now <= self._stirred_at + _LAST_LOOK:
                self._gather(moment, confirmed)
        except np.linalg.LinAlgError:
            self.forget()
        return None

    def _gather(self, now: Moment, confirmed: list[float]) -> None:
        moments = self._lookback.usable()
        if len(moments) < _FEWEST_MOMENTS or moments[-1] is not now:
            return
        spent = np.maximum(now.state[HEALTH], confirmed) < _SPENT
        found = (spent & (moments[0].state[HEALTH] > FAILED)).any()
        if not found and abs(now.state.item(YAW_RATE)) < _FASTEST_SPIN:
            self._gathered = self._lookback.unexplained(moments), moments

    def _weigh(
        self, seen: Unexplained, moments: list[Moment], now: Moment, confirmed: list[float]
    ) -> Finding | None:
        before = moments[0].state[HEALTH].clip(0.0, 1.0)
        explanations = Explanations(seen, before, self._airframe, self._failure_rate)
        self.opinion = self._opinion_of(explanations, confirmed)
        named = (np.less(confirmed, FAILED) & (before > FAILED)).any()
        pending = not (named or (now.calm and max(explanations.suspicions) < _CLEARED))
        self._looked_at, self._due = now.time, now.time + (_EAGER if pending else _IDLE)
        loss, earlier = explanations.sure_loss(), self._last_found
        self._last_found = [] if loss is None else loss.rotors
        if loss is None or before[loss.rotors].min() < FAILED:
            return None
        if len(loss.rotors) > 1 and loss.rotors != earlier:  # one rotor and a gust may pass for two
            return None
        if loss.kept > FAILED:
            missed = now.state[HEALTH][loss.rotors[0]] > loss.kept + _MISSED
            mends = missed and loss.deviation < _VAGUE
            return _mended(loss, moments[loss.onset], now, False) if mends else None
        # A rotor that reads as spent is switched off, and a mistake in that is never found.
        most = loss.kept + 2 * loss.deviation
        kept, overrated = min(most, _JUST_FAILED), now.state[HEALTH][loss.rotors].max() - most
        then, named = moments[loss.onset], max(confirmed[rotor] for rotor in loss.rotors) < FAILED
        if named and overrated < _CORRECTION and not self._was_learnt(moments[loss.onset :]):
            return None
        loss, self._mended_at = loss._replace(kept=max(kept, loss.kept)), now.time
        return _mended(loss, then, now, most < FAILED or now.time - then.time > _LONG_SEEN)

    def _was_learnt(self, since: list[Moment]) -> bool:
        """Whether the filter took a loss for quiet flight so long that what it learnt is wrong."""
        unnoticed = sum(b.time - a.time for a, b in pairwise(since) if b.calm)
        return unnoticed > _UNNOTICED and self._mended_at < since[0].time

    def _opinion_of(self, explanations: Explanations, confirmed: list[float]) -> Opinion:
        if not explanations.trusted:
            return NO_OPINION
        odds, failures = np.array(explanations.suspicions), explanations.failures
        # Both tests tell coaxial rotors apart by the same little yaw, which must count only once.
        alone = ~self._airframe.twins.any(axis=1)
        suspected = np.flatnonzero((failures > _SUSPECTED) & np.greater(confirmed, FAILED) & alone)
        cleared = np.flatnonzero(odds < _CLEARED).tolist()
        weak = np.flatnonzero(failures < _WEAK * odds).tolist()
        return Opinion(cleared, weak, tuple(suspected.tolist()), explanations.only_suspect())


def _mended(loss: Loss, then: Moment, now: Moment, failed: bool) -> Finding:
    state, covariance, body = then.state.copy(), then.covariance.copy(), slice(RIGID_BODY)
    lost = [KEPT, *(HEALTH.start + rotor for rotor in loss.rotors)]
    state[body], state[lost] = now.state[body], loss.kept
    covariance[body] = covariance[:, body] = covariance[lost] = covariance[:, lost] = 0.0
    covariance[body, body], covariance[lost, lost] = now.covariance[body, body], loss.deviation**2
    return Finding(loss.rotors, state, covariance, failed)
