"""The only place that says that a rotor has failed.

    the IMM's suspects --+--> belief: at once, for control
                         +--> FaultConfirmation --> ConfirmedHealth --> RotorDiagnosis --> mode
    the GLR detector --------------^---------------------^

The filter and the GLR detector only give evidence. `FaultConfirmation` says when a suspect's change
has lasted, and `ConfirmedHealth` takes the noise out of the health. Both serve only this module.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.detection import DETECTION_BELIEF, Diagnosis
from jmls_mpc_ros.vehicles.multirotor.estimation.confirmed_health import ConfirmedHealth, Reading
from jmls_mpc_ros.vehicles.multirotor.estimation.fault_confirmation import FaultConfirmation
from jmls_mpc_ros.vehicles.multirotor.estimation.glr_detector import NO_OPINION
from jmls_mpc_ros.vehicles.multirotor.estimation.parameters import CONFIRMATION, DECISION


class Suspects(NamedTuple):
    """The IMM's hypotheses that one rotor is changing, by rotor."""

    probabilities: list[float]
    health: list[float]  # of that rotor, if it is


class Decision(NamedTuple):
    """The answer at two speeds: the first two values are quick, and the others confirmed."""

    belief: Array  # the probability of each of the scenario's modes
    expected_health: Array  # of each rotor, over the hypotheses
    mode: int
    health: Array


class FaultDecision:
    """Turns the filter's hypotheses into a belief, a confirmed health and a confirmed mode.

    With p_j the probability that rotor j is changing, s_j its health if so, and h the health that
    the filter has learnt, the belief gives p_j to the mode of h with s_j in place of h_j, and the
    rest to the mode of h. The confirmed mode is that of the confirmed health.

    In each update, the tracker asks for the `changed_rotor`, restarts its filter on that or on the
    GLR detector's finding, says so by `accept_change` or `accept_finding`, and calls `decide`.
    """

    def __init__(self, effectiveness: Array, initial_belief: Array) -> None:
        self._mode_count, rotor_count = effectiveness.shape
        self._confirmation = FaultConfirmation()
        self._confirmed = ConfirmedHealth(rotor_count)
        self._diagnosis = RotorDiagnosis(effectiveness, initial_belief)
        self.health = self._confirmed.values  # by rotor; kept up to date in place
        self.glr_opinion = NO_OPINION
        self._learnt_mode = 0  # that of h
        self._believed_mode = 0
        self._unconfirmed_for = 0.0  # s for which the mode of h has not been the confirmed one
        self._tied_samples = 0
        self._backed: int | None = None  # the rotor that the belief backs in a tie

    @property
    def is_fading(self) -> bool:
        """Whether a rotor has just failed, and may be losing the rest."""
        confirmation = self._confirmation
        return confirmation.fading_for > 0 and self._confirmed.is_failing(confirmation.suspect)

    @property
    def may_be_a_knock(self) -> bool:
        """Whether no suspect has yet led for longer than a knock could make it."""
        return self._confirmation.lead < CONFIRMATION.knock_lead

    def harmless_probability(self, suspects: Suspects) -> float:
        """That of the suspects that would be sound all the same."""
        each = zip(*suspects, self.health, strict=True)
        return sum(p for p, *healths in each if min(healths) > DECISION.sound_health)

    def observe_climb(self, innovation: float, dt: float) -> None:
        """Takes the climb's innovation, in deviations."""
        self._confirmation.observe_climb(innovation, dt)

    def observe_delay(self, delay: float, dt: float) -> None:
        """Takes the delay that the filter has learnt, s."""
        self._confirmation.observe_delay(delay, dt)

    def changed_rotor(self, suspects: Suspects, dt: float, at_once: bool) -> int | None:
        """The suspect whose change is now confirmed. `at_once` waives the time that it takes."""
        tied = self._backed is not None
        return self._confirmation.update(
            *suspects, self.health, self.glr_opinion, tied, dt, at_once
        )

    def accept_change(self, rotor: int, health: float, at_once: bool) -> None:
        """The filter has taken this for the health of the `changed_rotor`."""
        self._confirmed.adopt(rotor, health)
        if at_once:
            self._confirmed.skip_wait(rotor)

    def accept_finding(self, rotors: list[int], health: float, is_sure: bool) -> None:
        """The GLR detector has shown this to be their health, whatever was suspected."""
        self._confirmation.grant(rotors[0])
        for rotor in rotors:
            self._confirmed.overrule(rotor, health)
            if is_sure:
                self._confirmed.skip_wait(rotor)

    def decide(
        self, health: list[float], variances: Array, suspects: Suspects, dt: float
    ) -> Decision:
        """`health` is h, with those `variances`."""
        confirmation, confirmed = self._confirmation, self._confirmed
        belief = self._belief(health, suspects)
        expected = [h + p * (s - h) for h, p, s in zip(health, *suspects, strict=True)]
        confirmed.add_shortfalls(expected, dt)
        just_changed = confirmation.suspect if confirmation.fading_for > 0 else None
        confirmed.update(Reading(health, *suspects), variances, just_changed, dt)
        confirmed_health = np.array(self.health)
        mode = self._diagnosis.observe(belief, confirmed_health)
        self._unconfirmed_for = self._unconfirmed_for + dt if mode != self._learnt_mode else 0.0
        return Decision(belief, np.array(expected), mode, confirmed_health)

    def _belief(self, health: list[float], suspects: Suspects) -> Array:
        diagnosis = self._diagnosis
        has_lapsed = self._unconfirmed_for >= DECISION.unconfirmed_time
        named = diagnosis.mode if has_lapsed else self._learnt_mode
        self._learnt_mode = learnt = diagnosis.mode_for(health, named)
        just_seen = self._confirmation.lead < DECISION.anticipation_time
        anticipation = DECISION.anticipation if just_seen else 0.0
        negligible = DECISION.negligible_probability
        belief = [0.0] * self._mode_count
        belief[learnt] = 1.0
        for rotor, probability in enumerate(self._break_tie(suspects.probabilities)):
            if probability > negligible:
                changed, suspected = health.copy(), suspects.health[rotor]
                changed[rotor] = suspected + anticipation * (suspected - health[rotor])
                if rotor == self._backed and suspected < DECISION.tie_failed_health:
                    changed[rotor] = 0.0
                belief[learnt] -= probability
                belief[diagnosis.mode_for(changed, learnt or self._believed_mode)] += probability
        belief[learnt] = max(belief[learnt], 0.0)
        self._believed_mode = belief.index(max(belief))
        return np.array(belief)

    def _break_tie(self, probabilities: list[float]) -> list[float]:
        """Two suspects that are driven alike look alike, as a coaxial pair does. So one is backed.

        The controller then drives them apart, and the response tells which it was.
        """
        total, most, backing = sum(probabilities), max(probabilities), DECISION.tie_belief
        self._tied_samples = self._tied_samples + 1 if total > backing > most else 0
        if self._tied_samples <= DECISION.tie_samples:
            self._backed = None
            return probabilities
        if self._backed is None or most > DECISION.tie_reversal * probabilities[self._backed]:
            self._backed = probabilities.index(most)
        rest = (total - backing) / (total - probabilities[self._backed])
        return [backing if i == self._backed else p * rest for i, p in enumerate(probabilities)]


class RotorDiagnosis(Diagnosis):
    """Names the mode that the rotors' health amounts to.

    A rotor is in the mode whose share of thrust is nearest its health, with hysteresis. For a mode
    with no thrust, it is named under `failed_health`, and withdrawn over 0.7. The first rotor that
    is named stays so. A failure in the initial belief is only presumed, until the health or the
    belief has spoken.
    """

    def __init__(self, effectiveness: Array, initial_belief: Array) -> None:
        super().__init__(initial_belief)
        self._presumed = self.mode != 0
        self._rotor_of: list[int] = effectiveness.argmin(axis=1).tolist()
        self._share_of: list[float] = effectiveness.min(axis=1).tolist()
        self._thresholds = [_thresholds(shares) for shares in effectiveness.T]
        self._surely_sound = max((own[0][0] for own in self._thresholds if own), default=0.0)

    def observe(self, belief: Array, health: Array | None) -> int:
        if health is None:
            return super().observe(belief, health)
        named = self.mode_for(health.tolist(), 0 if self._presumed else self.mode)
        if named or not self._presumed or belief[0] > DETECTION_BELIEF:
            self.mode = named
            self._presumed = False
        return self.mode

    def mode_for(self, health: list[float], named: int) -> int:
        """The mode of that health, if the mode so far was `named`."""
        if named and (still := self._mode_of(self._rotor_of[named], health, named)):
            return still
        if min(health) > self._surely_sound:
            return 0
        weakest_first = sorted(range(len(health)), key=health.__getitem__)
        return next(filter(None, (self._mode_of(rotor, health, 0) for rotor in weakest_first)), 0)

    def _mode_of(self, rotor: int, health: list[float], named: int) -> int:
        found = 0
        for name_below, withdraw_above, mode in self._thresholds[rotor]:
            holds = self._share_of[named] <= self._share_of[mode]
            found = mode if health[rotor] < (withdraw_above if holds else name_below) else found
        return found


def _thresholds(shares: Array) -> list[tuple[float, float, int]]:
    """One rotor's modes, from the mildest, each with the health that names and withdraws it."""
    modes = [0, *sorted(np.flatnonzero(shares < 1).tolist(), key=lambda mode: -shares[mode])]
    margin = DECISION.half_health - DECISION.failed_health
    thresholds = []
    for milder, mode in pairwise(modes):
        middle, gap = (shares[milder] + shares[mode]) / 2, shares[milder] - shares[mode]
        thresholds.append((float(middle - margin), float(middle + DECISION.withdrawal * gap), mode))
    return thresholds
