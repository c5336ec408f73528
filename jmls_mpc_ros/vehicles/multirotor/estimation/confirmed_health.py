"""Each rotor's health as it is reported: the filter's, less its noise."""

from collections import deque
from typing import NamedTuple

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.estimation.diagnosis import FAILED

# The s that a change of health must last to be reported, and a failed rotor's gain. That one
# seldom recovers, and a knock moves its estimate easily.
_STEADYING, _RECOVERY = 0.065, 0.25
_HOLD = 0.4  # s in which a failure stands: a rotor is hard to measure while it is throttled down
_RESOLUTION = 0.015  # a smaller change of health is not reported
_MEASURED = 0.01  # with lower odds than these, a suspect's health is a guess
# Noise can make a rotor that has just weakened read as failed. So that is confirmed once its
# shortfall adds up to this, in health times s: at once for a dead rotor, and in 0.08 s at 0.35.
_SURE_SHORTFALL, _MOST_SHORTFALL = 0.008, 0.02
# A health under the first reads as 0, and the rotor is switched off. Its estimate then wanders, so
# to come back it must pass the second, and be so many deviations over the first.
_SPENT, _REVIVED, _SURELY_REVIVED = 0.125, 0.3, 2.0
# A rotor that is switched off is never measured again. While its health may be over the first of
# these, by one deviation, it reads as the second, and is still driven.
_SURELY_SPENT, _DOUBTED = 0.25, 0.16
# The last of a rotor's thrust is hard to measure. One that has been under the first of these for
# so many s has none. Half that time will do at the end of a fade, which passed through the second.
_RUN_DOWN, _TURNING, _RUN_DOWN_TIME = 0.2, 0.3, 1.0


class Reading(NamedTuple):
    """The filter's, by rotor."""

    health: list[float]
    odds: list[float]  # that it is changing
    kept: list[float]  # its health if so


class ConfirmedHealth:
    """A value moves only as far as all its recent readings agree."""

    def __init__(self, rotors: int) -> None:
        self.values = [1.0] * rotors
        self._recent: deque[Reading] = deque()
        self._failed_for, self._faded = 0.0, set[int]()
        self._low_for, self._shortfalls = [0.0] * rotors, [0.0] * rotors

    def is_failing(self, rotor: int) -> bool:
        return self.values[rotor] < FAILED or self._shortfalls[rotor] > 0

    def adopt(self, rotor: int, now: float) -> None:
        """What was suspected of it lately has been its health, which is this `now`."""
        for health, odds, kept in self._recent:
            health[rotor] = kept[rotor] if odds[rotor] > _MEASURED else now

    def overrule(self, rotor: int, health: float) -> None:
        """This has been its health, whatever was suspected."""
        for reading in self._recent:
            reading.health[rotor] = health

    def vouch_for(self, rotor: int) -> None:
        """If it now reads as failed, that needs no more time."""
        self._shortfalls[rotor] = _MOST_SHORTFALL

    def add_shortfalls(self, likely: list[float], dt: float) -> None:
        """Page's cumulative sum of how far each rotor's `likely` health is under a failure's."""
        if min(likely) < FAILED or any(self._shortfalls):
            sums = zip(self._shortfalls, likely, strict=True)
            self._shortfalls = [
                min(max(old + (FAILED - max(health, 0.0)) * dt, 0.0), _MOST_SHORTFALL)
                for old, health in sums
            ]

    def update(self, reading: Reading, variances: Array, fresh: int | None, dt: float) -> None:
        """The `fresh` rotor has just changed. A slow fade has been measured all along."""
        recent, values = self._recent, self.values
        self._failed_for = self._failed_for + dt if min(values) < FAILED else 0.0
        recent.append(reading)
        while len(recent) > 1 + _RECOVERY / max(dt, 1e-3):
            recent.popleft()
        for rotor, (old, new) in enumerate(zip(values, reading.health, strict=True)):
            if new < old - _RESOLUTION or (old < 1 - _RESOLUTION and new > old + _RESOLUTION):
                steadied = self._steadied(rotor, variances.item(rotor) ** 0.5, dt)
                may_be_weak = rotor == fresh and self._shortfalls[rotor] < _SURE_SHORTFALL
                if not (may_be_weak and steadied < FAILED <= old):
                    values[rotor] = steadied
                elif steadied > _TURNING:
                    self._faded.add(rotor)
        if self._failed_for:
            self._run_down(dt)

    def _steadied(self, rotor: int, deviation: float, dt: float) -> float:
        old, samples = self.values[rotor], [each.health[rotor] for each in self._recent]
        new = samples[-1]
        if old < FAILED < new and self._failed_for < _HOLD:
            return old
        briefly, long = (samples[-1 - int(s / max(dt, 1e-3)) :] for s in (_STEADYING, _RECOVERY))
        if not old and self._failed_for < _HOLD and min(briefly) > _RUN_DOWN:
            return _DOUBTED  # switching it off was a test too, and some thrust went with it
        samples = long if old < min(new, FAILED) else briefly
        agreed = min(max(old, min(samples)), max(samples), 1.0)
        if not old:
            return agreed if agreed > max(_REVIVED, _SPENT + _SURELY_REVIVED * deviation) else 0.0
        return agreed if agreed > _SPENT else _DOUBTED * (new + deviation > _SURELY_SPENT)

    def _run_down(self, dt: float) -> None:
        low_for = self._low_for
        for rotor, health in enumerate(self.values):
            if _TURNING < health < FAILED:
                self._faded.add(rotor)
            low_for[rotor] = low_for[rotor] + dt if health < _RUN_DOWN else 0.0
            if low_for[rotor] > _RUN_DOWN_TIME / (2 if rotor in self._faded else 1):
                self.values[rotor] = 0.0
