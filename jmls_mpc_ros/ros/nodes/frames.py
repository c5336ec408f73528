"""Where the frame of a goal, a path, a velocity or a cloud is."""

import numpy as np

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard.odometry import WORLD_FRAMES, Pose
from jmls_mpc_ros.ros.nodes.base_node import ScenarioNode
from jmls_mpc_ros.ros.nodes.transforms import Transforms

_SAME = Pose(np.zeros(3), np.eye(3))


class Frames:
    def __init__(self, node: ScenarioNode) -> None:
        self._node = node
        self._body = node.text(
            "body_frame", "base_link", "Forward-left-up, at the vehicle's middle"
        )
        self._fixed, self._moving = Transforms(node, moving=False), Transforms(node, moving=True)

    def in_the_world(self, frame: str, topic: str) -> Pose | None:
        """None while TF may yet tell. Raises InputError."""
        node, transforms = self._node, self._moving
        if frame in ("", node.world_frame):
            return _SAME
        pose = transforms.pose(frame, node.world_frame)
        if pose is not None or transforms.may_yet_hear:
            return pose
        why = transforms.why_unknown(frame, node.world_frame)
        if frame not in (*WORLD_FRAMES, node.frame_id):
            raise InputError(f"its frame is '{frame}', not '{node.world_frame}', and {why}")
        node.health.count(topic, "frame", f"took '{frame}' for '{node.world_frame}': {why}")
        return _SAME

    def on_the_body(self, frame: str) -> Pose | None:
        """None for a frame that does not move with it. Raises InputError."""
        sensor = self._node.scenario.sensor
        if sensor is not None and frame == sensor.frame:
            return Pose(sensor.position, sensor.rotation)
        if frame == self._body:
            return _SAME
        if frame in ("", self._node.world_frame, *WORLD_FRAMES):
            return None
        if self._moving.is_below(frame, self._body):  # on a gimbal, perhaps
            return self._moving.pose(frame, self._body)
        return self._fixed.pose(frame, self._body)
