"""Whether a vehicle has spun up by itself, and so has no heading left to lose."""

# rad/s: it holds its heading under the first, and spins over the second, as the plan's frame does.
_STILL, _SPINNING = 0.75, 1.5
# A spin that gains over so many rad/s on its mean over so many s is a knock's, and can be stopped.
_SUDDEN, _SMOOTHING = 0.6, 0.5


class DriftWatch:
    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._time: float | None = None
        self._smoothed, self._was_still, self._adrift = 0.0, False, False

    def is_adrift(self, now: float, yaw_rate: float) -> bool:
        """From when it creeps up to a spin, until it is still again."""
        rate, dt = abs(yaw_rate), 0.0 if self._time is None else now - self._time
        self._time = now
        self._smoothed += (rate - self._smoothed) * min(dt / _SMOOTHING, 1.0)
        if rate < _STILL:
            self._was_still, self._adrift = True, False
        elif rate > _SPINNING and self._was_still:
            self._was_still, self._adrift = False, rate - self._smoothed < _SUDDEN
        return self._adrift
