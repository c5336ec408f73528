"""When a suspicion of one rotor has lasted long enough to be a fact. For `fault_decision.py`."""

from jmls_mpc_ros.vehicles.multirotor.estimation.glr_detector import GlrOpinion
from jmls_mpc_ros.vehicles.multirotor.estimation.parameters import CONFIRMATION, DECISION

_LIKELY = 0.5  # a probability: likelier than not


class FaultConfirmation:
    """A persistence test: a change is confirmed once it is very probable, and has long led.

    `lead` is the time, in s, for which `suspect` has been the likeliest hypothesis. After a
    confirmation, `fading_for` is the time left in which it needs less evidence to fade on.
    """

    def __init__(self) -> None:
        self.suspect = 0
        self.lead = self.fading_for = 0.0
        self._time = self._lead_began = self._tied_for = self._leapt_for = 0.0  # s
        self._spare_lift = 0.0  # the mean of the climb's innovations, in deviations
        self._delay = self._mean_delay = 0.0  # s

    def observe_climb(self, innovation: float, dt: float) -> None:
        most = CONFIRMATION.max_climb_innovation
        weight = min(dt / CONFIRMATION.lift_time, 0.5)  # a mean is of two samples at least
        self._spare_lift += (min(max(innovation, -most), most) - self._spare_lift) * weight

    def observe_delay(self, delay: float, dt: float) -> None:
        self._delay = delay
        self._mean_delay += (delay - self._mean_delay) * min(dt / CONFIRMATION.delay_time, 1.0)

    def grant(self, rotor: int) -> None:
        """The GLR detector has confirmed its change."""
        self.suspect = rotor
        self.fading_for = CONFIRMATION.fading_time
        self.lead = max(self.lead, CONFIRMATION.lead)

    def update(
        self,
        probabilities: list[float],
        suspect_health: list[float],
        health: list[float],
        glr: GlrOpinion,
        tied: bool,
        dt: float,
        at_once: bool,
    ) -> int | None:
        """The rotor whose change from `health` to `suspect_health` is now confirmed.

        A `dt` of 0 is a sample that tells nothing of the rotors. The lead then starts again.
        So it does after a knock: a lead that was kept would add up over a train of them.
        """
        if not self.lead:
            self._lead_began = self._time
        self._time += dt
        most, total = max(probabilities), sum(probabilities)
        improbable = 1 - CONFIRMATION.probability
        if total < improbable and not self.lead and self.fading_for <= 0:
            return None  # the usual sample
        if most > _LIKELY and probabilities[self.suspect] != most:
            self.lead = self.lead if tied else 0.0  # in a tie, either has led
            self.suspect = probabilities.index(most)
            self.fading_for = 0.0
        self.fading_for -= dt
        rotor = self.suspect
        probability, change = probabilities[rotor], abs(suspect_health[rotor] - health[rotor])
        likely, changed = probability > _LIKELY, change > CONFIRMATION.min_change
        if self.fading_for > 0:
            leaps = likely and change > CONFIRMATION.leap and not at_once
            self._leapt_for = self._leapt_for + dt if leaps else 0.0
            sure = likely and (not leaps or self._leapt_for > CONFIRMATION.leap_time)
        else:
            lead = max(self.lead + (dt if changed and (likely or tied) else -dt), 0.0)
            self.lead = lead if probability > improbable and (dt or at_once) else 0.0
            self._tied_for = self._tied_for + dt * tied if self.lead else 0.0
            sure = self._is_sure(probability, total, glr, at_once)
        if suspect_health[rotor] < DECISION.half_health and rotor in glr.weak:
            sure = False
        if sure and changed:
            self.fading_for = CONFIRMATION.fading_time
        elif 0 < self.fading_for <= dt:
            self.lead = 0.0
        return rotor if sure else None

    def _is_sure(self, probability: float, total: float, glr: GlrOpinion, at_once: bool) -> bool:
        """Of a new change, with that probability out of the `total` of all suspects."""
        early = self._lead_began < CONFIRMATION.early_time
        backed = self.suspect == glr.only_suspect and not early
        needed = CONFIRMATION.probability
        long_lead = CONFIRMATION.early_long_lead if early else CONFIRMATION.long_lead
        if backed or self.lead >= long_lead:
            needed = max(CONFIRMATION.long_lead_share * total, CONFIRMATION.long_lead_probability)
        lead = self.lead + CONFIRMATION.glr_lead if backed else self.lead
        return probability > needed and (at_once or self._has_lasted(lead, glr))

    def _has_lasted(self, lead: float, glr: GlrOpinion) -> bool:
        rocks = abs(self._delay - self._mean_delay) > CONFIRMATION.max_delay_change
        if rocks or self.suspect in glr.cleared:
            return False
        was_tied = self._tied_for > CONFIRMATION.tie_time
        needed = CONFIRMATION.lead_after_tie if was_tied else CONFIRMATION.lead
        return lead >= needed and self._spare_lift < CONFIRMATION.max_spare_lift * lead
