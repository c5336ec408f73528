"""Whether a vehicle has spun up by itself, and so has no heading left to lose."""

from jmls_mpc_ros.vehicles.multirotor.control.parameters import DRIFT


class DriftWatch:
    """Tells a spin that has crept up, for lack of authority in yaw, from one that a knock gave."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._time: float | None = None
        self._smoothed = 0.0
        self._was_still = self._adrift = False

    def is_adrift(self, now: float, yaw_rate: float) -> bool:
        """From when it creeps up to a spin, until it is still again."""
        rate = abs(yaw_rate)
        dt = 0.0 if self._time is None else now - self._time
        self._time = now
        self._smoothed += (rate - self._smoothed) * min(dt / DRIFT.mean_time, 1.0)
        if rate < DRIFT.still_rate:
            self._was_still, self._adrift = True, False
        elif rate > DRIFT.spin_rate and self._was_still:
            self._was_still = False
            self._adrift = rate - self._smoothed < DRIFT.sudden_gain
        return self._adrift
