"""What the bridge tells the estimator and the controller, besides the odometry."""

from typing import NamedTuple

from jmls_mpc_ros.arrays import Array


class Applied(NamedTuple):
    """What went to the motors, N. Empty once PX4 has them back."""

    thrusts: Array


class Goal(NamedTuple):
    """Where to hover, in the world."""

    position: Array
    heading: float | None


class PositionError(NamedTuple):
    """PX4's standard deviation in x, y and z, m."""

    deviations: Array


class Ground(NamedTuple):
    """The height of the centre of mass at rest, m."""

    height: float


class Land(NamedTuple):
    """Begin a landing."""


Notice = Applied | Goal | PositionError | Ground | Land
