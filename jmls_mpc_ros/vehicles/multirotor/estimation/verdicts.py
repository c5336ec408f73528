"""From the hypotheses to two speeds: the quick belief, and the confirmed health and mode."""

from collections import deque

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.diagnosis import RotorDiagnosis

_SURE, _SURE_ENOUGH = 0.99, 0.95  # the second, once a suspect has led for twice as long as it must
_PROOF_TIME = 0.15  # s for which a suspect must lead; a knock is over sooner
_STEADYING = 0.05  # s that a change of health must last to be reported
# A change that is just seen may have begun late in its step: this much more of it, for so many s.
_ANTICIPATION, _JUST_SEEN = 0.25, 0.03
_NEGLIGIBLE = 1e-5


class Verdicts:
    """`odds` and `kept` are per rotor: the odds that it is changing, and its health if so."""

    def __init__(self, effectiveness: Array, initial_belief: Array) -> None:
        self._modes = len(effectiveness)
        self._diagnosis, self._standing = RotorDiagnosis(effectiveness, initial_belief), 0
        self._suspect, self._led_for, self._believed = 0, 0.0, 0
        self._recent: deque[list[float]] = deque()
        self._health = [1.0] * effectiveness.shape[1]

    def proven(self, odds: list[float], dt: float, at_once: bool = False) -> int | None:
        """The rotor whose change has now lasted long enough to be taken for a fact."""
        most = max(odds)
        if most > 0.5 and odds[self._suspect] != most:
            self._suspect, self._led_for = odds.index(most), 0.0
        own = odds[self._suspect]
        self._led_for = self._led_for + dt if own > 0.5 else self._led_for * (own > 1 - _SURE)
        sure = own > (_SURE if self._led_for < 2 * _PROOF_TIME else _SURE_ENOUGH)
        return self._suspect if sure and (self._led_for >= _PROOF_TIME or at_once) else None

    def belief(self, odds: list[float], kept: list[float], health: list[float]) -> Array:
        diagnosis, belief = self._diagnosis, [0.0] * self._modes
        self._standing = standing = diagnosis.mode_for(health, self._standing)
        belief[standing], ahead = 1.0, _ANTICIPATION * (self._led_for < _JUST_SEEN)
        for rotor, chance in enumerate(odds):
            if chance > _NEGLIGIBLE:
                changed = health.copy()
                changed[rotor] = kept[rotor] + ahead * (kept[rotor] - health[rotor])
                belief[standing] -= chance
                belief[diagnosis.mode_for(changed, standing or self._believed)] += chance
        belief[standing] = max(belief[standing], 0.0)
        self._believed = belief.index(max(belief))
        return np.array(belief)

    def confirmed(self, belief: Array, health: list[float], dt: float) -> tuple[int, Array]:
        """The mode and the health. A value moves only as far as all its recent samples agree."""
        recent = self._recent
        recent.append(health)
        while len(recent) > 1 + _STEADYING / max(dt, 1e-3):
            recent.popleft()
        self._health = [
            min(max(old, min(samples), 0.0), max(0.0, *samples), 1.0)
            for old, *samples in zip(self._health, *recent, strict=True)
        ]
        steady = np.array(self._health)
        return self._diagnosis.observe(belief, steady), steady
