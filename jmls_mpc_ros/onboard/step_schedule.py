"""When a control step is due. Times and stamps are in ns."""

from abc import ABC, abstractmethod

_SILENCE = 2.5  # periods with no estimate before a step goes without; one lost sample gives 2
_GUARANTEED_SILENCE = 1.5  # periods; a guarantee needs an input for the period that was lost


class StepSchedule(ABC):
    """Is told of each estimate, and of a tick in each `period`, s. Each says whether to step."""

    def __init__(self, period: float) -> None:
        self._period = period * 1e9
        self._last_beat: int | None = None
        self._newest: int | None = None  # the last estimate's stamp
        self._skipped = 0

    @abstractmethod
    def on_estimate(self, stamp: int, now: int) -> bool: ...

    @abstractmethod
    def on_tick(self, now: int) -> bool: ...

    def take_skipped_periods(self) -> int:
        """Those that have passed with no step, since this was last asked."""
        skipped, self._skipped = self._skipped, 0
        return skipped

    def _beat(self, time: int) -> None:
        if self._last_beat is not None and self._newest is not None:
            self._skipped += max(0, round((time - self._last_beat) / self._period) - 1)
        self._last_beat = time


class FixedRate(StepSchedule):
    """One step for each tick, for estimates at any rate.

    A tick that has no new estimate waits for the next, for at most a period. So estimates that come
    at the control rate are each used as they arrive, whatever the phase of the ticks.
    """

    def __init__(self, period: float) -> None:
        super().__init__(period)
        self._waiting = True  # a tick has yet to have its step
        self._unused_since: int | None = None  # the arrival of an estimate that no step has used

    def on_estimate(self, stamp: int, now: int) -> bool:
        self._newest = stamp
        due, self._waiting = self._waiting, False
        self._unused_since = None if due else now
        return due

    def on_tick(self, now: int) -> bool:
        self._beat(now)
        overdue, since = self._waiting, self._unused_since
        has_news = since is not None and (overdue or now - since < self._period / 2)
        self._waiting = not has_news
        if has_news:
            self._unused_since = None
        return has_news or overdue


class OnEstimates(StepSchedule):
    """One step for each estimate, and for a tick only once those have stopped.

    A step that is `guaranteed` needs its states a period apart, so those between are passed over.
    """

    def __init__(self, period: float, guaranteed: bool = False) -> None:
        super().__init__(period)
        self._guaranteed = guaranteed
        self._used: int | None = None  # the stamp of the last step's estimate

    def on_estimate(self, stamp: int, now: int) -> bool:
        last, self._newest = self._newest, stamp
        if self._guaranteed and self._used is not None and last is not None:
            early_by = self._used + self._period - stamp
            if early_by > (stamp - last) / 2:  # the next one will be nearer to a period on
                return False
        self._beat(stamp)
        self._used = stamp
        return True

    def on_tick(self, now: int) -> bool:
        silence = _GUARANTEED_SILENCE if self._guaranteed else _SILENCE
        if self._last_beat is not None and now - self._last_beat <= silence * self._period:
            return False
        self._used = self._newest
        return True
