"""Odometry as a measurement of the vehicle's body, wherever on it the sensor is."""

from nav_msgs.msg import Odometry

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard import odometry
from jmls_mpc_ros.ros.nodes.base_node import ScenarioNode
from jmls_mpc_ros.ros.nodes.transforms import Transforms


class OdometryReader:
    """Moves odometry from its child frame to the body, by `/tf_static`."""

    def __init__(self, node: ScenarioNode) -> None:
        self._body = node.text(
            "body_frame", "base_link", "Forward-left-up, at the vehicle's middle"
        )
        self._twist_frame = node.text(
            "twist_frame", "", "child, world, or mixed: the velocity alone is in the world"
        )
        if self._twist_frame not in ("", *odometry.TWIST_FRAMES):
            raise InputError(
                f"the parameter twist_frame is '{self._twist_frame}'; "
                f"give one of {', '.join(odometry.TWIST_FRAMES)}"
            )
        self._transforms = Transforms(node, moving=False)
        self._asked: tuple[str, int] | None = None
        self._mount: odometry.Pose | None = None

    def read(self, message: Odometry) -> tuple[Array, bool]:
        """And whether it does not follow from the last. Raises InputError."""
        odometry.check_covariance(message)
        child, was_mounted = message.child_frame_id.lstrip("/"), self._mount is not None
        if child in ("", self._body, message.header.frame_id, *odometry.WORLD_FRAMES):
            self._asked = self._mount = None
        elif (child, self._transforms.changes) != self._asked:
            self._mount = self._transforms.pose(self._body, child)
            self._asked = child, self._transforms.changes
        if self._asked and self._mount is None and odometry.is_of_a_camera(child):
            raise InputError(
                f"its child frame '{child}' is a camera's, and "
                f"{self._transforms.why_unknown(child, self._body)}; if it is the body's, "
                "set body_frame to it"
            )
        jumped = odometry.follows_reset(message) or was_mounted != (self._mount is not None)
        return odometry.measurement_from_odometry(message, self._mount, self._twist_frame), jumped
