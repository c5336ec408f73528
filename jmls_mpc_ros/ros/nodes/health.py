"""What a node has refused, and which of its inputs are silent."""

import time
from collections import Counter
from collections.abc import Callable

# How long a fault keeps the node's level raised, and how often one kind is logged, s.
_RECENT = 5.0


class Health:
    def __init__(self, warn: Callable[[str], object]) -> None:
        self._warn = warn
        self.counts: Counter[str] = Counter()
        self._recent: dict[str, tuple[float, str]] = {}
        self._logged: dict[str, float] = {}

    def count(self, topic: str, fault: str, explanation: str = "") -> None:
        key, now = f"{topic}: {fault}", time.monotonic()
        text = f"{key} ({explanation})" if explanation else key
        self.counts[key] += 1
        self._recent[key] = (now, text)
        if now - self._logged.get(key, -_RECENT) >= _RECENT:
            self._logged[key] = now
            self._warn(text)

    def recent_faults(self) -> list[str]:
        now = time.monotonic()
        return [text for when, text in self._recent.values() if now - when < _RECENT]
