"""The bridge with a script for PX4's simulator: take off, engage, cut rotors, and land.

Arming and cutting live only here, so no parameter of `px4_bridge_node` can turn them on.
"""

import os
import time

import numpy as np
from geometry_msgs.msg import PoseStamped
from px4_msgs.msg import VehicleCommand, VehicleStatus

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.onboard.px4 import modes
from jmls_mpc_ros.onboard.px4.handover import Phase
from jmls_mpc_ros.onboard.px4.sitl import sih_is_running
from jmls_mpc_ros.process import EXIT_FAILED
from jmls_mpc_ros.ros.launch.loopback import loopback_environment
from jmls_mpc_ros.ros.nodes.messages import to_point
from jmls_mpc_ros.ros.nodes.wiring import Wiring
from jmls_mpc_ros.ros.px4.bridge_node import Px4BridgeNode
from jmls_mpc_ros.scenario.unused import report_unused, unused_keys

_HOVER = 2.0  # s in place, both before and after taking over
_SCRIPT_PERIOD = 0.5  # s


class Px4SitlNode(Px4BridgeNode):
    """Plays the scenario's `simulation` section, whose times count from taking over."""

    def __init__(self, wiring: Wiring | None = None) -> None:
        if any(os.environ.get(name, "") != value for name, value in loopback_environment().items()):
            raise InputError("this node arms the vehicle, so DDS must be kept on this computer")
        if not sih_is_running():
            raise InputError("this node arms the vehicle, and no PX4 SIH runs on this computer")
        super().__init__(wiring)
        scenario = self.scenario
        report_unused(scenario.name, unused_keys(scenario), "simulator")
        self._goals_due = list(scenario.schedule.goals)
        if not any(when <= _HOVER for when, _ in scenario.schedule.goals):
            self._goals_due.insert(0, (_HOVER, scenario.reference[:3]))
        self._publish_mode = self.vector_publisher(topics.TRUE_MODE, scenario.mode_names)
        self._arming_sent = False
        self._hovering_since: float | None = None
        self._engaged_at: int | None = None
        self._cut: set[int] = set()
        self._mode = scenario.initial_mode
        self.wall_timer(_SCRIPT_PERIOD, self._play)

    def send_thrusts(self, thrusts: Array) -> None:
        scenario = self.scenario
        if self._engaged_at is None:
            self._engaged_at = self.now()
        passed = [mode for when, mode in scenario.switches or () if when <= self._elapsed()]
        mode = passed[-1] if passed else self._mode
        super().send_thrusts(thrusts * scenario.vehicle.actuator_shares(mode))
        self._publish_mode(self.now(), np.eye(len(scenario.mode_names))[mode])
        if mode != self._mode:
            self._mode = mode
            self.announce(f"the true mode is now {scenario.mode_names[mode]}", fine=False)
            self._tell_px4_to_cut()

    def _tell_px4_to_cut(self) -> None:
        """Its allocator then keeps the rotor dead too, should it get the vehicle back."""
        shares = self.scenario.vehicle.actuator_shares(self._mode)
        for slot, share in zip(self._motor_map.slots.tolist(), shares.tolist(), strict=True):
            kind = VehicleCommand.FAILURE_TYPE_OK if share else VehicleCommand.FAILURE_TYPE_OFF
            if (slot in self._cut) != (not share):
                self._cut ^= {slot}
                unit = VehicleCommand.FAILURE_UNIT_SYSTEM_MOTOR
                self.link.send_command(
                    VehicleCommand.VEHICLE_CMD_INJECT_FAILURE, unit, kind, slot + 1
                )

    def _elapsed(self) -> float:
        return (self.now() - (self._engaged_at or 0)) * 1e-9

    def _play(self) -> None:
        if (vehicle := self.reports.status) is None:
            return
        armed = vehicle.arming_state == VehicleStatus.ARMING_STATE_ARMED
        if self._engaged_at is not None:
            self._fly(self._elapsed(), armed)
        elif not armed:
            self._take_off(vehicle)
        elif not self._arming_sent:
            raise InputError("the vehicle is armed already; land it, and start again")
        elif vehicle.nav_state == VehicleStatus.NAVIGATION_STATE_AUTO_LOITER:
            self._hovering_since = self._hovering_since or time.monotonic()
            settled = time.monotonic() - self._hovering_since > _HOVER
            if settled and self.handover.phase is Phase.READY:
                self.handover.engage(time.monotonic(), self.situation())

    def _take_off(self, vehicle: VehicleStatus) -> None:
        if vehicle.nav_state != VehicleStatus.NAVIGATION_STATE_AUTO_TAKEOFF:
            self.link.request_mode(modes.TAKEOFF)
        elif vehicle.pre_flight_checks_pass and not self.silent_inputs():
            self._arming_sent = True
            self.link.send_command(VehicleCommand.VEHICLE_CMD_COMPONENT_ARM_DISARM, 1)

    def _fly(self, elapsed: float, armed: bool) -> None:
        if not armed:
            self.exit_status = 0 if self.handover.ended_flight else EXIT_FAILED
        elif self.handover.phase is not Phase.ENGAGED:
            return
        elif elapsed >= self.scenario.steps * self.scenario.dt:
            self.ask_to_land()
        elif self._goals_due and self._goals_due[0][0] <= elapsed:
            goal = PoseStamped()
            goal.pose.position, goal.pose.orientation.w = to_point(self._goals_due.pop(0)[1]), 0.0
            self.send_goal(goal)
