"""From the hypotheses to two speeds: the quick belief, and the confirmed health and mode."""

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.estimation.confirmed_health import ConfirmedHealth, Reading
from jmls_mpc_ros.vehicles.multirotor.estimation.diagnosis import RotorDiagnosis
from jmls_mpc_ros.vehicles.multirotor.estimation.fault_confirmation import FaultConfirmation

# A change that is just seen may have begun late in its step: this much more of it, for so many s.
_ANTICIPATION, _JUST_SEEN = 0.25, 0.03
_BACKED, _PATIENCE = 0.88, 1  # the belief in the leader of a tie, after so many samples of it
_CHANGE_OF_MIND = 2.5  # times as likely as that one
_SPARED = 0.75  # of health; with less, that one is believed to have failed
_SOUND = 0.9  # of health
_NEGLIGIBLE = 1e-5
# A rotor that is believed lost has a steady command, so no more is learnt of it. After so many s
# with no confirmation, the belief keeps it only if it still reads as failed.
_UNCONFIRMED = 0.5


class FaultDecision:
    """`odds` and `kept` are per rotor: the odds that it is changing, and its health if so."""

    def __init__(self, effectiveness: Array, initial_belief: Array) -> None:
        self._modes = len(effectiveness)
        self._diagnosis, self._standing = RotorDiagnosis(effectiveness, initial_belief), 0
        self.proof, self._believed, self._ties = FaultConfirmation(), 0, 0
        self._backed: int | None = None
        self._unconfirmed_for = 0.0
        self.health = ConfirmedHealth(effectiveness.shape[1])

    @property
    def fading(self) -> bool:
        """Whether a rotor has just failed, and may be losing the rest."""
        return self.proof.fading_for > 0 and self.health.is_failing(self.proof.suspect)

    def proven(self, odds: list[float], kept: list[float], dt: float, at_once: bool) -> int | None:
        tied = self._backed is not None
        return self.proof.weigh(odds, kept, self.health.values, tied, dt, at_once)

    def idle_suspicion(self, odds: list[float], kept: list[float]) -> float:
        """The odds of suspects that would be sound all the same. Those can linger for seconds."""
        suspects = zip(odds, kept, self.health.values, strict=True)
        return sum(chance for chance, *healths in suspects if min(healths) > _SOUND)

    def overrule(self, rotors: list[int], kept: float, failed: bool) -> None:
        """The GLR detector has shown this to be their health, whatever was suspected."""
        self.proof.grant(rotors[0])
        for rotor in rotors:
            self.health.overrule(rotor, kept)
            if failed:
                self.health.vouch_for(rotor)

    def belief(self, odds: list[float], kept: list[float], health: list[float]) -> Array:
        diagnosis, belief = self._diagnosis, [0.0] * self._modes
        held = self._standing if self._unconfirmed_for < _UNCONFIRMED else diagnosis.mode
        self._standing = standing = diagnosis.mode_for(health, held)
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

    def confirmed(
        self, belief: Array, reading: Reading, variances: Array, dt: float
    ) -> tuple[int, Array]:
        """The mode and the health."""
        fresh = self.proof.suspect if self.proof.fading_for > 0 else None
        self.health.update(reading, variances, fresh, dt)
        steady = np.array(self.health.values)
        mode = self._diagnosis.observe(belief, steady)
        self._unconfirmed_for = self._unconfirmed_for + dt if mode != self._standing else 0.0
        return mode, steady
