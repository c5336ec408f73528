"""Where the frame of a goal, a path, a velocity or a cloud is."""

from collections.abc import Callable

import numpy as np

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard.odometry import WORLD_FRAMES, Pose
from jmls_mpc_ros.ros.nodes.base_node import ScenarioNode
from jmls_mpc_ros.ros.nodes.transforms import Transforms

_SAME = Pose(np.zeros(3), np.eye(3))
_JOINT_LIFETIME = 0.25  # s that a moving link on the body lasts; joints are sent at 10 Hz or more
_WORLD_LIFETIME = 3.0  # s that a link between world frames lasts; a SLAM may send it at 1 Hz
_PATIENCE = 0.15  # s after a cloud's stamp for which it waits for TF; over a joint's period


class Frames:
    """Stamps are on the ROS clock, in ns, and 0 stands for now."""

    def __init__(self, node: ScenarioNode) -> None:
        self._node = node
        self.body = node.text("body_frame", "base_link", "Forward-left-up, at the vehicle's middle")
        self._fixed, self._moving = Transforms(node, moving=False), Transforms(node, moving=True)

    def on_news(self, callback: Callable[[], None]) -> None:
        """Call back after each message of TF."""
        self._moving.on_change = callback

    def in_the_world(self, frame: str, topic: str, stamp: int = 0) -> Pose | None:
        """None while TF may yet tell. Raises InputError."""
        node, transforms = self._node, self._moving
        if frame in ("", node.world_frame):
            return _SAME
        # A map may be stamped long before TF's history begins, and then the newest is right.
        found = transforms.lookup(frame, node.world_frame, stamp) if stamp else None
        if found is not None:
            return found.pose
        if transforms.lookup(frame, node.world_frame) is None and transforms.may_yet_hear:
            return None
        if transforms.are_joined(frame, node.world_frame):
            return self._newest(frame, node.world_frame, node.ros_now(), _WORLD_LIFETIME)
        why = transforms.why_unknown(frame, node.world_frame)
        if frame not in (*WORLD_FRAMES, node.frame_id):
            raise InputError(f"its frame is '{frame}', not '{node.world_frame}', and {why}")
        node.faults.count(topic, "frame", f"took '{frame}' for '{node.world_frame}': {why}")
        return _SAME

    def on_the_body(self, frame: str, stamp: int = 0) -> Pose | None:
        """None for a frame that does not move with it. Raises InputError."""
        sensor = self._node.scenario.sensor
        if sensor is not None and frame == sensor.frame:
            return Pose(sensor.position, sensor.rotation)
        if frame == self.body:
            return _SAME
        if not self._may_be_aboard(frame):
            return None
        if not self._moving.is_below(frame, self.body):
            return self._fixed.pose(frame, self.body)
        stamp = stamp or self._node.ros_now()
        if (found := self._moving.lookup(frame, self.body, stamp)) is not None:  # as on a gimbal
            return found.pose
        newest = self._moving.lookup(frame, self.body)
        if newest is not None and newest.stamp > stamp:
            raise InputError(f"TF does not place '{frame}' as far back as its stamp")
        return self._newest(frame, self.body, stamp, _JOINT_LIFETIME)

    def is_ahead_of_tf(self, frame: str, stamp: int) -> bool:
        """Whether the frame moves, and its transform at that stamp is likely on its way."""
        node, transforms = self._node, self._moving
        if not self._may_be_aboard(frame) or abs(node.ros_now() - stamp) * 1e-9 > _PATIENCE:
            return False
        within = self.body if transforms.is_below(frame, self.body) else node.world_frame
        newest = transforms.lookup(frame, within)
        return newest is not None and 0 < newest.stamp < stamp

    def _may_be_aboard(self, frame: str) -> bool:
        """Whether it takes TF to tell."""
        sensor = self._node.scenario.sensor
        known = ("", self.body, self._node.world_frame, *WORLD_FRAMES, sensor and sensor.frame)
        return frame not in known

    def _newest(self, frame: str, within: str, stamp: int, lifetime: float) -> Pose:
        """Raises InputError if a link between them ended over `lifetime`, s, before the stamp."""
        found = self._moving.lookup(frame, within)
        if found is None or (found.stamp and (stamp - found.stamp) * 1e-9 > lifetime):
            raise InputError(
                f"TF's link from '{frame}' to '{within}' is stale: it has no transform stamped "
                f"within {lifetime:g} s"
            )
        return found.pose
