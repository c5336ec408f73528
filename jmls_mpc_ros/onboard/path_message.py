"""A nav_msgs/Path, read from its bytes.

rclpy builds five objects for each pose, and for a planner's path that takes several periods.
"""

import struct
import time
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.geometry.points import check_count
from jmls_mpc_ros.geometry.route import MOST_WAYPOINTS

_ENCAPSULATION = 4  # bytes before the message, from whose start CDR aligns
_POSE = 56  # bytes; seven doubles
_BETWEEN_YIELDS = 100  # poses; few enough that a control step does not wait for them
_SHORTEST_TRAIL = 500_000_000  # ns that a trail's stamps span; a planner stamps all poses at once
_RECENT = 2_000_000_000  # ns; a trail ends at the present, give or take its source's delay


class PathMessage(NamedTuple):
    """A path's waypoints, in its own frame."""

    stamp: int  # ns
    frame: str
    points: Array
    first_stamp: int  # of its poses
    last_stamp: int

    def check_is_no_trail(self, now: int) -> None:
        """Odometry packages publish where the vehicle has been, and some do so on `path`."""
        spans = self.first_stamp and self.last_stamp - self.first_stamp > _SHORTEST_TRAIL
        if spans and -_SHORTEST_TRAIL / 5 < now - self.last_stamp < _RECENT:
            raise InputError("its poses are stamped up to now, so it is a trail and not a command")


def read_path(data: bytes) -> PathMessage:
    order, body = "<" if data[1:2] == b"\1" else ">", memoryview(data)[_ENCAPSULATION:]
    header, point = struct.Struct(order + "iII"), struct.Struct(order + "3d")

    def header_at(place: int) -> tuple[int, memoryview, int]:
        seconds, nanoseconds, length = header.unpack_from(body, place)
        end = place + header.size + length
        return seconds * 1_000_000_000 + nanoseconds, body[end - length : end - 1], end

    try:
        stamp, frame, place = header_at(0)
        place += -place % 4
        (count,), place = struct.unpack_from(order + "I", body, place), place + 4
        check_count(count, "the path", MOST_WAYPOINTS)
        points, stamps = np.zeros((count, 3)), []
        for index in range(count):
            own_stamp, own_frame, place = header_at(place)
            frame, place = frame or own_frame, place + -place % 8
            points[index] = point.unpack_from(body, place)
            stamps.append(own_stamp)
            place += _POSE
            if not index % _BETWEEN_YIELDS:
                time.sleep(0)  # a control step may be waiting for Python's lock
    except struct.error:
        raise InputError("its bytes are not a nav_msgs/msg/Path") from None
    name = bytes(frame).decode(errors="replace").lstrip("/")
    return PathMessage(stamp, name, points, *(stamps[:1] + stamps[-1:] or [0, 0]))
