"""From PX4's stamps to ROS time."""

from collections import deque

# Short enough to follow a simulator that runs slow. A longer stall than this has ended control.
_WINDOW = 150_000_000  # ns
_JUMP = 100_000_000  # ns


class Px4Clock:
    """Takes the quickest recent message to have had no delay. All times are in ns.

    PX4's own synchronisation is not relied on: it may be off, it steps, and now and then it
    leaves a stamp in boot time. The link's least delay belongs in `model.latency`.
    """

    def __init__(self) -> None:
        self._offsets: deque[tuple[int, int]] = deque()  # (arrival, arrival less stamp)
        self._last_stamp: int | None = None
        self._last_result = 0
        self.jumps = 0

    def ros_time(self, stamp: int, arrival: int) -> int | None:
        """Results rise, and none is after its arrival. None for a repeated stamp."""
        if stamp == self._last_stamp:
            return None
        offsets, offset = self._offsets, arrival - stamp
        if self._last_stamp is not None and (
            stamp < self._last_stamp or offset < min(past for _, past in offsets) - _JUMP
        ):
            self.jumps += 1
            offsets.clear()
        self._last_stamp = stamp
        offsets.append((arrival, offset))
        while offsets[0][0] < arrival - _WINDOW:
            offsets.popleft()
        result = stamp + min(past for _, past in offsets)
        if result <= self._last_result:
            return None
        self._last_result = result
        return result
