"""The goal topics, in any frame, as a reference in the world."""

import math

import numpy as np
from geometry_msgs.msg import PoseStamped

from jmls_mpc_ros.arrays import finite_vector
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.onboard.odometry import WORLD_FRAMES, Pose, heading_of_goal
from jmls_mpc_ros.ros.nodes.base_node import ScenarioNode
from jmls_mpc_ros.ros.nodes.transforms import Transforms


class Goals:
    def __init__(self, node: ScenarioNode) -> None:
        self._node, self._transforms = node, Transforms(node, moving=True)
        self._waiting: tuple[PoseStamped, bool] | None = None  # for TF
        self.reference = node.scenario.reference
        node.create_subscription(PoseStamped, topics.GOAL, lambda goal: self._take(goal, False), 10)
        node.create_subscription(
            PoseStamped, topics.GOAL_2D, lambda goal: self._take(goal, True), 10
        )

    def try_again(self) -> None:
        if self._waiting is not None:
            self._take(*self._waiting)

    def _take(self, goal: PoseStamped, keeps_height: bool) -> None:
        scenario, point, self._waiting = self._node.scenario, goal.pose.position, None
        try:
            position = finite_vector([point.x, point.y, point.z], "its position", 3)
            heading = heading_of_goal(goal.pose.orientation)
            if (frame := self._pose_of(goal.header.frame_id.lstrip("/"))) is None:
                self._waiting = goal, keeps_height
                return
            position = frame.position + frame.rotation @ position
            if heading is not None:
                x, y, _ = frame.rotation @ [math.cos(heading), math.sin(heading), 0.0]
                heading = math.atan2(y, x)
            if keeps_height and len(scenario.position_states) == 3:
                position[2] = scenario.position(self.reference)[2]
            self.reference = scenario.reference_at(position, heading)
        except InputError as error:
            self._node.health.count(topics.GOAL, "unusable", str(error))

    def _pose_of(self, frame: str) -> Pose | None:
        """In the world. None while TF may yet tell."""
        node, transforms, same = self._node, self._transforms, Pose(np.zeros(3), np.eye(3))
        if frame in ("", node.world_frame):
            return same
        pose = transforms.pose(frame, node.world_frame)
        if pose is not None or transforms.may_yet_hear:
            return pose
        why = transforms.why_unknown(frame, node.world_frame)
        if frame not in (*WORLD_FRAMES, node.frame_id):
            raise InputError(f"its frame is '{frame}', not '{node.world_frame}', and {why}")
        node.health.count(topics.GOAL, "frame", f"took '{frame}' for '{node.world_frame}': {why}")
        return same
