"""PX4's odometry in, and our commands out to its motors while the hand-over allows it."""

import time
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from px4_msgs.msg import VehicleOdometry
from std_srvs.srv import SetBool, Trigger

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.command import Phase as FlightPhase
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.onboard.position_error import UNKNOWN
from jmls_mpc_ros.onboard.px4 import modes
from jmls_mpc_ros.onboard.px4.ground_height import GroundHeight
from jmls_mpc_ros.onboard.px4.handover import Handover, Phase, Request, Situation
from jmls_mpc_ros.onboard.px4.odometry import Converted, OdometryConverter
from jmls_mpc_ros.onboard.px4.readiness import Readiness, controller_report
from jmls_mpc_ros.onboard.px4.resets import Resets, turned_goal
from jmls_mpc_ros.onboard.px4.settings import PARAMETERS, PRIORITY, read_settings
from jmls_mpc_ros.onboard.px4.watchdog import Watchdog
from jmls_mpc_ros.process import uses_shared_memory
from jmls_mpc_ros.ros.nodes.base_node import ScenarioNode, Spin
from jmls_mpc_ros.ros.nodes.messages import odometry_message, to_point, to_quaternion, to_time
from jmls_mpc_ros.ros.nodes.wiring import Wiring
from jmls_mpc_ros.ros.px4.graph import APPLIED_CONTROL, motor_map_of
from jmls_mpc_ros.ros.px4.inlets import Inlets
from jmls_mpc_ros.ros.px4.link import Px4Link
from jmls_mpc_ros.ros.px4.reports import Px4Reports
from jmls_mpc_ros.vehicles.rigid_state import HEIGHT, YAW

_TICK, _SLOW_TICK = 0.02, 0.2  # s
_LONGEST_FAREWELL, _LONGEST_LANDING = 0.5, 55.0  # s; launch kills a node after 60
_OFF_PACE = 0.2  # by which PX4's time may differ from that of separate nodes
# Others' odometry with such a variance is refused. PX4's still has the height and the attitude.
_MOST_VARIANCE = 1e3


class Px4BridgeNode(ScenarioNode):
    default_priority = PRIORITY

    def __init__(self, wiring: Wiring | None = None) -> None:
        super().__init__("px4_bridge", wiring)
        if self.lockstep:
            raise InputError("the PX4 bridge needs its time-outs; set lockstep to false")
        scenario, inputs = self.scenario, self.scenario.system.input_names
        self._motor_map, landing = motor_map_of(scenario), scenario.spec.landing
        self._settings = settings = read_settings(
            {name: self.text(name, *details) for name, details in PARAMETERS.items()}
        )
        assert scenario.spec.px4 is not None
        assert landing is not None  # a px4 section brings one
        self.handover = Handover(settings.safe_mode)
        stated = landing.ground if landing.ground_is_stated else None
        floor, _ = scenario.safe_set.extent(HEIGHT)
        self._ground = GroundHeight(stated, floor, settings.origin.item(HEIGHT))
        self._resets = resets = Resets(scenario.safe_set)
        self._readiness = Readiness(self.timeout, settings.system_id, self._ground, resets)
        report = partial(self.health.count, "vehicle_odometry")
        self._converter = OdometryConverter(settings.origin, scenario.dt, resets, report)
        self._controller_status: Mapping[str, Any] = {}
        self._latest: Converted | None = None
        self._thrusts: Array | None = None
        self._warned: set[str] = set()
        self.samples, self._told = 0, ""

        self.inlets = None if wiring is None else Inlets(self.context)
        self.link = link = Px4Link(self, settings, scenario.spec.px4, self.inlets)
        self._unheard = link.unheard_topics()
        self.reports = Px4Reports(link, self._readiness, self._step, self._on_refusal)
        self._publish_applied = self.vector_publisher(APPLIED_CONTROL, inputs)
        self._publish_error = self.vector_publisher(topics.POSITION_ERROR, "xyz")
        self._publish_ground = self.vector_publisher(topics.GROUND, "z")
        self._publish_odometry = self.outlet(Odometry, topics.ODOMETRY, self._odometry_message)
        self._goals = self.create_publisher(PoseStamped, topics.GOAL, 10)
        self._land = self.create_client(Trigger, topics.LAND)
        self.subscribe_vector(topics.CONTROL, inputs, self._on_command)
        self.inlet(
            DiagnosticArray,
            topics.CONTROLLER_STATUS,
            lambda message: self._on_controller_status(0, topics.status_values(message)),
            self._on_controller_status,
        )
        self.create_service(SetBool, "engage", self._on_engage)
        self.wall_timer(_TICK, self._on_tick)
        self.wall_timer(_SLOW_TICK, self._on_slow_tick)
        self.wall_timer(1.0, self._review)
        if wiring is not None:
            wiring.clock = lambda: self._converter.clock.vehicle_time(time.monotonic_ns())
        watched = (link.names["vehicle_control_mode"], link.names["vehicle_command"])
        names = self.get_namespace(), *map(self.resolve_topic_name, watched)
        above_ours = self.priority and self.priority + 1
        self._watchdog = Watchdog(
            "jmls_mpc_ros.ros.px4.watchdog_node",
            [*names, settings.system_id, self._readiness.patience, above_ours],
        )

    def start(self) -> None:
        super().start()
        self.link.subscribe("vehicle_odometry", VehicleOdometry, self._on_odometry)
        if uses_shared_memory():
            advice = (
                "starting any ROS program can stall the flight; see Shared memory in docs/px4.md"
            )
            self.announce(f"Fast DDS uses shared memory, so {advice}", fine=False)

    def close(self, spin: Spin) -> None:
        """A damaged vehicle is flown to the ground first, for as long as commands come."""
        handover, end = self.handover, time.monotonic() + _LONGEST_LANDING
        for reason in handover.release(time.monotonic(), "the bridge is shutting down"):
            self.announce(f"not ending yet: {reason}", fine=False)
        while handover.sends_heartbeat and time.monotonic() < end:
            spin(_TICK)
        self._step()
        end = time.monotonic() + _LONGEST_FAREWELL
        while handover.phase is Phase.LEAVING and time.monotonic() < end:
            spin(_TICK)
        self.link.stop_repeating_motors()
        self._watchdog.pulse(handover.last_resort if handover.sends_heartbeat else None)
        self._watchdog.close()

    def on_time_reset(self) -> None:
        self._converter.restart_clock()

    def silent_inputs(self) -> list[str]:
        silent = map(self.link.explain_silence, self._readiness.silent_topics(time.monotonic()))
        return [*silent, *[topics.CONTROL] * self.is_silent(topics.CONTROL)]

    def standing_warnings(self) -> list[str]:
        wanted = self._settings.safe_mode
        lacking = self._readiness.validity.closed.get(wanted)
        warnings = {
            f"PX4 lacks {lacking} for {wanted}, so a hand-back is to land": (
                lacking and wanted != "land" and self.handover.sends_heartbeat
            ),
            "PX4 sees a motor failure, and takes the vehicle unless COM_ACT_FAIL_ACT is 0": (
                self.reports.motor_failure
            ),
            "the nodes started in the air, so a landing feels slowly for the ground": (
                self._ground.is_assumed
            ),
            "the watchdog has ended": self._watchdog.process.poll() is not None,
        }
        return [text for text, applies in warnings.items() if applies]

    def diagnostic_values(self) -> dict[str, object]:
        ground = self._ground.height
        values: dict[str, object] = {
            "phase": self.handover.phase.value,
            "reason": self.handover.reason,
            "missing": "; ".join(self.situation().missing),
            "safe_mode": self.handover.safe_mode,
            "ground": "unknown" if ground is None else f"{ground:.2f}",
            "reset_offset": " ".join(f"{metres:.2f}" for metres in self._resets.offset),
        }
        if self._thrusts is not None:
            commands = self._motor_map.commands(self._thrusts)
            for slot in sorted(self._motor_map.slots):
                values[f"motor_{slot + 1}"] = f"{commands[slot]:.3f}"
        return values

    def situation(self) -> Situation:
        situation, speed = self._readiness.situation(time.monotonic()), self._converter.clock.speed
        missing = [f"PX4 does not subscribe to {name}" for name in self._unheard]
        if not (self._watchdog.watching or missing):
            missing.append("the watchdog is not watching")
        if self.wiring is None and abs(speed - 1) > _OFF_PACE:
            missing.append(f"PX4's time runs at {speed:.1f} times ours; launch it in one process")
        return replace(situation, missing=[*situation.missing, *missing]) if missing else situation

    def send_thrusts(self, thrusts: Array) -> None:
        self.link.send_motors(self._motor_map.commands(thrusts))

    def send_goal(self, goal: PoseStamped) -> None:
        goal.header.stamp, goal.header.frame_id = to_time(self.ros_now()), self.frame_id
        self._goals.publish(goal)

    def ask_to_land(self) -> None:
        if self._readiness.controller.phase is FlightPhase.FLYING:
            self._land.call_async(Trigger.Request())

    def _on_odometry(self, message: VehicleOdometry) -> None:
        wiring = self.wiring
        arrival = self.now() if wiring is None else time.monotonic_ns()
        if (sample := self._converter.convert(message, arrival, self._readiness.armed)) is None:
            return
        self._latest, stamp = sample, sample.stamp
        if wiring is not None:
            stamp = sample.vehicle_stamp
            wiring.shift = sample.stamp - stamp + self.ros_now() - time.monotonic_ns()
        lift = 1.0  # of its weight, which PX4's own commands are taken to carry
        if self.handover.sends_motors and self._thrusts is not None:
            lift = sum(self._thrusts.tolist()) / self._motor_map.weight
        self._publish_odometry(stamp, sample.measurement, sample.jumped, sample.variances)
        self._readiness.on_odometry(time.monotonic(), sample, lift)
        self.samples += 1
        if sample.reset is not None and self.handover.phase is Phase.ENGAGED:
            heading = sample.measurement.item(YAW)
            if (goal := turned_goal(self._controller_status, sample.reset, heading)) is not None:
                self._aim_at(*goal)

    def _odometry_message(
        self, stamp: int, measurement: Array, jumped: bool, variances: Array
    ) -> Odometry:
        bounded = np.minimum(variances, _MOST_VARIANCE)
        return odometry_message(stamp, self.frame_id, measurement, jumped, bounded)

    def _on_command(self, _stamp: int, thrusts: Array) -> None:
        self._thrusts = thrusts
        if self.handover.sends_motors:
            self.send_thrusts(thrusts)
            self._publish_applied(self.now(), self._motor_map.within_range(thrusts))
        self._readiness.on_command(time.monotonic())

    def _on_controller_status(self, _stamp: int, values: Mapping[str, Any], *_: object) -> None:
        try:
            self._readiness.on_controller_status(time.monotonic(), controller_report(values))
            self._controller_status = values
        except (KeyError, ValueError) as error:
            self.health.count(topics.CONTROLLER_STATUS, "unusable", repr(error))

    def _on_engage(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        if request.data:
            refusal = "; ".join(self.handover.engage(time.monotonic(), self.situation()))
        else:
            refusal = "; ".join(self.handover.release(time.monotonic(), "the user asked"))
        self._step()
        if refusal:
            self.announce(f"refused to {'engage' if request.data else 'let go'}: {refusal}", False)
        response.success, response.message = not refusal, refusal or self.handover.phase.value
        return response

    def _on_refusal(self) -> None:
        self.handover.on_refusal(time.monotonic())
        self._step()

    def _on_tick(self) -> None:
        handover = self.handover
        self._step()
        self._watchdog.pulse(handover.last_resort)
        if handover.phase is Phase.STOPPING:
            self.link.stop_motors()
        if handover.sends_heartbeat:
            self.link.send_heartbeat()
        elif self._readiness.command_is_stale(time.monotonic()):
            # With its reports lost, PX4 may have left Offboard unseen.
            self.link.stop_repeating_motors()

    def _step(self) -> None:
        handover, was_flying, had_vehicle = (
            self.handover,
            self.handover.sends_motors,
            self.handover.has_vehicle,
        )
        self._readiness.shares_heartbeat = self.link.shares_heartbeat()
        if self._watchdog.has_acted():
            handover.stand_aside(time.monotonic())
        request = handover.step(time.monotonic(), self.situation())
        # A hang may have begun since the look above. The request then rests on stale reports, and
        # could take the vehicle from a pilot who has had it meanwhile.
        if request is not None and self._watchdog.has_acted():
            handover.stand_aside(time.monotonic())
        elif request is Request.DISARM:
            self.link.disarm()
        elif request is Request.OFFBOARD:
            self.link.request_mode(modes.OFFBOARD)
        elif request is Request.SAFE_MODE:
            self.link.request_mode(modes.SAFE_MODES[handover.safe_mode])
            self.health.count("hand-over", f"asked for {handover.safe_mode}")
        if handover.sends_motors and not had_vehicle:
            self._aim_at_vehicle()
        if was_flying and not handover.sends_motors:
            self._publish_applied(self.now(), np.zeros(0))
        if had_vehicle and not (handover.sends_motors or handover.phase is Phase.STOPPING):
            self.link.stop_repeating_motors()
        if handover.phase is not Phase.WAITING:
            self._tell(handover.reason)

    def _on_slow_tick(self) -> None:
        # Until we fly, plan to hover where the vehicle is, so that taking over is smooth.
        if self.handover.phase in (Phase.READY, Phase.ENGAGING):
            self._aim_at_vehicle()
        if self.handover.lands:
            self.ask_to_land()
        if self._latest is not None:
            deviations = np.sqrt(self._latest.variances[:3]).clip(0.0, UNKNOWN)
            if not self._readiness.validity.place:
                deviations[:2] = UNKNOWN
            self._publish_error(self.now(), deviations)
        if self._ground.height is not None:
            self._publish_ground(self.now(), np.array([self._ground.height]))

    def _aim_at_vehicle(self) -> None:
        if self._latest is not None:
            state = self._latest.measurement
            self._aim_at(state[:3], state.item(YAW))

    def _aim_at(self, position: Array, heading: float) -> None:
        goal = PoseStamped()
        goal.pose.position = to_point(position)
        goal.pose.orientation = to_quaternion([0.0, 0.0, heading])
        self.send_goal(goal)

    def _review(self) -> None:
        self._unheard = self.link.unheard_topics()
        for text in set(self.standing_warnings()) - self._warned:
            self._warned.add(text)
            self.announce(text, fine=False)
        if self.handover.phase is Phase.WAITING:
            self._tell("; ".join(self.situation().missing))

    def _tell(self, reason: str) -> None:
        phase = self.handover.phase
        text = ": ".join(filter(None, [phase.value, reason]))
        if text != self._told:
            self._told = text
            self.announce(text, fine=not reason or phase is Phase.WAITING)
