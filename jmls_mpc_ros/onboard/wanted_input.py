"""The user's own input, for the safety filter."""

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.onboard.diagnostics import FaultCounter


class WantedInput:
    """The newest counts, until it is `timeout` s old. Stamps and times are in ns."""

    def __init__(self, timeout: float, faults: FaultCounter) -> None:
        self._timeout = timeout
        self._faults = faults
        self._input: Array | None = None
        self._stamp = 0
        self.trouble = ""  # why the policy's input is used in its place

    def clear(self) -> None:
        self._input = None

    def take(self, stamp: int, wanted: Array) -> None:
        self._stamp = stamp
        self._input = wanted
        self.trouble = ""

    def refuse(self, fault: str, reason: str) -> None:
        self._input = None
        self.trouble = f"the wanted input is {fault}, so the policy's is used"
        self._faults.count(topics.WANTED_CONTROL, fault, f"{reason}; the policy's is used")

    def at(self, now: int) -> Array | None:
        if self._input is not None and (age := (now - self._stamp) * 1e-9) > self._timeout:
            self.refuse("stale", f"it is stamped {age:.3f} s ago")
        return self._input

    def is_behind(self, stamp: int) -> bool:
        """Whether its sender is there, and has yet to answer the estimate with this stamp."""
        return self.at(stamp) is not None and self._stamp < stamp
