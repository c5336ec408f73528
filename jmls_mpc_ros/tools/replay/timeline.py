"""Putting a log's messages in the order of their stamps, in bounded memory."""

import heapq
import itertools
import statistics
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.onboard.topics import MEASUREMENT

_HELD_EVENTS = 4000  # how far one topic may lag behind another in a log
_NEIGHBOURS = 3  # on each side, by which a measurement's stamp is judged
_LEAP = 1_000_000_000  # ns; a smaller step back is disorder, and not a new start

# Beside a measurement, with no values: the source has reset its estimate since the last one.
JUMP = "jump"
# Beside a measurement, with no values: what PX4 last said of itself, where a bag has that.
LANDED, NO_PLACE, NO_HEIGHT = "landed", "no_place", "no_height"
# In place of `obstacles` and `cmd_vel`, for values in the sensor's frame and in the body.
OBSTACLES_ABOARD, CMD_VEL_ABOARD = "obstacles_aboard", "cmd_vel_aboard"
UNPLACED = "unplaced"  # with no values: a cloud that cannot be used
_MARKS = (JUMP, LANDED, NO_PLACE, NO_HEIGHT)

Skip = Callable[[str, str], None]  # takes one of our topic names, and the reason


class Event(NamedTuple):
    """One message of a log, as a vector in our frames."""

    stamp: int  # ns
    topic: str  # our name for it, whatever the log's
    values: Array


class Instant(NamedTuple):
    """All that has the same stamp."""

    stamp: int
    values: dict[str, Array]  # by topic
    lap: int = 0  # how often time has turned back before


def instants(events: Iterable[Event], skip: Skip) -> Iterator[Instant]:
    ordered = _sorted(_without_strays(events, skip), skip)
    for (lap, stamp), group in itertools.groupby(ordered, lambda item: (item[0], item[1].stamp)):
        values: dict[str, Array] = {}
        for _, event in group:
            if event.topic in values and event.topic not in _MARKS:
                skip(event.topic, "it repeats a stamp")
            values.setdefault(event.topic, event.values)
        yield Instant(stamp, values, lap)


def _without_strays(events: Iterable[Event], skip: Skip) -> Iterator[Event]:
    """PX4 now and then stamps a sample by another clock. That is not time turning back."""
    stamps: deque[int] = deque(maxlen=2 * _NEIGHBOURS + 1)
    waiting: deque[Event] = deque()
    measurements = 0  # among those waiting

    def release() -> Iterator[Event]:
        nonlocal measurements
        event = waiting.popleft()
        if event.topic == MEASUREMENT:
            measurements -= 1
            if _is_stray(event.stamp, stamps):
                skip(MEASUREMENT, "its stamp is far from its neighbours'")
                return
        yield event

    for event in events:
        waiting.append(event)
        if event.topic == MEASUREMENT:
            stamps.append(event.stamp)
            measurements += 1
        while measurements > _NEIGHBOURS or len(waiting) > _HELD_EVENTS:
            yield from release()
    while waiting:
        yield from release()


def _is_stray(stamp: int, around: deque[int]) -> bool:
    distance = abs(stamp - statistics.median_low(around))
    if distance <= _LEAP:
        return False
    steps = [abs(later - earlier) for earlier, later in itertools.pairwise(around)]
    return distance > 10 * statistics.median_low(steps)


def _sorted(events: Iterable[Event], skip: Skip) -> Iterator[tuple[int, Event]]:
    """Each with its lap."""
    held: list[tuple[int, int, Event]] = []
    lap = 0
    newest = None
    given: int | None = None  # the stamp of the last measurement that went out
    for index, event in enumerate(events):
        if event.topic == MEASUREMENT:
            if newest is not None and event.stamp < newest - _LEAP:
                yield from ((lap, entry[2]) for entry in sorted(held))
                held = []
                lap = lap + 1
                given = None
            newest = event.stamp
        if given is not None and event.stamp < given:
            if event.topic not in _MARKS:
                skip(event.topic, "it is stamped long before the measurements around it")
            continue
        heapq.heappush(held, (event.stamp, index, event))
        if len(held) > _HELD_EVENTS:
            oldest = heapq.heappop(held)[2]
            given = oldest.stamp if oldest.topic == MEASUREMENT else given
            yield lap, oldest
    yield from ((lap, entry[2]) for entry in sorted(held))
