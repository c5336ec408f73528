"""Records this package's topics to an MCAP bag, and reports on a simulation when it ends."""

import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from importlib import import_module
from pathlib import Path

from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import serialize_message

from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.ros.nodes.base_node import ScenarioNode, Spin
from jmls_mpc_ros.ros.nodes.cloud_receiver import CloudSubscription
from jmls_mpc_ros.ros.nodes.lockstep import Repeats, stamp_in
from jmls_mpc_ros.ros.nodes.velocity_subscription import VelocitySubscription
from jmls_mpc_ros.scenario.scenario import BODY
from jmls_mpc_ros.text import printable
from jmls_mpc_ros.tools.recorded_run import read_run
from jmls_mpc_ros.tools.recording import Recording
from jmls_mpc_ros.tools.results.folder import (
    RECORDING,
    default_folder,
    locked,
    prepare_folder,
    spare_users_files,
)
from jmls_mpc_ros.tools.results.ownership import BAG, REPORT, SUMMARY

# A vehicle may publish these best-effort, which a reliable subscriber would never hear.
_SIMULATED = (topics.MEASUREMENT, topics.ODOMETRY, topics.DIAGNOSTICS, topics.CMD_VEL)
_FOREIGN = (*_SIMULATED, topics.WANTED_CONTROL)
_QUIET = 0.2  # s without a message after which the last ones count as delivered
_LONGEST_DRAIN = 2.0  # s that it waits for that, as a source may go on publishing
_FLUSH_PERIOD = 0.4  # s between writes to the disk, and so the most that a crash loses


class RecorderNode(ScenarioNode):
    """Writes each message as its bytes came, without decoding it."""

    def __init__(self) -> None:
        super().__init__("recorder")
        folder = self.text("folder", "", "Where bag/ goes. Default: a new folder in out/")
        simulated = self.flag("simulated", False, "The measurements are this package's own")
        self._report = self.flag("report", False, "Write summary.json and report.html at the end")
        self._folder = prepare_folder(
            Path(folder) if folder else default_folder(self.scenario.name),
            RECORDING if self._report else [BAG],
        )
        self._recording = Recording(self._folder / BAG)
        self._lock = ExitStack()  # so that no --overwrite takes a bag that is still being written
        self._lock.enter_context(locked(self._folder / BAG))
        self._scenario_text = self._recording.keep_map(self.scenario)
        self._last_write: float | None = None
        self._repeats = Repeats()
        for topic, type_name in topics.RECORDED_TYPES.items():
            if topic != topics.OBSTACLES:
                ours = topic not in _FOREIGN or (simulated and topic in _SIMULATED)
                self._record(topic, type_name, ours)
        if simulated:
            self._record(topics.PLANS, topics.PLANS_TYPE, True)
        write = self._writer(topics.OBSTACLES, topics.RECORDED_TYPES[topics.OBSTACLES])
        self.wall_timer(0.1, CloudSubscription(self, write, 20, raw=True).match_publishers)
        self.wall_timer(_FLUSH_PERIOD, self._recording.flush)

    def _record(self, topic: str, type_name: str, reliable: bool) -> None:
        package, _, name = type_name.split("/")
        policy = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
        write, qos = self._writer(topic, type_name), QoSProfile(depth=2000, reliability=policy)
        if topic == topics.CMD_VEL:  # kept as the controller takes it: stamped, and with a frame
            VelocitySubscription(self, lambda each: write(serialize_message(each)), qos, BODY.frame)
        else:
            kind = getattr(import_module(f"{package}.msg"), name)
            self.create_subscription(kind, topic, write, qos, raw=True)

    def _writer(self, topic: str, type_name: str) -> Callable[[bytes], None]:
        return partial(self._write, topic, self.resolve_topic_name(topic), type_name)

    def close(self, spin: Spin) -> None:
        if self._recording.failed:
            return  # its error is on the way to the log
        started = time.monotonic()
        while (now := time.monotonic()) - started < _LONGEST_DRAIN:
            if now - max(started, self._last_write or 0.0) > _QUIET:
                break
            spin(0.05)
        self._recording.close()
        self._lock.close()
        if self._report:
            from jmls_mpc_ros.tools.report.run_report import verdict, write_results

            spare_users_files(self._folder, (SUMMARY, REPORT))
            run = read_run(self._folder / BAG, self.scenario)
            self.get_logger().info(verdict(write_results(self._folder, self.scenario, run)))
        self.get_logger().info(f"recorded to {printable(str(self._folder))}")

    def _write(self, topic: str, full_name: str, type_name: str, data: bytes) -> None:
        now = self.now()
        if self.lockstep and topic not in (topics.DIAGNOSTICS, topics.PLANS):
            if self._repeats.is_repeat(topic, data):
                return
            now = stamp_in(data) or now  # a message can overtake `/clock`
        if self._last_write is None:
            self._recording.write_scenario(self.get_namespace(), now, self._scenario_text)
        self._last_write = time.monotonic()
        self._recording.write(full_name, type_name, now, data)
