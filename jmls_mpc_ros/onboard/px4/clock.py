"""From PX4's stamps to this computer's time, and to the vehicle's."""

import statistics
from collections import deque

from jmls_mpc_ros.onboard.px4.parameters import PX4


class Px4Clock:
    """Takes the quickest recent message to have had no delay. All times are in ns.

    PX4's own synchronisation is not relied on: it may be off, it steps, and now and then it
    leaves a stamp in boot time. The link's least delay belongs in `model.latency`.
    """

    def __init__(self) -> None:
        self.jumps = 0
        self.speed = 1.0  # of PX4's time, which a simulator may slow
        self._recent: deque[tuple[int, int, int]] = deque()  # (time of receiving, stamp, arrival)
        self._receiving = self._last_result = 0
        self._span_start = (0, 0)  # a stamp, and its arrival
        self._speeds = deque[float](maxlen=PX4.speed_spans)
        self._vehicle_time: int | None = None  # of the last result

    def ros_time(self, stamp: int, arrival: int) -> int | None:
        """Results rise, and none is after its arrival. None for a repeated stamp."""
        recent = self._recent
        passed = None
        if recent:
            _, last_stamp, last_arrival = recent[-1]
            if stamp == last_stamp:
                return None
            if stamp < last_stamp or self._sampled(stamp) > arrival + PX4.clock_jump:
                self.jumps += 1
                recent.clear()
            else:
                passed = stamp - last_stamp
            self._receiving += min(arrival - last_arrival, PX4.longest_counted_silence)
        self._measure_speed(stamp, arrival, afresh=not recent)
        recent.append((self._receiving, stamp, arrival))
        while recent[0][0] < self._receiving - PX4.delay_window:
            recent.popleft()
        result = max(self._sampled(stamp), self._last_result + 1)
        expected = self.vehicle_time(result)
        if passed is None or self._vehicle_time is None:
            self._vehicle_time = expected
        else:
            self._vehicle_time = max(self._vehicle_time + passed, expected - PX4.longest_pause)
        self._last_result = result
        return result if result <= arrival else None

    def vehicle_time(self, now: int) -> int:
        """A time that passes as PX4's does, with none of its jumps."""
        if self._vehicle_time is None:
            return now
        return self._vehicle_time + round((now - self._last_result) * self.speed)

    def _sampled(self, stamp: int) -> int:
        speed = self.speed
        return min([came + round((stamp - sent) / speed) for _, sent, came in self._recent])

    def _measure_speed(self, stamp: int, arrival: int, afresh: bool) -> None:
        first_stamp, first_arrival = self._span_start
        if not afresh and arrival - first_arrival < PX4.speed_span:
            return
        self._span_start = stamp, arrival
        if not afresh:
            self._speeds.append((stamp - first_stamp) / (arrival - first_arrival))
        if 2 * len(self._speeds) > PX4.speed_spans:
            speed = statistics.median(self._speeds)
            self.speed = 1.0 if abs(speed - 1) < PX4.real_time_tolerance else speed
