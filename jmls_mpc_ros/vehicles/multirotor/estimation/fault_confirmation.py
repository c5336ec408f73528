"""When a suspicion of one rotor has lasted long enough to be taken for a fact."""

from typing import NamedTuple

_PROOF_TIME, _KNOCK_TIME = 0.15, 0.1  # s for which a suspect must lead, and a knock may make it
_LONG_TIE, _PROOF_AFTER_TIE = 0.03, 0.23  # s; a knock in yaw can decide a tie wrongly, for a moment
# The odds that prove it. After a long lead, in s, less will do: among the rotors, and in all. A
# rotor that has been throttled down meanwhile gives little more evidence.
_SURE, _LONG_LEAD, _SURE_WHICH, _SURE_AT_ALL = 0.99, 0.22, 0.95, 0.8
# The unexplained climb that holds a proof back, in deviations per s of lead; a sample's most; s.
_SPARE_LIFT, _MOST_SURPRISE, _LIFT_TIME = 3.0, 2.5, 0.1
# While the learnt delay is this far from its mean over this time, both in s, the vehicle rocks.
_UNSETTLED_DELAY, _DELAY_TIME = 0.015, 0.2
# A lead that begins within the first of these, in s of flight, is long only after the second: what
# is not yet learnt of the vehicle can pass for a rotor, and there is no calm to look back to.
_UNLEARNT, _LONG_UNLEARNT = 0.45, 1.0
# The s of lead that hindsight's backing is worth. A knock ends a true suspect's lead, too.
_SECONDED = 0.115
_LEAST_CHANGE = 0.1  # of health
_FADING_TIME = 1.0  # s after a proven change in which more of it needs only even odds
_LEAP, _LEAP_TIME = 0.2, 0.09  # but this much at once may be a knock, and must last so many s


class Opinion(NamedTuple):
    """The GLR detector's, of the rotors."""

    cleared: list[int]  # it finds no fault with these, so their proof waits
    weak: list[int]  # these keep over half, so a proof of less waits
    suspected: tuple[int, ...]  # the filter comes back to these readily
    seconded: int | None  # its only suspect, whose proof is shorter


NO_OPINION = Opinion([], [], (), None)


class FaultConfirmation:
    def __init__(self) -> None:
        self.suspect, self.led_for, self.fading_for = 0, 0.0, 0.0
        self.opinion = NO_OPINION
        self._tied_for = self._spare_lift = self._delay = self._usual_delay = 0.0
        self._flown = self._led_since = self._leapt_for = 0.0

    @property
    def may_pass(self) -> bool:
        return self.led_for < _KNOCK_TIME

    def feel_lift(self, surprise: float, dt: float) -> None:
        """Takes the climb's innovation, in deviations. A push may turn it, yet cost no lift."""
        surprise = min(max(surprise, -_MOST_SURPRISE), _MOST_SURPRISE)
        self._spare_lift += (surprise - self._spare_lift) * min(dt / _LIFT_TIME, 0.5)

    def follow_delay(self, delay: float, dt: float) -> None:
        self._delay = delay
        self._usual_delay += (delay - self._usual_delay) * min(dt / _DELAY_TIME, 1.0)

    def grant(self, rotor: int) -> None:
        """The GLR detector has proven its change."""
        self.suspect, self.fading_for = rotor, _FADING_TIME
        self.led_for = max(self.led_for, _PROOF_TIME)

    def weigh(
        self,
        odds: list[float],
        kept: list[float],
        health: list[float],
        tied: bool,
        dt: float,
        at_once: bool,
    ) -> int | None:
        """The rotor whose change from `health` to `kept` is now proven.

        A `dt` of 0 is a sample that tells nothing of the rotors. The proof then starts again.
        So it does after a knock: a lead that was kept would add up over a train of them.
        """
        self._led_since = self._led_since if self.led_for else self._flown
        self._flown += dt
        most, total = max(odds), sum(odds)
        if total < 1 - _SURE and not self.led_for and self.fading_for <= 0:
            return None  # the usual sample
        if most > 0.5 and odds[self.suspect] != most:
            self.led_for *= tied  # in a tie, either has led
            self.suspect, self.fading_for = odds.index(most), 0.0
        rotor, self.fading_for = self.suspect, self.fading_for - dt
        own, changed = odds[rotor], abs(kept[rotor] - health[rotor]) > _LEAST_CHANGE
        if self.fading_for > 0:
            leaps = own > 0.5 and abs(kept[rotor] - health[rotor]) > _LEAP and not at_once
            self._leapt_for = self._leapt_for + dt if leaps else 0.0
            sure = own > 0.5 and (not leaps or self._leapt_for > _LEAP_TIME)
        else:
            leads = changed and (own > 0.5 or tied)
            led_for = max(self.led_for + (dt if leads else -dt), 0.0)
            self.led_for = led_for if own > 1 - _SURE and (dt or at_once) else 0.0
            self._tied_for = self._tied_for + dt * tied if self.led_for else 0.0
            unlearnt = self._led_since < _UNLEARNT
            seconded = rotor == self.opinion.seconded and not unlearnt
            long = seconded or self.led_for >= (_LONG_UNLEARNT if unlearnt else _LONG_LEAD)
            needed = max(_SURE_WHICH * total, _SURE_AT_ALL) if long else _SURE
            lead = self.led_for + seconded * _SECONDED
            sure = own > needed and (at_once or self._has_lasted(lead))
        sure = sure and not (kept[rotor] < 0.5 and rotor in self.opinion.weak)
        if sure and changed:
            self.fading_for = _FADING_TIME
        elif 0 < self.fading_for <= dt:
            self.led_for = 0.0
        return rotor if sure else None

    def _has_lasted(self, lead: float) -> bool:
        rocks = abs(self._delay - self._usual_delay) > _UNSETTLED_DELAY
        if rocks or self.suspect in self.opinion.cleared:
            return False
        long_enough = _PROOF_AFTER_TIE if self._tied_for > _LONG_TIE else _PROOF_TIME
        return lead >= long_enough and self._spare_lift < _SPARE_LIFT * lead
