"""A sensor's cloud, on its way from the sensor's frame to the controller."""

from collections.abc import Callable

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.geometry.points import chosen, real_points
from jmls_mpc_ros.onboard.odometry import Pose
from jmls_mpc_ros.scenario.scenario import Mount
from jmls_mpc_ros.vehicles.navigator import Cloud

_LASTS = 0.5  # s before a scan is stale, unless the scenario says; five scans at 10 Hz


def returns_of(rows: Array) -> Array:
    """Without the rows for no return. Livox and Ouster drivers give each of those as 0, 0, 0.

    A single such row is kept, as a map may well have a point at its origin.
    """
    points = real_points(rows)
    if np.count_nonzero(points[:, 0] == 0) < 2:
        return points
    returned = points.any(axis=1)
    return points if len(points) - np.count_nonzero(returned) < 2 else chosen(points, returned)


def sensed_cloud(
    load: Callable[[], Array],
    time: float | None,
    frame: Mount | Pose | None,
    aboard: bool = True,
    slots: int = 1,
) -> Cloud:
    """`frame` is in the body if `aboard`, and else in the world. None is that frame itself."""

    def placed() -> Array:
        points = returns_of(load())
        return points if frame is None else (frame.rotation @ points.T + frame.position[:, None]).T

    origin = np.zeros(3) if frame is None else frame.position
    return Cloud(placed, time, origin if aboard else None, _LASTS, slots)
