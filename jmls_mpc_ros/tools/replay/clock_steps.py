"""Where a log's time turns back, as when a clock is set or a bag is played in a loop."""

from collections import deque
from collections.abc import Collection

from jmls_mpc_ros.tools.replay.ulog.reader import Ulog

_NEIGHBOURS = 3  # stamps on each side that must agree, so that a stray one is no step
_LEAST_STEP = 0.3  # s; it takes about so long to confirm a failure, so less cannot hide one
_LONGEST_REPEAT = 1.0  # s; a shorter step in a ULog may be a block that was written twice


class ClockWatch:
    """Finds lasting backward steps in the stamps of one topic."""

    def __init__(self) -> None:
        self._recent: deque[tuple[float, int]] = deque(maxlen=2 * _NEIGHBOURS)
        # For each step: the place of its first message, and the s that would undo it.
        self.steps: list[tuple[int, float]] = []

    @property
    def has_begun(self) -> bool:
        return bool(self._recent)

    def add(self, time: float, place: int = 0) -> None:
        """`time` is in s, and `place` the message's number in the log."""
        recent = self._recent
        recent.append((time, place))
        if len(recent) < 2 * _NEIGHBOURS:
            return
        last, (first, first_place) = recent[_NEIGHBOURS - 1][0], recent[_NEIGHBOURS]
        if last - first < _LEAST_STEP:
            return
        times = [time for time, _ in recent]
        before, after = times[:_NEIGHBOURS], times[_NEIGHBOURS:]
        if min(before) > first and max(after) < last:
            period = abs(after[-1] - first) / (_NEIGHBOURS - 1)
            self.steps.append((first_place, last - first + period))

    def doubt(self, topic: str) -> str:
        """Why finding no failure in this topic would prove nothing; empty if it has no step."""
        if not self.steps:
            return ""
        longest = max(size for _, size in self.steps)
        return f"the time of {topic} turns back by {longest:.3g} s, which can hide a failure"


def run_time_on(log: Ulog, topics: Collection[str], reference: str) -> None:
    """Undo the steps of PX4's clock, measured on `reference`, so that no sample is lost to them.

    A ULog is of one boot, so the flight went on through a step that all its `topics` share. Any
    other step is noted as a doubt, as the samples after it are skipped until time has caught up.
    """
    watches = _watched(log, topics)
    steps = watches[reference].steps
    if steps and all(len(watch.steps) == len(steps) for watch in watches.values()):
        for shared in zip(*(watch.steps for watch in watches.values()), strict=True):
            size = dict(zip(watches, shared, strict=True))[reference][1]
            if size > _LONGEST_REPEAT:
                log.shift_times(min(place for place, _ in shared), round(size * 1e6))
                log.contents.warn(f"PX4's clock turned back by {size:.3f} s; times here run on")
        watches = _watched(log, topics)
    for topic, watch in watches.items():
        log.contents.doubt(watch.doubt(topic))


def _watched(log: Ulog, topics: Collection[str]) -> dict[str, ClockWatch]:
    watches = {topic: ClockWatch() for topic in topics}
    for place, topic, stamp in log.stamps(topics):
        watches[topic].add(stamp * 1e-6, place)
    return watches
