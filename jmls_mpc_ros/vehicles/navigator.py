"""What steers a vehicle by a path or a velocity, and among obstacles."""

from collections.abc import Callable
from typing import NamedTuple

from numpy.typing import ArrayLike

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import ScenarioError
from jmls_mpc_ros.geometry.region import Region
from jmls_mpc_ros.geometry.route import Route

NOT_FOR_THIS_VEHICLE = "obstacles, paths and velocities apply to a nonlinear multirotor only"


class Cloud(NamedTuple):
    """Points of obstacles. `load` is called outside the control step, and may raise InputError."""

    load: Callable[[], Array]  # N x 3; empty if the sensor gave an empty one
    time: float | None = None  # on the controller's clock; None for now
    origin: Array | None = None  # of a sensor aboard, whose points are then in the body
    lasts: float | None = None  # s before it is stale, if the scenario does not say
    slots: int = 0  # rows as it came, with those that stand for no return


class Navigator:
    """Takes paths and velocities, between steps. This one, the default, refuses them."""

    navigates = False
    note = ""  # why it is not going where it was told to
    destination: Array | None = None  # of the path or velocity that it follows
    region: Region | None = None
    nearby_points: Array | None = None  # of the obstacles, in the world

    def route(self, points: ArrayLike, speed: float | None, planar: bool = False) -> Route | None:
        """The slow part of taking a path, which any thread may do. None for an empty one.

        `planar` says that it lay wholly on z = 0 in the frame that it came in.
        """
        raise ScenarioError(NOT_FOR_THIS_VEHICLE, "model")

    def follow(self, route: Route | None) -> None:
        """With none, stop."""
        raise ScenarioError(NOT_FOR_THIS_VEHICLE, "model")

    def drive(self, now: float, velocity: Array, aboard: bool) -> None:
        """Along x, y and z, and about z. `aboard` turns it with the vehicle's heading."""
        raise ScenarioError(NOT_FOR_THIS_VEHICLE, "model")

    def expect_cloud(self, source: str) -> None:
        """Stop until the first one comes. `source` says who should be sending it."""

    def way_ahead(self) -> Array | None:
        """Points of the path that is left, for drawing."""
        return None

    def take_goals(self) -> None:
        """Drop the path or velocity."""

    def look_ahead(self, here: bool) -> None:
        """Between steps: grow regions, if that is due. On another thread, unless `here`."""

    def catch_up(self) -> None:
        """Wait for that thread."""
