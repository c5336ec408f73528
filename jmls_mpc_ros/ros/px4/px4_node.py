"""What the flight node and the separate bridge share."""

from functools import partial

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from std_srvs.srv import SetBool

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.onboard.diagnostics import Diagnostics
from jmls_mpc_ros.onboard.px4 import notices
from jmls_mpc_ros.onboard.px4.bridge import Bridge, Ports
from jmls_mpc_ros.onboard.px4.odometry import Converted
from jmls_mpc_ros.onboard.px4.parameters import PX4
from jmls_mpc_ros.onboard.px4.settings import PARAMETERS, PRIORITY, motor_map_of, read_settings
from jmls_mpc_ros.onboard.px4.watchdog import WatchdogProcess
from jmls_mpc_ros.ros.nodes.base_node import ScenarioNode, Spin
from jmls_mpc_ros.ros.nodes.messages import goal_message, odometry_message
from jmls_mpc_ros.ros.px4.link import Px4Link

# Others' odometry with such a variance is refused. PX4's still has the height and the attitude.
_MOST_VARIANCE = 1e3


class Px4Node(ScenarioNode):
    """The link to PX4, the watchdog, the service `engage`, and the bridge's topics.

    A subclass makes the `bridge`, and feeds it.
    """

    default_priority = PRIORITY
    link_class = Px4Link
    bridge: Bridge

    def __init__(self) -> None:
        super().__init__("px4_bridge")
        if self.lockstep:
            raise InputError("the PX4 bridge needs its time-outs; set lockstep to false")
        motor_map_of(self.scenario)  # which refuses a scenario that cannot be flown
        self.settings = read_settings(
            {name: self.text(name, *details) for name, details in PARAMETERS.items()}
        )
        self.link = self.link_class(self, self.settings)
        inputs = self.scenario.system.input_names
        self._applied = self.vector_publisher(topics.APPLIED_CONTROL, inputs)
        self._position_error = self.vector_publisher(topics.POSITION_ERROR, "xyz")
        self._ground = self.vector_publisher(topics.GROUND, "z")
        self.publish_odometry = self.stream_publisher(Odometry, topics.ODOMETRY, self._encode)
        self._goals = self.create_publisher(PoseStamped, topics.GOAL, 10)
        self.create_service(SetBool, "engage", self._on_engage)
        self.ports = Ports(self.link, self._start_watchdog())

    def close(self, spin: Spin) -> None:
        self.bridge.shut_down(partial(spin, PX4.tick))

    def diagnostics(self) -> Diagnostics:
        return self.bridge.diagnostics()

    def notify(self, notice: notices.Notice) -> None:
        """Tell the estimator and the controller."""
        raise NotImplementedError

    def publish_notice(self, stamp: int, notice: notices.Notice) -> None:
        match notice:
            case notices.Applied(thrusts):
                self._applied(stamp, thrusts)
            case notices.Goal(position, heading):
                stamp += self.stamp_shift
                self._goals.publish(goal_message(stamp, self.frame_id, position, heading))
            case notices.PositionError(deviations):
                self._position_error(stamp, deviations)
            case notices.Ground(height):
                self._ground(stamp, np.array([height]))

    def _start_watchdog(self) -> WatchdogProcess:
        watched = [self.link.names[topic] for topic in ("vehicle_control_mode", "vehicle_command")]
        arguments = [
            self.get_namespace(),
            *map(self.resolve_topic_name, watched),
            self.settings.system_id,
            self.timeout + PX4.stall_allowance,
            self.priority + 1 if self.priority else 0,
        ]
        return WatchdogProcess("jmls_mpc_ros.ros.px4.watchdog_node", arguments)

    def _encode(self, stamp: int, sample: Converted) -> Odometry:
        bounded = np.minimum(sample.variances, _MOST_VARIANCE)
        return odometry_message(stamp, self.frame_id, sample.measurement, sample.jumped, bounded)

    def _on_engage(self, request: SetBool.Request, _response: SetBool.Response) -> SetBool.Response:
        refusals = self.bridge.engage() if request.data else self.bridge.release()
        message = "; ".join(refusals) or self.bridge.handover.phase.value
        return SetBool.Response(success=not refusals, message=message)
