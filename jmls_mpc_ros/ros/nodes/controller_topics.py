"""The controller's outputs, and what the user sends it, on a node."""

import math
from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticArray
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.onboard.controller_task import ControllerTask, StepReport
from jmls_mpc_ros.ros.nodes.base_node import ScenarioNode
from jmls_mpc_ros.ros.nodes.cloud_receiver import CloudReceiver
from jmls_mpc_ros.ros.nodes.commands import Commands
from jmls_mpc_ros.ros.nodes.drawings import Drawings
from jmls_mpc_ros.ros.nodes.frames import Frames
from jmls_mpc_ros.ros.nodes.messages import diagnostic_message

_RETRY_PERIOD = 0.1  # s between looks at what waits for TF; a joint's period
_REFERENCES = ("reference", "tracked_reference")


def read_deadline(node: ScenarioNode) -> float:
    default = math.inf if node.lockstep else node.scenario.dt / 2
    return node.number("deadline", default, "Time allowed for a step, s")


class ControllerTopics:
    """Goals, clouds, the wanted input and `land` in; the command, its status and drawings out.

    `on_wanted` is called when a wanted input has come.
    """

    def __init__(
        self,
        node: ScenarioNode,
        controller: ControllerTask,
        on_wanted: Callable[[], None] = lambda: None,
    ) -> None:
        self._node = node
        self._controller = controller
        self._after_wanted = on_wanted
        engine = controller.engine
        node.announce(f"the solver is {engine.solver_choice.text}", engine.solver_choice.as_asked)
        frames = Frames(node)
        self.commands = Commands(node, frames, controller)
        node.wall_timer(_RETRY_PERIOD, self.commands.try_again)
        if engine.navigator.navigates:
            node.wall_timer(_RETRY_PERIOD, CloudReceiver(node, frames, controller).do_chores)
        node.subscribe(JointState, topics.WANTED_CONTROL, self._on_wanted)
        node.create_service(Trigger, topics.LAND, self._on_land)
        self._drawings = Drawings(node, engine)
        self.publish_control = node.vector_publisher(
            topics.CONTROL, node.scenario.system.input_names
        )
        self._status = node.stream_publisher(
            DiagnosticArray, topics.CONTROLLER_STATUS, self._status_message
        )

    def publish_report(self, report: StepReport) -> None:
        self._status(report.stamp, report)
        self._drawings.draw(report.stamp)

    def _status_message(self, stamp: int, report: StepReport) -> DiagnosticArray:
        name, values = self._node.get_fully_qualified_name(), report.values
        texts = {key: " ".join(map(str, values[key].tolist())) for key in _REFERENCES}
        return diagnostic_message(stamp, name, report.level, values["status"], values | texts)

    def _on_land(self, _request: Trigger.Request, _response: Trigger.Response) -> Trigger.Response:
        try:
            self._controller.engine.land()
        except InputError as error:
            return Trigger.Response(success=False, message=str(error))
        return Trigger.Response(success=True, message=self._controller.engine.phase.value)

    def _on_wanted(self, message: JointState) -> None:
        node, wanted = self._node, self._controller.wanted
        now = node.now()
        try:
            values = topics.vector_of(message, "it", node.scenario.system.input_names)
        except InputError as error:
            wanted.refuse("unusable", str(error))
        else:
            # One from the future would never go stale. In lockstep, one may overtake `/clock`.
            latest = now + round(node.scenario.dt * 1e9) if node.lockstep else now
            stamp = node.stamp_of(message)
            wanted.take(stamp if topics.stamp_of(message) and stamp <= latest else now, values)
        self._after_wanted()
