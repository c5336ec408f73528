"""What a part of the flight code says about itself, for the log and for `/diagnostics`."""

import enum
import logging
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

_log = logging.getLogger("jmls_mpc_ros")

_RECENT = 5.0  # s for which a fault is shown, and not logged again; long enough to be read


class Level(enum.IntEnum):
    """The levels of diagnostic_msgs/DiagnosticStatus."""

    OK = 0
    WARN = 1
    ERROR = 2


class FaultCounter:
    """Counts what was refused or went wrong, by topic and cause, and logs each kind sparingly."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self._recent: dict[str, tuple[float, str]] = {}
        self._logged: dict[str, float] = {}

    def count(self, topic: str, fault: str, explanation: str = "") -> None:
        key = f"{topic}: {fault}"
        text = f"{key} ({explanation})" if explanation else key
        now = time.monotonic()
        self.counts[key] += 1
        self._recent[key] = (now, text)
        if now - self._logged.get(key, -_RECENT) >= _RECENT:
            self._logged[key] = now
            _log.warning("%s", text)

    def recent(self) -> list[str]:
        now = time.monotonic()
        return [text for when, text in self._recent.values() if now - when < _RECENT]


class Diagnostics(NamedTuple):
    """The condition of one part: the estimator, the controller, or the bridge."""

    faults: FaultCounter
    silent: Sequence[str] = ()  # the inputs that it waits for
    warnings: Sequence[str] = ()  # that hold for as long as they are given
    values: Mapping[str, object] = {}

    def summary(self) -> tuple[Level, str]:
        problems = [*self.faults.recent(), *self.warnings]
        if self.silent:
            return Level.ERROR, "; ".join([f"waiting for {', '.join(self.silent)}", *problems])
        return (Level.WARN, "; ".join(problems)) if problems else (Level.OK, "ok")
