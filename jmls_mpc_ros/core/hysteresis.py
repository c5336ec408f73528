"""A condition that counts only once it has lasted."""

import math

# s that one sample counts for at most, so that a gap in the samples is not taken for evidence.
_LONGEST_STEP = 0.1


class Hysteresis:
    """True while a condition has held for longer than `dwell`, in s.

    `held` is that time. While the condition is false, it falls by `recovery` s in each s. By
    default it is lost at once, and a finite rate lets a condition that flickers add up.
    """

    def __init__(self, dwell: float, recovery: float = math.inf) -> None:
        self._dwell, self._recovery = dwell, recovery
        self.reset()

    def reset(self) -> None:
        self.held = 0.0
        self._time = math.inf

    def update(self, now: float, condition: bool) -> bool:
        """Takes the condition's value at the time `now`, in s."""
        last, self._time = self._time, now
        if condition or self.held:
            dt = min(max(now - last, 0.0), _LONGEST_STEP)
            if condition:
                self.held += dt
            elif dt:
                self.held = max(self.held - self._recovery * dt, 0.0)
        return self.held > self._dwell
