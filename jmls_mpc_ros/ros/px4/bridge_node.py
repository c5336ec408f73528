"""The bridge alone, for an estimator and a controller that run as other processes."""

from diagnostic_msgs.msg import DiagnosticArray
from px4_msgs.msg import VehicleOdometry
from std_srvs.srv import Trigger

from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.onboard.px4 import notices
from jmls_mpc_ros.onboard.px4.bridge import Bridge
from jmls_mpc_ros.ros.px4.px4_node import Px4Node


class Px4BridgeNode(Px4Node):
    """Publishes PX4's odometry, and takes `control` and `controller_status` from topics."""

    def __init__(self) -> None:
        super().__init__()
        self.bridge = bridge = Bridge(
            self.scenario,
            self.settings,
            self.timeout,
            self.ports,
            self.notify,
            self.faults,
            needs_real_time=True,
        )
        self._land = self.create_client(Trigger, topics.LAND)
        inputs = self.scenario.system.input_names
        self.subscribe_vector(topics.CONTROL, inputs, lambda _, thrusts: bridge.on_command(thrusts))
        self.subscribe(DiagnosticArray, topics.CONTROLLER_STATUS, self._on_status)
        for period, chore in bridge.chores:
            self.wall_timer(period, chore)

    def start(self) -> None:
        super().start()
        for topic, handler in self.bridge.reports.handlers.items():
            self.link.subscribe(topic, handler)
        self.link.subscribe("vehicle_odometry", self._on_odometry)

    def on_time_reset(self) -> None:
        self.bridge.converter.restart_clock()

    def notify(self, notice: notices.Notice) -> None:
        if isinstance(notice, notices.Land):
            self._land.call_async(Trigger.Request())
        else:
            self.publish_notice(self.now(), notice)

    def _on_odometry(self, message: VehicleOdometry) -> None:
        if (sample := self.bridge.convert(message, self.now())) is not None:
            self.publish_odometry(sample.stamp, sample)
            self.bridge.observe(sample)

    def _on_status(self, message: DiagnosticArray) -> None:
        self.bridge.on_controller_status(topics.status_values(message))
