"""Each rotor's health as it is reported: the filter's, less its noise. For `fault_decision.py`."""

from collections import deque
from typing import NamedTuple

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.vehicles.multirotor.estimation.parameters import CONFIRMED_HEALTH, DECISION


class Reading(NamedTuple):
    """What the filter said in one update, by rotor."""

    health: list[float]
    probabilities: list[float]  # that it is changing
    suspect_health: list[float]  # its health if so


class ConfirmedHealth:
    """Steadies the filter's health: a value moves only as far as all its recent readings agree.

    After a sudden change, it goes under `failed_health` only once Page's cumulative sum of the
    shortfall, S = max(S + (failed_health - expected health) dt, 0), has reached `sure_shortfall`.
    """

    def __init__(self, rotors: int) -> None:
        self.values = [1.0] * rotors
        self._recent: deque[Reading] = deque()
        self._failed_for = 0.0  # s for which any rotor has read as failed
        self._faded: set[int] = set()
        self._low_for = [0.0] * rotors  # s under `run_down_health`
        self._shortfalls = [0.0] * rotors

    def is_failing(self, rotor: int) -> bool:
        return self.values[rotor] < DECISION.failed_health or self._shortfalls[rotor] > 0

    def adopt(self, rotor: int, now: float) -> None:
        """What was suspected of it lately has been its health, which is this `now`."""
        for health, probabilities, suspect_health in self._recent:
            was_measured = probabilities[rotor] > CONFIRMED_HEALTH.measured_probability
            health[rotor] = suspect_health[rotor] if was_measured else now

    def overrule(self, rotor: int, health: float) -> None:
        """This has been its health, whatever was suspected."""
        for reading in self._recent:
            reading.health[rotor] = health

    def skip_wait(self, rotor: int) -> None:
        """If it now reads as failed, that needs no more time."""
        self._shortfalls[rotor] = CONFIRMED_HEALTH.max_shortfall

    def add_shortfalls(self, expected_health: list[float], dt: float) -> None:
        failed, most = DECISION.failed_health, CONFIRMED_HEALTH.max_shortfall
        if min(expected_health) < failed or any(self._shortfalls):
            sums = zip(self._shortfalls, expected_health, strict=True)
            self._shortfalls = [
                min(max(old + (failed - max(health, 0.0)) * dt, 0.0), most) for old, health in sums
            ]

    def update(
        self, reading: Reading, variances: Array, just_changed: int | None, dt: float
    ) -> None:
        """Only the rotor that has `just_changed` waits for its sum: a slow fade is well known."""
        recent, values, resolution = self._recent, self.values, CONFIRMED_HEALTH.resolution
        self._failed_for = self._failed_for + dt if min(values) < DECISION.failed_health else 0.0
        recent.append(reading)
        while len(recent) > 1 + CONFIRMED_HEALTH.recovery_time / max(dt, 1e-3):
            recent.popleft()
        for rotor, (old, new) in enumerate(zip(values, reading.health, strict=True)):
            if new < old - resolution or (old < 1 - resolution and new > old + resolution):
                steadied = self._steadied(rotor, variances.item(rotor) ** 0.5, dt)
                is_unsure = self._shortfalls[rotor] < CONFIRMED_HEALTH.sure_shortfall
                may_be_weak = rotor == just_changed and is_unsure
                if not (may_be_weak and steadied < DECISION.failed_health <= old):
                    values[rotor] = steadied
                elif steadied > CONFIRMED_HEALTH.fading_health:
                    self._faded.add(rotor)
        if self._failed_for:
            self._run_down(dt)

    def _steadied(self, rotor: int, deviation: float, dt: float) -> float:
        samples = [each.health[rotor] for each in self._recent]
        old, new = self.values[rotor], samples[-1]
        is_held = self._failed_for < CONFIRMED_HEALTH.hold_time
        if old < DECISION.failed_health < new and is_held:
            return old
        times = CONFIRMED_HEALTH.steady_time, CONFIRMED_HEALTH.recovery_time
        briefly, long = (samples[-1 - int(time / max(dt, 1e-3)) :] for time in times)
        if not old and is_held and min(briefly) > CONFIRMED_HEALTH.run_down_health:
            # Switching it off was a test too, and some thrust went with it.
            return CONFIRMED_HEALTH.doubted_health
        samples = long if old < min(new, DECISION.failed_health) else briefly
        agreed = min(max(old, min(samples)), max(samples), 1.0)
        if not old:
            sure = CONFIRMED_HEALTH.spent_health + CONFIRMED_HEALTH.revived_deviations * deviation
            return agreed if agreed > max(CONFIRMED_HEALTH.revived_health, sure) else 0.0
        if agreed > CONFIRMED_HEALTH.spent_health:
            return agreed
        is_in_doubt = new + deviation > CONFIRMED_HEALTH.doubt_health
        return CONFIRMED_HEALTH.doubted_health if is_in_doubt else 0.0

    def _run_down(self, dt: float) -> None:
        low_for = self._low_for
        for rotor, health in enumerate(self.values):
            if CONFIRMED_HEALTH.fading_health < health < DECISION.failed_health:
                self._faded.add(rotor)
            is_low = health < CONFIRMED_HEALTH.run_down_health
            low_for[rotor] = low_for[rotor] + dt if is_low else 0.0
            needed = CONFIRMED_HEALTH.run_down_time
            if rotor in self._faded:
                needed = CONFIRMED_HEALTH.faded_run_down_time
            if low_for[rotor] > needed:
                self.values[rotor] = 0.0
