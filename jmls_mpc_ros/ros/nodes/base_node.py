"""What the nodes share: a scenario, checked topics, and diagnostics."""

import socket
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.clock import Clock, ClockType
from rclpy.executors import Executor
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.onboard.diagnostics import Diagnostics, FaultCounter
from jmls_mpc_ros.onboard.freshness import Freshness
from jmls_mpc_ros.process import EXIT_BAD_INPUT, uses_shared_memory
from jmls_mpc_ros.ros.launch.claims import SOURCES, claim, full_name
from jmls_mpc_ros.ros.launch.transport import socket_buffer_advice
from jmls_mpc_ros.ros.nodes.backlog import Backlog, Queue
from jmls_mpc_ros.ros.nodes.clocks import NodeClock, StampClock, SteadyClock
from jmls_mpc_ros.ros.nodes.lockstep import Follower
from jmls_mpc_ros.ros.nodes.messages import diagnostic_message, vector_message
from jmls_mpc_ros.ros.nodes.parameters import ParameterNode
from jmls_mpc_ros.scenario.overrides import parse_overrides
from jmls_mpc_ros.scenario.scenario import read_scenario
from jmls_mpc_ros.scenario.unused import report_unused, unused_keys
from jmls_mpc_ros.schema.waits import wait_problem
from jmls_mpc_ros.text import printable

# Best-effort subscribers match any publisher, and reliable publishers match any subscriber.
SUBSCRIBE = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
RELIABLE = QoSProfile(depth=500)

_START_UP_GRACE = 5.0  # s before silence is counted; the other nodes take seconds to start
_DISCOVERY_TIME = 0.5  # s after which the other nodes on this computer have answered a new one
# These have no default scenario: another vehicle's would crash the one that they fly.
_FLIGHT_NODES = ("estimator", "controller", "px4_bridge")
_LATE = "this node or its source was late"

Spin = Callable[[float], None]  # handles what arrives, waiting at most so many s


class ScenarioNode(ParameterNode):
    """A node with a scenario, a clock, checked topics and diagnostics.

    It hears no stream until `start`. Set `exit_status` to end the process.
    """

    default_priority = 0
    wants_every_sample = False
    stamps_in_system_time = True  # unless `use_sim_time` or `lockstep` is set
    _follower: Follower | None = None  # in lockstep

    def __init__(self, name: str, **options: Any) -> None:
        self._claims: dict[str, socket.socket] = {}  # first: a failed node is destroyed too
        super().__init__(name, **options)
        self.exit_status: int | None = None
        overrides = self.text("overrides", "", "key.path=value changes, separated by ';'")
        scenario = self.text(
            "scenario", "" if name in _FLIGHT_NODES else "hexacopter", "A bundled name, or a path"
        )
        if not scenario:
            raise InputError("the parameter scenario is not set; give your vehicle's scenario file")
        self.scenario = read_scenario(scenario, parse_overrides(overrides.split(";")))
        report_unused(self.scenario.name, unused_keys(self.scenario), name)
        self.lockstep = self.flag(
            "lockstep", False, "Answer each message, with no timers or time-outs"
        )
        self.frame_id = self.text("frame_id", "map", "The world frame")
        self.timeout = self.number(
            "timeout", max(3 * self.scenario.dt, 0.1), "Age at which a message is stale, s"
        )
        if problem := wait_problem(self.timeout, self.scenario.dt):
            raise InputError(f"the parameter timeout {problem}")
        self.priority = self.whole_number(
            "priority", self.default_priority, "Real-time priority, or 0 for none", 98
        )
        self.waits_for_recorder = self.flag(
            "wait_for_recorder", False, "Start once a node named recorder hears this one"
        )
        self.waits_for_simulator = self.flag(
            "wait_for_simulator", False, "Start once a simulator is there, and no other vehicle"
        )
        may_share = self.flag("allow_shared_memory", False, "Fly though Fast DDS uses it")
        if name in _FLIGHT_NODES and not (may_share or self.lockstep) and uses_shared_memory():
            raise InputError(
                "your DDS settings turn shared memory on, with which any ROS program that starts "
                "can stall a flight; see Shared memory in docs/px4.md, or set allow_shared_memory"
            )
        self._has_met_vehicle = False
        self.world_frame = self.frame_id  # until the measurements name theirs
        self.faults = FaultCounter()
        self._started = time.monotonic()
        self._recorded: list[Any] = []  # publishers
        self._at_start: list[Callable[[], None]] = []
        self._backlog = Backlog(self.timeout, self.ros_now, self.wants_every_sample)
        self._freshness = Freshness(self.timeout, self.faults, self.lockstep)
        self._last_now = 0
        self._node_clock = self._choose_clock()
        self._buffer_advice = socket_buffer_advice()
        self._diagnostics = self.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, 10)
        # The first log call is slow, so it is made here and not in flight.
        self.get_logger().info(f"using the scenario {printable(self.scenario.name)}")
        self.wall_timer(1.0, self.publish_diagnostics)
        if self.lockstep:
            # The last diagnostics carry the advice that the run's summary gives.
            self._follower = Follower(self, name, self._start_again, self.publish_diagnostics)

    def _choose_clock(self) -> NodeClock:
        if self.lockstep or self.uses_sim_time or not self.stamps_in_system_time:
            return StampClock(self.ros_now)
        return SteadyClock(self.timeout)

    def create_timer(self, period: float, callback: Callable[[], None], **options: Any) -> Any:
        """On the steady clock, unless `use_sim_time`: a step of the system time would stop it."""
        if not self.uses_sim_time:
            options.setdefault("clock", Clock(clock_type=ClockType.STEADY_TIME))
        return super().create_timer(period, callback, **options)

    def create_subscription(
        self, msg_type: Any, topic: str, callback: Callable[[Any], None], *more: Any, **options: Any
    ) -> Any:
        """In lockstep, the simulator is told when what it waits on has been handled."""
        if self._follower is not None:
            callback = self._follower.wrap(topic, callback)
        return super().create_subscription(msg_type, topic, callback, *more, **options)

    def start(self) -> None:
        self._started = time.monotonic()
        self.refuse_misspelt_parameters()
        while self._at_start:
            self._at_start.pop(0)()

    def is_heard_by_recorder(self) -> bool:
        """What a publisher sends before it has matched a subscriber never reaches that one."""
        for publisher in self._recorded:
            listeners = self.get_subscriptions_info_by_topic(publisher.topic_name)
            heard = any(listener.node_name == "recorder" for listener in listeners)
            if not heard or publisher.get_subscription_count() < len(listeners):
                return False
        return True

    def is_alone_with_simulator(self) -> bool:
        """False until a simulator is found. Raises InputError if there is another vehicle too."""
        if problem := self._other_vehicle():
            raise InputError(problem)
        settled = time.monotonic() - self._started > _DISCOVERY_TIME
        return settled and self.count_publishers(self.resolve_topic_name(topics.TRUE_STATE)) > 0

    def _other_vehicle(self) -> str:
        """What shows one beside the simulator, if anything does."""
        for topic, simulated in ((topics.MEASUREMENT, 1), (topics.ODOMETRY, 0)):
            if self.count_publishers(name := self.resolve_topic_name(topic)) > simulated:
                return (
                    f"another node publishes {name}, so this simulation could command a vehicle; "
                    "use another namespace or ROS_DOMAIN_ID"
                )
        return ""

    def _yields_to_vehicle(self) -> bool:
        """A simulation's node falls silent and ends, once another vehicle has appeared."""
        if not self._has_met_vehicle and (problem := self._other_vehicle()):
            self.get_logger().error(problem)
            self._has_met_vehicle, self.exit_status = True, EXIT_BAD_INPUT
        return self._has_met_vehicle

    def spinner(self, executor: Executor) -> Spin:
        return executor.spin_once

    def close(self, spin: Spin) -> None:
        """Finish up, once spinning has stopped."""

    def destroy_node(self) -> None:
        super().destroy_node()
        for held in self._claims.values():
            held.close()

    def on_time_reset(self) -> None:
        """Time has turned back, as when a bag loops."""

    def diagnostics(self) -> Diagnostics:
        return Diagnostics(self.faults)

    def announce(self, text: str, fine: bool) -> None:
        # rclpy ties a severity to the line that logs it.
        if fine:
            self.get_logger().info(printable(text))
        else:
            self.get_logger().warning(printable(text))

    def wall_timer(self, period: float, callback: Callable[[], None]) -> Any:
        """A timer that runs whether or not `/clock` does."""
        return self.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def stream_publisher(
        self, kind: Any, topic: str, encode: Callable[..., Any]
    ) -> Callable[..., None]:
        """It takes a time of `now` and values, which `encode` makes a message if anyone listens."""
        self._become_source_of(topics.MEASUREMENT if topic == topics.ODOMETRY else topic)
        publisher = self.create_publisher(kind, topic, RELIABLE)
        if topic in topics.RECORDED_TYPES:
            self._recorded.append(publisher)

        is_guarded = self.waits_for_simulator and topic in SOURCES

        def publish(stamp: int, *values: Any) -> None:
            if is_guarded and self._yields_to_vehicle():
                return
            if publisher.get_subscription_count():
                publisher.publish(encode(stamp + self.stamp_shift, *values))

        return publish

    def _become_source_of(self, topic: str) -> None:
        """Refuses to be the second source of a topic of the control loop."""
        if topic in SOURCES and topic not in self._claims:
            domain, name = self.context.get_domain_id(), self.resolve_topic_name(topic)
            self._claims[topic] = claim(domain, name, SOURCES[topic])

    def subscribe(
        self,
        kind: Any,
        topic: str,
        on_message: Callable[[Any], None],
        is_needed: Callable[[Any], bool] = lambda _: True,
    ) -> None:
        """To a stream of stamped messages. A node that is behind skips those it does not need."""

        def connect() -> None:
            receive = on_message if self.lockstep else partial(self._backlog.receive, on_message)
            subscription = self.create_subscription(kind, topic, receive, SUBSCRIBE)
            on_skip = partial(self.faults.count, topic, "skipped", _LATE)
            self._backlog.queues.append(Queue(subscription, on_message, is_needed, on_skip))

        self._at_start.append(connect)

    def vector_publisher(self, topic: str, labels: Sequence[str]) -> Callable[[int, Array], None]:
        def encode(stamp: int, values: Array) -> JointState:
            return vector_message(stamp, labels[: len(values)], values, self.world_frame)

        return self.stream_publisher(JointState, topic, encode)

    def subscribe_vector(
        self,
        topic: str,
        labels: Sequence[str],
        callback: Callable[[int, Array], None],
        takes_empty: bool = False,
    ) -> None:
        """Call back with the stamp and values of each message that passes every check."""

        def receive(message: JointState) -> None:
            if takes_empty and not message.position:
                callback(self.stamp_of(message), np.zeros(0))
                return
            try:
                values = topics.vector_of(message, topic, labels)
            except InputError as error:
                fault = "non-finite" if len(message.position) == len(labels) else "wrong size"
                self.faults.count(topic, fault, str(error))
                return
            if topic == topics.STATE_ESTIMATE:
                self.world_frame = message.header.frame_id or self.frame_id
            if self.in_time(topic, stamp := self.stamp_of(message)):
                callback(stamp, values)

        self.subscribe(JointState, topic, receive, lambda _: topic == topics.CONTROL)

    def stamp_of(self, message: Any) -> int:
        """On the clock of `now`."""
        return self._node_clock.time_of(topics.stamp_of(message))

    @property
    def stamp_shift(self) -> int:
        """What to add to a time of `now` to get a message's stamp, in ns."""
        return self._node_clock.shift

    def ros_now(self) -> int:
        """The present as a stamp. In lockstep that is the simulator's newest: `/clock` can lag."""
        if self._follower is not None:
            return self._follower.time
        return int(self.get_clock().now().nanoseconds)

    def now(self) -> int:
        """The node's own time in ns. Finding that it has turned back resets the node."""
        now = self._node_clock.now()
        if now < self._last_now and not self.lockstep:
            self._start_again()
        self._last_now = now
        return now

    def _start_again(self) -> None:
        self.announce("time turned back: starting again", fine=False)
        self._freshness.newest.clear()
        self.on_time_reset()

    def in_time(self, topic: str, stamp: int, stream: str = "") -> bool:
        """Whether a stamp is fresh, and after the last one of its topic or shared `stream`."""
        if self._follower is not None:
            self._follower.follow(stream or topic, stamp)
        return self._freshness.accepts(topic, stamp, self.now(), stream)

    def has_heard(self, stamp: int, *streams: str) -> bool:
        """Whether each of these that the node takes, and that has a publisher, is up to `stamp`."""
        taken = {subscription.topic_name for subscription in self.subscriptions}
        behind = [stream for stream in streams if self._freshness.newest.get(stream, 0) < stamp]
        return not any(
            name in taken and self.count_publishers(name)
            for name in map(self.resolve_topic_name, behind)
        )

    def silent_among(self, *streams: str) -> list[str]:
        return [each for each in streams if self._freshness.is_silent(each, self._last_now)]

    def _warn_of_small_buffers(self) -> None:
        """Once, in a node that takes clouds, when somebody sends them."""
        name = self.resolve_topic_name(topics.OBSTACLES)
        if any(each.topic_name == name for each in self.subscriptions) and self.count_publishers(
            name
        ):
            self.announce(self._buffer_advice, fine=False)
            self._buffer_advice = ""

    def publish_diagnostics(self) -> None:
        self.now()
        if self._buffer_advice:
            self._warn_of_small_buffers()
        self.publish_diagnostics_of(self.get_name(), self.diagnostics())

    def publish_diagnostics_of(self, name: str, part: Diagnostics) -> None:
        if time.monotonic() - self._started > _START_UP_GRACE:
            for topic in part.silent:
                part.faults.count(topic, "missing", "nothing usable is arriving")
        level, text = part.summary()
        values = {**part.values, **part.faults.counts}
        name = full_name(self.get_namespace(), name)
        self._diagnostics.publish(diagnostic_message(self.ros_now(), name, level, text, values))
