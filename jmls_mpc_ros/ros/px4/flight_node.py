"""The flight loop as one node, with no DDS hop between PX4's odometry and its motors."""

import time
from collections import deque
from functools import partial

from rclpy.executors import Executor, TimeoutException

from jmls_mpc_ros.onboard.controller_task import StepReport
from jmls_mpc_ros.onboard.estimator_task import EstimatorOutput
from jmls_mpc_ros.onboard.px4 import notices
from jmls_mpc_ros.onboard.px4.flight_loop import Control, FlightLoop, Record
from jmls_mpc_ros.onboard.px4.odometry import Converted
from jmls_mpc_ros.ros.nodes.base_node import Spin
from jmls_mpc_ros.ros.nodes.clocks import StampClock
from jmls_mpc_ros.ros.nodes.controller_topics import ControllerTopics, read_deadline
from jmls_mpc_ros.ros.nodes.estimator_topics import EstimatorTopics
from jmls_mpc_ros.ros.px4.px4_node import Px4Node
from jmls_mpc_ros.ros.px4.wait_set import WaitSet

_POLL_PERIOD = 0.05  # s between visits to the executor, which take longer than a control step
_POLL_TIME = 0.004  # s of a visit at most; it ends well before PX4's next odometry, 10 ms on


class Px4FlightNode(Px4Node):
    """Waits on PX4's topics alone. It logs, publishes and serves the rest in the quiet moments."""

    def __init__(self) -> None:
        self._unlogged: deque[tuple[str, bool]] = deque()
        super().__init__()
        deadline = read_deadline(self)
        self._loop = FlightLoop(self.scenario, self.settings, self.timeout, deadline, self.ports)
        self.bridge = self._loop.bridge
        self.faults = self._loop.controller_faults  # the goals and clouds that it refuses
        self._node_clock = self._px4_clock = StampClock(self._loop.now)
        self._align_stamps()
        self._estimator_topics = EstimatorTopics(self)
        self._controller_topics = ControllerTopics(self, self._loop.controller)
        self._wait_set = WaitSet(self.context)
        self._polled = 0.0

    def start(self) -> None:
        super().start()
        handlers = {**self.bridge.reports.handlers, "vehicle_odometry": self._loop.on_odometry}
        for topic, handler in handlers.items():
            self._wait_set.add(self.link.subscribe(topic, handler, self._wait_set.group))

    def spinner(self, executor: Executor) -> Spin:
        return partial(self._spin, executor)

    def close(self, spin: Spin) -> None:
        super().close(spin)
        self._flush()

    def announce(self, text: str, fine: bool) -> None:
        self._unlogged.append((text, fine))

    def notify(self, notice: notices.Notice) -> None:
        self._loop.on_notice(notice)

    def publish_diagnostics(self) -> None:
        super().publish_diagnostics()
        for name, part in self._loop.diagnostics().items():
            self.publish_diagnostics_of(name, part)

    def _spin(self, executor: Executor, _longest_wait: float) -> None:
        self._wait_set.serve(self._loop.time_to_wait())
        if not self._loop.do_chores():
            return
        self._flush()
        self._controller_topics.commands.try_again()
        if (now := time.monotonic()) > self._polled + _POLL_PERIOD:
            self._polled = now
            _drain(executor)

    def _align_stamps(self) -> None:
        self._px4_clock.shift = self._loop.lag + self.ros_now() - time.monotonic_ns()

    def _flush(self) -> None:
        self._align_stamps()  # once, so that the messages of one sample share their stamp
        while self._loop.outbox:
            self._publish(*self._loop.outbox.popleft())
        while self._unlogged:
            super().announce(*self._unlogged.popleft())

    def _publish(self, stamp: int, record: Record) -> None:
        match record:
            case Converted():
                self.publish_odometry(stamp, record)
            case EstimatorOutput():
                self._estimator_topics.publish(stamp, record)
            case Control(thrusts):
                self._controller_topics.publish_control(stamp, thrusts)
            case StepReport():
                self._controller_topics.publish_report(record)
            case _:
                self.publish_notice(stamp, record)


def _drain(executor: Executor) -> None:
    end = time.monotonic() + _POLL_TIME
    while time.monotonic() < end:
        try:
            task, _, _ = executor.wait_for_ready_callbacks(timeout_sec=0.0)
        except TimeoutException:
            return
        task()
        task.result()  # raises what the callback raised
