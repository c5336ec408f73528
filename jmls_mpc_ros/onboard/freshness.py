"""Whether a stamped message may still be acted on."""

from jmls_mpc_ros.onboard.diagnostics import FaultCounter

MOST_LEAD = 0.5  # s; a stamp that is further in the future is taken to be on another clock


class Freshness:
    """Refuses, and counts, what is over `timeout` s old, from the future, or out of order.

    Stamps and times are in ns. In `lockstep` nothing ages, and a message may be sent again.
    """

    def __init__(self, timeout: float, faults: FaultCounter, lockstep: bool = False) -> None:
        self._timeout = timeout
        self._faults = faults
        self._lockstep = lockstep
        self.newest: dict[str, int] = {}  # the last stamp that was accepted, by stream

    def accepts(self, topic: str, stamp: int, now: int, stream: str = "") -> bool:
        """Topics that stand in for each other share a `stream`, and so one order."""
        age = (now - stamp) * 1e-9
        newest = self.newest.get(stream or topic, -1)
        if self._lockstep:
            fault = "out of order" if stamp < newest else ""
        elif age > self._timeout:
            fault = "stale"
        elif -age > max(self._timeout, MOST_LEAD):
            fault = "from the future"
        else:
            fault = "out of order" if stamp <= newest else ""
        if fault:
            self._faults.count(topic, fault, f"stamped {age:.3f} s ago by this node's clock")
            return False
        self.newest[stream or topic] = stamp
        return True

    def is_silent(self, stream: str, now: int) -> bool:
        if stream not in self.newest:
            return True
        return not self._lockstep and (now - self.newest[stream]) * 1e-9 > self._timeout
