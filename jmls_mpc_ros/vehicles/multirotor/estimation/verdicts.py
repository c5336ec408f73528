"""From the hypotheses to two speeds: the quick belief, and the confirmed health and mode."""

from collections import deque

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.diagnosis import FAILED, RotorDiagnosis
from jmls_mpc_ros.vehicles.multirotor.estimation.proof import Proof

# The s that a change of health must last to be reported, and a failed rotor's gain. That one
# seldom recovers, and a knock moves its estimate easily.
_STEADYING, _RECOVERY = 0.065, 0.25
# A change that is just seen may have begun late in its step: this much more of it, for so many s.
_ANTICIPATION, _JUST_SEEN = 0.25, 0.03
_BACKED, _PATIENCE = 0.88, 1  # the belief in the leader of a tie, after so many samples of it
_CHANGE_OF_MIND = 2.5  # times as likely as that one
_SPARED = 0.75  # of health; with less, that one is believed to have failed
_SOUND = 0.9  # of health
# Noise can make a rotor that has just weakened read as failed. So that is confirmed once its
# shortfall adds up to this, in health times s: at once for a dead rotor, and in 0.08 s at 0.35.
_SURE_SHORTFALL, _MOST_SHORTFALL = 0.008, 0.02
_HOLD = 0.4  # s in which a failure stands: a rotor is hard to measure while it is throttled down
_SPENT, _REVIVED = 0.125, 0.3  # a health under the first reads as 0 until it passes the second
# A rotor that is switched off is never measured again. While its health may be over the first of
# these, by one deviation, it reads as the second, and is still driven.
_SURELY_SPENT, _DOUBTED = 0.25, 0.16
# The last of a rotor's thrust is hard to measure. One that has been under the first of these for
# so many s has none. Half that time will do at the end of a fade, which passed through the second.
_RUN_DOWN, _TURNING, _RUN_DOWN_TIME = 0.2, 0.3, 1.0
_RESOLUTION = 0.015  # a smaller change of health is not reported
_NEGLIGIBLE = 1e-5


class Verdicts:
    """`odds` and `kept` are per rotor: the odds that it is changing, and its health if so."""

    def __init__(self, effectiveness: Array, initial_belief: Array) -> None:
        self._modes = len(effectiveness)
        self._diagnosis, self._standing = RotorDiagnosis(effectiveness, initial_belief), 0
        self.proof, self._believed, self._ties = Proof(), 0, 0
        self._backed: int | None = None
        self._failed_for = 0.0
        self._low_for, self._faded = [0.0] * effectiveness.shape[1], set[int]()
        self._recent: deque[tuple[list[float], list[float]]] = deque()  # health, and kept
        self._shortfalls = [0.0] * effectiveness.shape[1]
        self.health = [1.0] * effectiveness.shape[1]  # as confirmed

    @property
    def fading(self) -> bool:
        """Whether a rotor has just failed, and may be losing the rest."""
        rotor = self.proof.suspect
        failing = self.health[rotor] < FAILED or self._shortfalls[rotor] > 0
        return self.proof.fading_for > 0 and failing

    def proven(self, odds: list[float], kept: list[float], dt: float, at_once: bool) -> int | None:
        return self.proof.weigh(odds, kept, self.health, self._backed is not None, dt, at_once)

    def idle_suspicion(self, odds: list[float], kept: list[float]) -> float:
        """The odds of suspects that would be sound all the same. Those can linger for seconds."""
        suspects = zip(odds, kept, self.health, strict=True)
        return sum(chance for chance, *healths in suspects if min(healths) > _SOUND)

    def adopt(self, rotor: int) -> None:
        """What was suspected of it lately has been its health."""
        for health, kept in self._recent:
            health[rotor] = kept[rotor]

    def overrule(self, rotors: list[int], kept: float, failed: bool) -> None:
        """Hindsight has shown this to be their health, whatever was suspected."""
        self.proof.grant(rotors[0])
        for rotor in rotors:
            if failed:
                self.vouch_for(rotor)
            for health, _ in self._recent:
                health[rotor] = kept

    def vouch_for(self, rotor: int) -> None:
        """If it now reads as failed, that needs no more time."""
        self._shortfalls[rotor] = _MOST_SHORTFALL

    def belief(self, odds: list[float], kept: list[float], health: list[float]) -> Array:
        diagnosis, belief = self._diagnosis, [0.0] * self._modes
        self._standing = standing = diagnosis.mode_for(health, self._standing)
        belief[standing], ahead = 1.0, _ANTICIPATION * (self.proof.led_for < _JUST_SEEN)
        for rotor, chance in enumerate(self._decided(odds)):
            if chance > _NEGLIGIBLE:
                changed = health.copy()
                changed[rotor] = kept[rotor] + ahead * (kept[rotor] - health[rotor])
                if rotor == self._backed and kept[rotor] < _SPARED:
                    changed[rotor] = 0.0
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

    def add_shortfalls(self, likely: list[float], dt: float) -> None:
        """Page's cumulative sum of how far each rotor's `likely` health is under a failure's."""
        if min(likely) < FAILED or any(self._shortfalls):
            sums = zip(self._shortfalls, likely, strict=True)
            self._shortfalls = [
                min(max(old + (FAILED - max(health, 0.0)) * dt, 0.0), _MOST_SHORTFALL)
                for old, health in sums
            ]

    def confirmed(
        self, belief: Array, kept: list[float], health: list[float], variances: Array, dt: float
    ) -> tuple[int, Array]:
        """The mode and the health. A value moves only as far as all its recent samples agree."""
        recent = self._recent
        self._failed_for = self._failed_for + dt if min(self.health) < FAILED else 0.0
        recent.append((health, kept))
        while len(recent) > 1 + _RECOVERY / max(dt, 1e-3):
            recent.popleft()
        for rotor, (old, new) in enumerate(zip(self.health, health, strict=True)):
            if new < old - _RESOLUTION or (old < 1 - _RESOLUTION and new > old + _RESOLUTION):
                if old < FAILED < new and self._failed_for < _HOLD:
                    continue
                lasting = _RECOVERY if old < min(new, FAILED) else _STEADYING
                samples = [each[rotor] for each, _ in recent][-1 - int(lasting / max(dt, 1e-3)) :]
                steadied = _steadied(old, samples)
                if old and not steadied and new + variances[rotor] ** 0.5 > _SURELY_SPENT:
                    steadied = _DOUBTED
                if not (steadied < FAILED <= old and self._may_be_weak(rotor)):
                    self.health[rotor] = steadied
                elif steadied > _TURNING:
                    self._faded.add(rotor)
        if self._failed_for:
            self._run_down(dt)
        steady = np.array(self.health)
        return self._diagnosis.observe(belief, steady), steady

    def _may_be_weak(self, rotor: int) -> bool:
        """A slow fade has been measured all along, and needs no wait."""
        just_changed = self.proof.fading_for > 0 and rotor == self.proof.suspect
        return just_changed and self._shortfalls[rotor] < _SURE_SHORTFALL

    def _run_down(self, dt: float) -> None:
        low_for = self._low_for
        for rotor, health in enumerate(self.health):
            if _TURNING < health < FAILED:
                self._faded.add(rotor)
            low_for[rotor] = low_for[rotor] + dt if health < _RUN_DOWN else 0.0
            if low_for[rotor] > _RUN_DOWN_TIME / (2 if rotor in self._faded else 1):
                self.health[rotor] = 0.0


def _steadied(old: float, samples: list[float]) -> float:
    """A spent rotor is switched off, and then its estimate only wanders."""
    new = min(max(old, min(samples)), max(samples), 1.0)
    return new if new > (_SPENT if old else _REVIVED) else 0.0
