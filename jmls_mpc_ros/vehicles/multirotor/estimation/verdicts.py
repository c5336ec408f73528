"""From the hypotheses to two speeds: the quick belief, and the confirmed health and mode."""

from collections import deque

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.diagnosis import RotorDiagnosis

_PROOF_TIME, _KNOCK_TIME = 0.15, 0.1  # s for which a suspect must lead, and a knock may make it
_SURE, _SURE_ENOUGH, _LONG_LEAD = 0.99, 0.95, 0.22  # the second, after that many s in the lead
# The unexplained climb that holds a proof back, in deviations per s of lead; a sample's most; s.
_SPARE_LIFT, _MOST_SURPRISE, _LIFT_TIME = 3.0, 2.5, 0.1
_LEAST_CHANGE = 0.1  # of health
_FADING_TIME = 1.0  # s after a proven change in which more of it needs only even odds
_STEADYING = 0.065  # s that a change of health must last to be reported
# A change that is just seen may have begun late in its step: this much more of it, for so many s.
_ANTICIPATION, _JUST_SEEN = 0.25, 0.03
_BACKED, _PATIENCE = 0.88, 1  # the belief in the leader of a tie, after so many samples of it
_CHANGE_OF_MIND = 2.5  # times as likely as that one
_SPENT, _REVIVED = 0.125, 0.3  # a health under the first reads as 0 until it passes the second
_RESOLUTION = 0.015  # a smaller change of health is not reported
_NEGLIGIBLE = 1e-5


class Verdicts:
    """`odds` and `kept` are per rotor: the odds that it is changing, and its health if so."""

    def __init__(self, effectiveness: Array, initial_belief: Array) -> None:
        self._modes = len(effectiveness)
        self._diagnosis, self._standing = RotorDiagnosis(effectiveness, initial_belief), 0
        self._suspect, self._led_for, self._fading_for = 0, 0.0, 0.0
        self._believed, self._ties, self._spare_lift = 0, 0, 0.0
        self._backed: int | None = None
        self._recent: deque[tuple[list[float], list[float]]] = deque()  # health, and kept
        self._health = [1.0] * effectiveness.shape[1]

    @property
    def may_pass(self) -> bool:
        return self._led_for < _KNOCK_TIME

    def feel_lift(self, surprise: float, dt: float) -> None:
        """Takes the climb's innovation, in deviations. A push may turn it, yet cost no lift."""
        surprise = min(max(surprise, -_MOST_SURPRISE), _MOST_SURPRISE)
        self._spare_lift += (surprise - self._spare_lift) * min(dt / _LIFT_TIME, 0.5)

    def proven(
        self, odds: list[float], kept: list[float], dt: float, at_once: bool = False
    ) -> int | None:
        """The rotor whose change has now lasted long enough to be taken for a fact.

        A `dt` of 0 is a sample that tells nothing of the rotors. The proof then starts again.
        """
        most = max(odds)
        if most > 0.5 and odds[self._suspect] != most:
            self._led_for *= self._backed is not None  # in a tie, either has led
            self._suspect, self._fading_for = odds.index(most), 0.0
        rotor, self._fading_for = self._suspect, self._fading_for - dt
        own, changed = odds[rotor], abs(kept[rotor] - self._health[rotor]) > _LEAST_CHANGE
        if self._fading_for > 0:
            sure = own > 0.5
        else:
            leads = changed and (own > 0.5 or self._backed is not None)
            led_for = max(self._led_for + (dt if leads else -dt), 0.0)
            self._led_for = led_for if own > 1 - _SURE and (dt or at_once) else 0.0
            needed = _SURE if self._led_for < _LONG_LEAD else _SURE_ENOUGH
            lasted = self._led_for >= _PROOF_TIME and self._spare_lift < _SPARE_LIFT * self._led_for
            sure = own > needed and (lasted or at_once)
        if sure and changed:
            self._fading_for = _FADING_TIME
        elif 0 < self._fading_for <= dt:
            self._led_for = 0.0
        return rotor if sure else None

    def adopt(self, rotor: int) -> None:
        """What was suspected of it lately has been its health."""
        for health, kept in self._recent:
            health[rotor] = kept[rotor]

    def belief(self, odds: list[float], kept: list[float], health: list[float]) -> Array:
        diagnosis, belief = self._diagnosis, [0.0] * self._modes
        self._standing = standing = diagnosis.mode_for(health, self._standing)
        belief[standing], ahead = 1.0, _ANTICIPATION * (self._led_for < _JUST_SEEN)
        for rotor, chance in enumerate(self._decided(odds)):
            if chance > _NEGLIGIBLE:
                changed = health.copy()
                changed[rotor] = kept[rotor] + ahead * (kept[rotor] - health[rotor])
                belief[standing] -= chance
                belief[diagnosis.mode_for(changed, standing or self._believed)] += chance
        belief[standing] = max(belief[standing], 0.0)
        self._believed = belief.index(max(belief))
        return np.array(belief)

    def _decided(self, odds: list[float]) -> list[float]:
        """Two suspects that are driven alike look alike, as a coaxial pair does. So one is backed.

        The controller then drives them apart, and the response tells which it was.
        """
        total, most = sum(odds), max(odds)
        self._ties = (self._ties + 1) * (total > _BACKED > most)
        if self._ties <= _PATIENCE:
            self._backed = None
            return odds
        if self._backed is None or most > _CHANGE_OF_MIND * odds[self._backed]:
            self._backed = odds.index(most)
        rest = (total - _BACKED) / (total - odds[self._backed])
        return [_BACKED if i == self._backed else chance * rest for i, chance in enumerate(odds)]

    def confirmed(
        self, belief: Array, kept: list[float], health: list[float], dt: float
    ) -> tuple[int, Array]:
        """The mode and the health. A value moves only as far as all its recent samples agree."""
        recent = self._recent
        recent.append((health, kept))
        while len(recent) > 1 + _STEADYING / max(dt, 1e-3):
            recent.popleft()
        for rotor, (old, new) in enumerate(zip(self._health, health, strict=True)):
            if new < old - _RESOLUTION or old + _RESOLUTION < min(new, 1.0):
                self._health[rotor] = _steadied(old, [each[rotor] for each, _ in recent])
        steady = np.array(self._health)
        return self._diagnosis.observe(belief, steady), steady


def _steadied(old: float, samples: list[float]) -> float:
    """A spent rotor is switched off, and then its estimate only wanders."""
    new = min(max(old, min(samples)), max(samples), 1.0)
    return new if new > (_SPENT if old else _REVIVED) else 0.0
