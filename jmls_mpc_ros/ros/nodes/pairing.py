"""Joining messages of several topics that carry the same stamp."""

from collections.abc import Callable, Sequence

from jmls_mpc_ros.arrays import Array

_MOST_WAITING = 50  # stamps that wait for a partner; a second at 50 Hz, long after they are stale


class StampJoiner:
    """Calls `joined` with a stamp and its values in topic order, and `lost` per missing partner."""

    def __init__(
        self,
        topics: Sequence[str],
        joined: Callable[[int, list[Array]], None],
        lost: Callable[[str], None],
    ) -> None:
        self._topics = topics
        self._joined = joined
        self._lost = lost
        self._waiting: dict[int, dict[str, Array]] = {}

    def clear(self) -> None:
        self._waiting.clear()

    def receiver(self, topic: str) -> Callable[[int, Array], None]:
        return lambda stamp, values: self._add(topic, stamp, values)

    def _add(self, topic: str, stamp: int, values: Array) -> None:
        parts = self._waiting.setdefault(stamp, {})
        parts[topic] = values
        if len(parts) == len(self._topics):
            del self._waiting[stamp]
            for older in [waiting for waiting in self._waiting if waiting < stamp]:
                self._give_up(older)
            self._joined(stamp, [parts[name] for name in self._topics])
        elif len(self._waiting) > _MOST_WAITING:
            self._give_up(min(self._waiting))

    def _give_up(self, stamp: int) -> None:
        parts = self._waiting.pop(stamp)
        for topic in self._topics:
            if topic not in parts:
                self._lost(topic)
