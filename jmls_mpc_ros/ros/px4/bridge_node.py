"""PX4's odometry in, and our commands out to its motors while the hand-over allows it."""

import math
import time
from dataclasses import replace

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, Quaternion
from nav_msgs.msg import Odometry
from px4_msgs.msg import VehicleControlMode, VehicleLandDetected, VehicleOdometry, VehicleStatus
from rclpy.executors import Executor
from std_srvs.srv import SetBool

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.command import Status
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.onboard.odometry import heading_of_goal
from jmls_mpc_ros.onboard.px4 import modes
from jmls_mpc_ros.onboard.px4.handover import Handover, Phase, Request, Situation
from jmls_mpc_ros.onboard.px4.readiness import Readiness
from jmls_mpc_ros.onboard.px4.settings import PARAMETERS, read_settings
from jmls_mpc_ros.ros.nodes.base_node import RELIABLE, SUBSCRIBE, ScenarioNode
from jmls_mpc_ros.ros.nodes.messages import to_time
from jmls_mpc_ros.ros.px4.graph import APPLIED_CONTROL, motor_map_of
from jmls_mpc_ros.ros.px4.link import Px4Link
from jmls_mpc_ros.ros.px4.odometry import OdometryConverter

_TICK = 0.02  # s
_GOAL_PERIOD = 0.2  # s
_LONGEST_FAREWELL = 0.5  # s


class Px4BridgeNode(ScenarioNode):
    def __init__(self) -> None:
        super().__init__("px4_bridge")
        if self.lockstep:
            raise InputError("the PX4 bridge needs its time-outs; set lockstep to false")
        self._motor_map = motor_map_of(self.scenario)
        self._settings = settings = read_settings(
            {name: self.text(name, *details) for name, details in PARAMETERS.items()}
        )
        self.handover = Handover()
        assert self.scenario.spec.px4 is not None
        self.link = link = Px4Link(self, settings, self.scenario.spec.px4.repeat_rate)
        self._readiness = Readiness(self.timeout, settings.system_id)
        self._converter = OdometryConverter(
            settings.origin, self.frame_id, self.scenario.dt, self.health
        )
        self._latest: Odometry | None = None
        self._thrusts: Array | None = None
        self._unheard, self._told = link.unheard_topics(), ""

        inputs = self.scenario.system.input_names
        self._publish_applied = self.vector_publisher(APPLIED_CONTROL, inputs)
        self._odometry = self.create_publisher(Odometry, topics.ODOMETRY, RELIABLE)
        self._goals = self.create_publisher(PoseStamped, topics.GOAL, 10)
        # vehicle_status has the mode too, but PX4 holds it back by up to 0.2 s.
        link.subscribe("vehicle_control_mode", VehicleControlMode, self._on_control_mode)
        link.subscribe("vehicle_status", VehicleStatus, self.on_vehicle_status)
        link.subscribe("vehicle_land_detected", VehicleLandDetected, self._on_land_detector)
        link.subscribe("vehicle_odometry", VehicleOdometry, self._on_odometry)
        self.subscribe_vector(topics.CONTROL, inputs, self._on_command)
        self.create_subscription(
            DiagnosticArray, topics.CONTROLLER_STATUS, self._on_controller_status, SUBSCRIBE
        )
        self.create_service(SetBool, "engage", self._on_engage)
        self.wall_timer(_TICK, self._on_tick)
        self.wall_timer(_GOAL_PERIOD, self._follow_vehicle)
        self.wall_timer(1.0, self._review)

    def close(self, executor: Executor) -> None:
        self.handover.release(time.monotonic(), "the bridge is shutting down")
        self._step()
        end = time.monotonic() + _LONGEST_FAREWELL
        while self.handover.phase is Phase.LEAVING and time.monotonic() < end:
            executor.spin_once(timeout_sec=_TICK)
        self.link.stop_repeating_motors()

    def on_time_reset(self) -> None:
        self._converter.restart_clock()

    def silent_inputs(self) -> list[str]:
        silent = map(self.link.explain_silence, self._readiness.silent_topics(time.monotonic()))
        return [*silent, *[topics.CONTROL] * self.is_silent(topics.CONTROL)]

    def diagnostic_values(self) -> dict[str, object]:
        values: dict[str, object] = {
            "phase": self.handover.phase.value,
            "reason": self.handover.reason,
            "missing": "; ".join(self.situation().missing),
        }
        if self._thrusts is not None:
            commands = self._motor_map.commands(self._thrusts)
            for slot in sorted(self._motor_map.slots):
                values[f"motor_{slot + 1}"] = f"{commands[slot]:.3f}"
        return values

    def situation(self) -> Situation:
        situation = self._readiness.situation(time.monotonic())
        unheard = [f"PX4 does not subscribe to {name}" for name in self._unheard]
        return replace(situation, missing=[*situation.missing, *unheard])

    def send_thrusts(self, thrusts: Array) -> None:
        self.link.send_motors(self._motor_map.commands(thrusts))

    def send_goal(self, goal: PoseStamped) -> None:
        goal.header.stamp, goal.header.frame_id = to_time(self.now()), self.frame_id
        self._goals.publish(goal)

    def on_vehicle_status(self, message: VehicleStatus) -> None:
        self._readiness.on_vehicle_status(time.monotonic(), message.system_id, message.failsafe)

    def _on_control_mode(self, message: VehicleControlMode) -> None:
        self._readiness.on_control_mode(
            time.monotonic(),
            message.flag_armed,
            message.flag_control_offboard_enabled,
            message.flag_control_allocation_enabled,
        )
        self._step()

    def _on_land_detector(self, message: VehicleLandDetected) -> None:
        self._readiness.on_land_detector(time.monotonic(), message.landed or message.maybe_landed)

    def _on_odometry(self, message: VehicleOdometry) -> None:
        odometry = self._converter.convert(message, self.now())
        if odometry is not None:
            self._odometry.publish(odometry)
            self._latest = odometry
            self._readiness.on_odometry(time.monotonic())

    def _on_command(self, _stamp: int, thrusts: Array) -> None:
        self._readiness.on_command(time.monotonic())
        self._thrusts = thrusts
        if self.handover.sends_motors:
            self.send_thrusts(thrusts)
            self._publish_applied(self.now(), np.clip(thrusts, 0.0, self._motor_map.full_thrust))

    def _on_controller_status(self, message: DiagnosticArray) -> None:
        values = topics.status_values(message)
        try:
            status = Status(values["status"])
            margin, age = float(values["barrier_margin"]), float(values["estimate_age"])
        except (KeyError, ValueError) as error:
            self.health.count(topics.CONTROLLER_STATUS, "unusable", repr(error))
            return
        flying = values.get("phase", "flying") == "flying"
        self._readiness.on_controller_status(time.monotonic(), status, margin, age, flying)

    def _on_engage(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        refusal = ""
        if request.data:
            refusal = "; ".join(self.handover.engage(time.monotonic(), self.situation()))
        else:
            self.handover.release(time.monotonic(), "the user asked")
        self._step()
        if refusal:
            self.get_logger().warning(f"refused to engage: {refusal}")
        response.success, response.message = not refusal, refusal or self.handover.phase.value
        return response

    def _on_tick(self) -> None:
        self._step()
        if self.handover.sends_heartbeat:
            self.link.send_heartbeat()
        elif self._readiness.command_is_stale(time.monotonic()):
            # With its reports lost, PX4 may have left Offboard unseen.
            self.link.stop_repeating_motors()

    def _step(self) -> None:
        handover, was_flying = self.handover, self.handover.sends_motors
        request = handover.step(time.monotonic(), self.situation())
        if request is not None:
            offboard = request is Request.OFFBOARD
            self.link.request_mode(modes.OFFBOARD if offboard else self._settings.safe_mode)
        if handover.sends_motors and not was_flying:
            self._aim_at_vehicle()
        if was_flying and not handover.sends_motors:
            self.link.stop_repeating_motors()
            self._publish_applied(self.now(), np.zeros(0))
        if handover.phase is not Phase.WAITING:
            self._tell(handover.reason)

    def _follow_vehicle(self) -> None:
        """Until we fly, plan to hover where the vehicle is, so that taking over is smooth."""
        if self.handover.phase in (Phase.READY, Phase.ENGAGING):
            self._aim_at_vehicle()

    def _aim_at_vehicle(self) -> None:
        if self._latest is not None:
            pose, goal = self._latest.pose.pose, PoseStamped()
            half_yaw = (heading_of_goal(pose.orientation) or 0.0) / 2
            goal.pose.position = pose.position
            goal.pose.orientation = Quaternion(w=math.cos(half_yaw), z=math.sin(half_yaw))
            self.send_goal(goal)

    def _review(self) -> None:
        self._unheard = self.link.unheard_topics()
        if self.handover.phase is Phase.WAITING:
            self._tell("; ".join(self.situation().missing))

    def _tell(self, reason: str) -> None:
        text = ": ".join(filter(None, [self.handover.phase.value, reason]))
        if text == self._told:
            return
        self._told = text
        if self.handover.phase in (Phase.LEAVING, Phase.RELEASED):
            self.get_logger().warning(text)
        else:
            self.get_logger().info(text)
