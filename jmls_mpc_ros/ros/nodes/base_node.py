"""What the nodes share: a scenario, parameters, checked input, and diagnostics."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.executors import Executor
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.ros.nodes.health import Health
from jmls_mpc_ros.ros.nodes.messages import diagnostic_message, vector_message
from jmls_mpc_ros.scenario.overrides import parse_overrides
from jmls_mpc_ros.scenario.scenario import load_scenario

# Best-effort subscribers match any publisher, and reliable publishers match any subscriber.
SUBSCRIBE = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
RELIABLE = QoSProfile(depth=500)

_START_UP_GRACE = 5.0  # s before silence is an error


class ScenarioNode(Node):  # type: ignore[misc]
    """Set `exit_status` to end the process."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.exit_status: int | None = None
        overrides = self.text("overrides", "", "key.path=value changes, separated by ';'")
        self.scenario = load_scenario(
            self.text("scenario", "hexacopter", "A bundled name, or a path"),
            parse_overrides(overrides.split(";")),
        )
        self.lockstep = self.flag(
            "lockstep", False, "Answer each message, with no timers or time-outs"
        )
        self.frame_id = self.text("frame_id", "map", "The world frame")
        self.timeout = self.number(
            "timeout", max(3 * self.scenario.dt, 0.1), "Age at which a message is stale, s"
        )
        self.health = Health(self.get_logger().warning)
        self._started = time.monotonic()
        self._newest: dict[str, int] = {}
        self._last_now = 0
        self._diagnostics = self.create_publisher(DiagnosticArray, topics.DIAGNOSTICS, 10)
        # The first log call is slow, so it is made here and not in flight.
        self.get_logger().info(f"using the scenario {self.scenario.name}")
        self.wall_timer(1.0, self.publish_diagnostics)

    def close(self, executor: Executor) -> None:
        """Finish up, once spinning has stopped."""

    def on_time_reset(self) -> None:
        """Time has turned back, as when a bag loops."""

    def silent_inputs(self) -> list[str]:
        """The topics that the node is waiting for."""
        return []

    def diagnostic_values(self) -> dict[str, object]:
        return {}

    def standing_warnings(self) -> list[str]:
        return []

    def announce(self, text: str, fine: bool) -> None:
        # rclpy ties a severity to the line that logs it.
        if fine:
            self.get_logger().info(text)
        else:
            self.get_logger().warning(text)

    def text(self, name: str, default: str, description: str) -> str:
        return str(self._parameter(name, default, description))

    def flag(self, name: str, default: bool, description: str) -> bool:
        value = self._parameter(name, default, description)
        if str(value).lower() not in ("true", "false"):
            raise InputError(f"the parameter {name} is '{value}'; give true or false")
        return str(value).lower() == "true"

    def number(self, name: str, default: float, description: str) -> float:
        """A number above zero. An integer will do."""
        value = self._parameter(name, default, description)
        try:
            number = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError):
            number = math.nan
        if not number > 0:
            raise InputError(f"the parameter {name} is '{value}'; give a number above 0")
        return number

    def wall_timer(self, period: float, callback: Callable[[], None]) -> Any:
        """A timer that runs whether or not `/clock` does."""
        return self.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def vector_publisher(self, topic: str, labels: Sequence[str]) -> Callable[[int, Array], None]:
        publisher = self.create_publisher(JointState, topic, RELIABLE)
        return lambda stamp, values: publisher.publish(
            vector_message(stamp, labels[: len(values)], values)
        )

    def subscribe_vector(
        self,
        topic: str,
        labels: Sequence[str],
        callback: Callable[[int, Array], None],
        stream: str = "",
        on_empty: Callable[[], None] | None = None,
    ) -> None:
        """Call back with the stamp and values of each message that passes every check."""

        def receive(message: JointState) -> None:
            if on_empty is not None and not message.position:
                on_empty()
                return
            try:
                values = topics.vector_of(message, topic, labels)
            except InputError as error:
                fault = "non-finite" if len(message.position) == len(labels) else "wrong size"
                self.health.count(topic, fault, str(error))
                return
            stamp = topics.stamp_of(message)
            if self.in_time(topic, stamp, stream):
                callback(stamp, values)

        self.create_subscription(JointState, topic, receive, SUBSCRIBE)

    def now(self) -> int:
        """ROS time in ns. Noticing here that it has turned back resets the node."""
        now = int(self.get_clock().now().nanoseconds)
        if now < self._last_now and not self.lockstep:
            self.get_logger().warning("time turned back: starting again")
            self._newest.clear()
            self.on_time_reset()
        self._last_now = now
        return now

    def in_time(self, topic: str, stamp: int, stream: str = "") -> bool:
        """Whether a stamp is fresh, and after the last one of its topic or shared `stream`."""
        age = (self.now() - stamp) * 1e-9
        newest = self._newest.get(stream or topic, -1)
        if self.lockstep:
            # The simulator repeats a message that got no answer.
            fault = "out of order" if stamp < newest else ""
        elif age > self.timeout:
            fault = "stale"
        elif -age > max(self.timeout, 0.5):
            fault = "from the future"
        else:
            fault = "out of order" if stamp <= newest else ""
        if fault:
            self.health.count(topic, fault, f"stamped {age:.3f} s ago by this node's clock")
            return False
        self._newest[stream or topic] = stamp
        return True

    def is_silent(self, stream: str) -> bool:
        if stream not in self._newest:
            return True
        return not self.lockstep and (self._last_now - self._newest[stream]) * 1e-9 > self.timeout

    def _parameter(self, name: str, default: object, description: str) -> Any:
        descriptor = ParameterDescriptor(
            description=description, dynamic_typing=True, read_only=True
        )
        return self.declare_parameter(name, default, descriptor).value

    def publish_diagnostics(self) -> None:
        now = self.now()
        silent = self.silent_inputs()
        if time.monotonic() - self._started > _START_UP_GRACE:
            for topic in silent:
                self.health.count(topic, "missing", "nothing usable is arriving")
        faults = [*self.health.recent_faults(), *self.standing_warnings()]
        level, text = DiagnosticStatus.OK, "ok"
        if silent:
            level, text = (
                DiagnosticStatus.ERROR,
                "; ".join([f"waiting for {', '.join(silent)}", *faults]),
            )
        elif faults:
            level, text = DiagnosticStatus.WARN, "; ".join(faults)
        values = {**self.diagnostic_values(), **self.health.counts}
        self._diagnostics.publish(
            diagnostic_message(now, self.get_fully_qualified_name(), level, text, values)
        )
