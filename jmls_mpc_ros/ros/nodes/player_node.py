"""Plays a log's measurements and commands to a shadow estimator and controller, with a clock."""

import math
import time
from collections import deque
from pathlib import Path

from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_srvs.srv import SetBool

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.ros.launch import shadow_graph
from jmls_mpc_ros.ros.nodes.base_node import RELIABLE, SUBSCRIBE, ScenarioNode
from jmls_mpc_ros.ros.nodes.messages import odometry_message, to_time
from jmls_mpc_ros.ros.nodes.order_publisher import OrderPublisher
from jmls_mpc_ros.scenario.scenario import BODY
from jmls_mpc_ros.text import printable
from jmls_mpc_ros.tools.replay.opening import open_flight
from jmls_mpc_ros.tools.replay.timeline import CMD_VEL_ABOARD, JUMP, OBSTACLES_ABOARD, Instant

_TICK = 0.004  # s between two values of the clock; a fifth of the usual period
_SETTLE = 0.5  # s that the clock stands at a lap's start, so that every node has seen it there
_PATIENCE = 1.0  # s that the clock waits for an answer
_SLOWEST_PERIOD = 0.04  # s of wall time per control period, while the controller is behind
_MOST_UNANSWERED = 4  # measurements; well within the subscribers' queues
_LONGEST_SILENCE = 2.0  # s of the log, beyond which the clock jumps ahead


class _Backlog:
    """The stamps of the measurements that a node has yet to answer."""

    def __init__(self) -> None:
        self.stamps: deque[int] = deque()
        self._waiting_since = 0.0

    def sent(self, stamp: int) -> None:
        if not self.stamps:
            self._waiting_since = time.monotonic()
        self.stamps.append(stamp)

    def answered(self, stamp: int) -> None:
        while self.stamps and self.stamps[0] <= stamp:
            self.stamps.popleft()
            self._waiting_since = time.monotonic()

    def give_up_if_silent(self) -> None:
        if time.monotonic() - self._waiting_since > _PATIENCE:
            self.stamps.clear()


class PlayerNode(ScenarioNode):
    """The clock never runs so far ahead of the other nodes that their input would go stale."""

    stamps_in_system_time = False

    def __init__(self) -> None:
        super().__init__("player")
        shadow_graph.check_namespace(self.get_namespace())
        self._rate = self.number("rate", 1.0, "Log time per wall time")
        self._loop = self.flag("loop", False, "Start again at the end")
        path = self.text("bag", "", "A bag or a ULog")
        remap = self.text("remap", "", "NAME:=TOPIC pairs for the bag's topics, separated by ';'")
        if not path:
            raise InputError("the parameter bag is not set; give the path of a bag or a ULog")
        self._flight = open_flight(Path(path), self.scenario, None, shadow_graph.listed(remap))
        self._told = 0
        self._tell_warnings()

        system = self.scenario.system
        self._publish_command = self.vector_publisher(
            shadow_graph.RECORDED_CONTROL, system.input_names
        )
        self._publish_wanted = self.vector_publisher(topics.WANTED_CONTROL, system.input_names)
        self._publish_measurement = self.vector_publisher(
            topics.MEASUREMENT, system.measurement_names
        )
        self._truth = {
            topics.TRUE_STATE: self.vector_publisher(topics.TRUE_STATE, system.state_names),
            topics.TRUE_MODE: self.vector_publisher(topics.TRUE_MODE, system.mode_names),
        }
        self._odometry = self.create_publisher(Odometry, topics.ODOMETRY, RELIABLE)
        sources = self._flight.sources
        self._publisher = OrderPublisher(
            self, topics.OBSTACLES in sources, topics.CMD_VEL in sources
        )
        self._clock_topic = self.create_publisher(Clock, shadow_graph.CLOCK, 10)
        self.create_subscription(JointState, topics.MODE_BELIEF, self._on_estimate, SUBSCRIBE)
        self.create_subscription(
            DiagnosticArray, topics.CONTROLLER_STATUS, self._on_status, SUBSCRIBE
        )
        self.create_service(SetBool, "pause", self._on_pause)

        self._paused = self._playing = False
        self._estimator, self._controller = _Backlog(), _Backlog()
        self._last_tick = time.monotonic()
        self._rewind()
        self.wall_timer(_TICK, self._tick)

    def _rewind(self) -> None:
        self._instants = self._flight.instants()
        self._next = next(self._instants, None)
        if self._next is None:
            raise InputError(
                f"{self._flight.path} has nothing usable", *self._flight.contents.describe()
            )
        self._begin_lap(self._next)
        self._send_goal(self.scenario.reference)

    def _begin_lap(self, first: Instant) -> None:
        self._time, self._lap = first.stamp, first.lap
        self._controller.stamps.clear()
        self._hold_until = time.monotonic() + _SETTLE

    def _on_estimate(self, message: JointState) -> None:
        self._estimator.answered(topics.stamp_of(message))

    def _on_status(self, message: DiagnosticArray) -> None:
        age = float(topics.status_values(message)["estimate_age"])
        if not math.isnan(age):
            self._controller.answered(topics.stamp_of(message) - math.floor(1e9 * age) + 1)

    def _on_pause(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        self._paused = request.data
        response.success, response.message = True, "paused" if request.data else "playing"
        return response

    def _others_are_there(self) -> bool:
        outputs = (topics.MODE_BELIEF, shadow_graph.SHADOW_CONTROL)
        return all(self.count_publishers(self.resolve_topic_name(topic)) for topic in outputs)

    def _tick(self) -> None:
        now = time.monotonic()
        elapsed, self._last_tick = now - self._last_tick, now
        self._playing = self._playing or self._others_are_there()
        if not self._playing:
            self._hold_until = now + 2 * _SETTLE  # they must have found each other too
        elif not self._paused and now >= self._hold_until:
            self._estimator.give_up_if_silent()
            self._controller.give_up_if_silent()
            self._play_for(elapsed)
        self._clock_topic.publish(Clock(clock=to_time(max(self._time, 0))))

    def _play_for(self, elapsed: float) -> None:
        period = round(1e9 * self.scenario.dt)
        target = self._time + round(1e9 * min(elapsed * self._rate, 1e6))
        # The controller's timer runs on this clock, so it slows for it, and never stops.
        crawl = self._time + round(period * min(elapsed / _SLOWEST_PERIOD, 1.0))
        while (instant := self._next) is not None and instant.lap == self._lap:
            if self._estimator.stamps:
                target = min(target, self._estimator.stamps[0] + round(0.5e9 * self.timeout))
            if self._controller.stamps:
                target = min(target, max(self._controller.stamps[0] + period, crawl))
            elif (instant.stamp - self._time) * 1e-9 > max(_LONGEST_SILENCE, self.timeout):
                self._time = instant.stamp - period
                return
            if len(self._estimator.stamps) >= _MOST_UNANSWERED:
                return
            self._time = max(self._time, min(target, instant.stamp))
            if instant.stamp > target:
                return
            self._send(instant)
            self._next = next(self._instants, None)
        if self._estimator.stamps:
            return
        if instant is not None:
            self._begin_lap(instant)
            return
        self._tell_warnings()
        if self._loop:
            self._rewind()
        else:
            self.get_logger().info("reached the end of the log")
            self.exit_status = 0

    def _send(self, instant: Instant) -> None:
        stamp, values = instant.stamp, instant.values
        if topics.PATH in values:
            self._publisher.path(stamp, values[topics.PATH])
        if topics.GOAL in values:
            self._send_goal(values[topics.GOAL])
        for topic in values.keys() & {topics.CMD_VEL, CMD_VEL_ABOARD}:
            self._publisher.velocity(
                stamp, values[topic], BODY.frame if topic == CMD_VEL_ABOARD else ""
            )
        for topic in values.keys() & {topics.OBSTACLES, OBSTACLES_ABOARD}:
            sensor = self.scenario.sensor or BODY
            self._publisher.cloud(
                stamp, values[topic], sensor.frame if topic == OBSTACLES_ABOARD else ""
            )
        if topics.WANTED_CONTROL in values:
            self._publish_wanted(stamp, values[topics.WANTED_CONTROL])
        if topics.CONTROL in values:
            self._publish_command(stamp, values[topics.CONTROL])
        if topics.MEASUREMENT not in values:
            return
        for topic in self._truth.keys() & values.keys():
            self._truth[topic](stamp, values[topic])
        if JUMP in values:
            # Only odometry can carry the mark of a reset.
            measurement = values[topics.MEASUREMENT]
            self._odometry.publish(odometry_message(stamp, self.frame_id, measurement, True))
        else:
            self._publish_measurement(stamp, values[topics.MEASUREMENT])
        self._estimator.sent(stamp)
        self._controller.sent(stamp)

    def _send_goal(self, reference: Array) -> None:
        scenario = self.scenario
        heading = scenario.vehicle.heading_of(reference)
        self._publisher.goal(self._time, scenario.position(reference), heading)

    def _tell_warnings(self) -> None:
        warnings = self._flight.contents.warnings
        for warning in warnings[self._told :]:
            self.get_logger().warning(printable(warning))
        self._told = len(warnings)
