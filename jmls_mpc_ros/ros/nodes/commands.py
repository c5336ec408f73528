"""Goals, paths and velocities, in any frame. The newest wins."""

import math
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial

import numpy as np
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Path
from rclpy.qos import QoSProfile, ReliabilityPolicy

from jmls_mpc_ros.arrays import Array, finite_vector
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.geometry.route import Route, is_planar
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.onboard.controller_task import ControllerTask
from jmls_mpc_ros.onboard.odometry import Pose, heading_of_goal
from jmls_mpc_ros.onboard.path_message import PathMessage, read_path
from jmls_mpc_ros.ros.nodes.base_node import ScenarioNode
from jmls_mpc_ros.ros.nodes.frames import Frames
from jmls_mpc_ros.ros.nodes.velocity_subscription import VelocitySubscription
from jmls_mpc_ros.worker import background_worker

_NEWEST_ONLY = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


class Commands:
    """Subscribes to goals, paths and velocities, and gives them to the controller in the world."""

    def __init__(self, node: ScenarioNode, frames: Frames, controller: ControllerTask) -> None:
        self._node = node
        self._frames = frames
        self._controller = controller
        self._navigator = controller.engine.navigator
        self._worker = background_worker("paths")
        self._unfinished: Callable[[], None] | None = None  # it waits for TF, or for the worker
        self._path: Array | None = None  # while that is the newest
        self._job: Future[PathMessage] | None = None
        for topic in (topics.GOAL, topics.GOAL_2D):
            node.create_subscription(PoseStamped, topic, partial(self._on_goal, topic), 10)
        if self._navigator.navigates:
            node.create_subscription(Path, topics.PATH, self._on_path, 2, raw=True)
            VelocitySubscription(node, self._on_velocity, _NEWEST_ONLY, frames.body)

    def forget_path(self) -> None:
        """So that the same path is flown if it comes again."""
        self._path = None

    def try_again(self) -> None:
        if (unfinished := self._unfinished) is not None:
            self._unfinished = None
            unfinished()

    def _on_goal(self, topic: str, goal: PoseStamped) -> None:
        scenario, point = self._node.scenario, goal.pose.position
        try:
            position = finite_vector([point.x, point.y, point.z], "its position", 3)
            heading = heading_of_goal(goal.pose.orientation)
            if (frame := self._frames.in_the_world(topics.frame_of(goal), topics.GOAL)) is None:
                self._unfinished = partial(self._on_goal, topic, goal)
                return
            position = frame.position + frame.rotation @ position
            if heading is not None:
                x, y, _ = frame.rotation @ [math.cos(heading), math.sin(heading), 0.0]
                heading = math.atan2(y, x)
            if topic == topics.GOAL_2D and len(scenario.position_states) == 3:
                position[2] = scenario.position(self._controller.reference)[2]
            self._controller.take_goal(position, heading)
            self._unfinished = self._path = None
        except InputError as error:
            self._node.faults.count(topics.GOAL, "unusable", str(error))

    def _on_velocity(self, message: TwistStamped) -> None:
        node, name = self._node, topics.frame_of(message)
        now = node.now()
        stamp = min(node.stamp_of(message), now) if topics.stamp_of(message) else now
        if (age := (now - stamp) * 1e-9) > node.scenario.spec.controller.velocity_timeout:
            node.faults.count(
                topics.CMD_VEL, "stale", f"stamped {age:.3f} s ago by this node's clock"
            )
            return
        try:
            velocity, aboard = topics.velocity_of(message.twist), self._frames.on_the_body(name)
            if (frame := aboard or self._frames.in_the_world(name, topics.CMD_VEL)) is not None:
                velocity[:3] = frame.rotation @ velocity[:3]
                velocity[3] *= frame.rotation[2, 2]
                self._controller.take_velocity(stamp, velocity, aboard is not None)
                self._unfinished = self._path = None
        except InputError as error:
            node.faults.count(topics.CMD_VEL, "unusable", str(error))

    def _on_path(self, data: bytes) -> None:
        if self._job is not None:
            self._job.cancel()
        self._job = self._worker.submit(read_path, data)
        self._unfinished = partial(self._place, self._job, self._node.ros_now())

    def _place(self, job: "Future[PathMessage]", arrival: int) -> None:
        self._unfinished = partial(self._place, job, arrival)
        if not (job.done() or self._node.lockstep):
            return
        try:
            (path := job.result()).check_is_no_trail(arrival)
            frame = self._frames.in_the_world(path.frame, topics.PATH)
        except InputError as error:
            self._refuse_path(error)
            return
        if frame is not None:
            self._unfinished = partial(self._follow, self._worker.submit(self._route, path, frame))
            self.try_again()  # so that in lockstep no timer decides the step at which it starts

    def _route(self, path: PathMessage, frame: Pose) -> tuple[Array, Route | None]:
        points = path.points @ frame.rotation.T + frame.position
        return points, self._navigator.route(points, None, is_planar(path.points))

    def _follow(self, job: "Future[tuple[Array, Route | None]]") -> None:
        if not (job.done() or self._node.lockstep):
            self._unfinished = partial(self._follow, job)
            return
        try:
            points, route = job.result()
        except InputError as error:
            self._refuse_path(error)
            return
        # Planners and `ros2 topic pub` repeat a path, and do not mean it to be flown again.
        if self._path is None or not np.array_equal(points, self._path):
            self._controller.take_route(route)
        self._path = points

    def _refuse_path(self, error: InputError) -> None:
        self._unfinished = None
        self._node.faults.count(topics.PATH, "unusable", str(error))
