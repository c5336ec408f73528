"""The PX4 nodes with a script for PX4's simulator: take off, engage, cut rotors, and land.

Arming and cutting live only here, so no parameter of the other nodes can turn them on.
"""

import os
import time

import numpy as np
from px4_msgs.msg import VehicleCommand, VehicleStatus

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.onboard.px4 import modes, notices
from jmls_mpc_ros.onboard.px4.commands import ARM_DISARM, Px4Command, set_mode
from jmls_mpc_ros.onboard.px4.handover import HandoverPhase
from jmls_mpc_ros.onboard.px4.settings import BridgeSettings, motor_map_of
from jmls_mpc_ros.onboard.px4.sitl import sih_is_running
from jmls_mpc_ros.process import EXIT_FAILED
from jmls_mpc_ros.ros.launch.loopback import loopback_environment
from jmls_mpc_ros.ros.nodes.base_node import ScenarioNode
from jmls_mpc_ros.ros.px4.bridge_node import Px4BridgeNode
from jmls_mpc_ros.ros.px4.flight_node import Px4FlightNode
from jmls_mpc_ros.ros.px4.link import Px4Link
from jmls_mpc_ros.ros.px4.px4_node import Px4Node
from jmls_mpc_ros.scenario.unused import report_unused, unused_keys

_HOVER = 2.0  # s in place, both before and after taking over, to let it settle
_SCRIPT_PERIOD = 0.5  # s; PX4 repeats its status at 2 Hz


class CuttingLink(Px4Link):
    """Cuts rotors in the command to PX4, where the estimator cannot see it."""

    def __init__(self, node: ScenarioNode, settings: BridgeSettings) -> None:
        super().__init__(node, settings)
        self._motor_map = motor_map_of(node.scenario)
        self._shares = np.ones(len(self._motor_map.slots))

    def set_shares(self, shares: Array) -> None:
        """PX4 is told too, so that its allocator keeps a rotor dead if it gets the vehicle back."""
        slots = self._motor_map.slots.tolist()
        for slot, before, share in zip(slots, self._shares, shares, strict=True):
            if bool(before) != bool(share):
                kind = VehicleCommand.FAILURE_TYPE_OK if share else VehicleCommand.FAILURE_TYPE_OFF
                failure = (VehicleCommand.FAILURE_UNIT_SYSTEM_MOTOR, kind, slot + 1)
                self.send_command(Px4Command(VehicleCommand.VEHICLE_CMD_INJECT_FAILURE, failure))
        self._shares = shares

    def send_motors(self, commands: Array) -> None:
        cut = self._motor_map.commands(self._motor_map.thrusts(commands) * self._shares)
        super().send_motors(np.where(np.isnan(commands), np.nan, cut))


class SitlScript(Px4Node):
    """Plays the scenario's `simulation` section, whose times count from taking over."""

    link_class = CuttingLink
    link: CuttingLink

    def __init__(self) -> None:
        if any(os.environ.get(name, "") != value for name, value in loopback_environment().items()):
            raise InputError("this node arms the vehicle, so DDS must be kept on this computer")
        if not sih_is_running():
            raise InputError("this node arms the vehicle, and no PX4 SIH runs on this computer")
        super().__init__()
        scenario = self.scenario
        report_unused(scenario.name, unused_keys(scenario), "simulator")
        self._goals_due = list(scenario.schedule.goals)
        if not any(when <= _HOVER for when, _ in scenario.schedule.goals):
            self._goals_due.insert(0, (_HOVER, scenario.reference[:3]))
        self._publish_mode = self.vector_publisher(topics.TRUE_MODE, scenario.mode_names)
        self._arming_sent = False
        self._hovering_since: float | None = None
        self._engaged_at: int | None = None
        self._mode = scenario.initial_mode
        self.wall_timer(scenario.dt, self._switch_modes)
        self.wall_timer(_SCRIPT_PERIOD, self._play)

    def _switch_modes(self) -> None:
        if not self.bridge.handover.sends_motors:
            return
        scenario = self.scenario
        if self._engaged_at is None:
            self._engaged_at = self.now()
        passed = [mode for when, mode in scenario.switches or () if when <= self._elapsed()]
        if passed and passed[-1] != self._mode:
            self._mode = passed[-1]
            self.announce(f"the true mode is now {scenario.mode_names[self._mode]}", fine=False)
        self.link.set_shares(scenario.vehicle.actuator_shares(self._mode))
        self._publish_mode(self.now(), np.eye(len(scenario.mode_names))[self._mode])

    def _elapsed(self) -> float:
        return (self.now() - (self._engaged_at or 0)) * 1e-9

    def _play(self) -> None:
        if (vehicle := self.bridge.reports.status) is None:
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
            if settled and self.bridge.handover.phase is HandoverPhase.READY:
                self.bridge.engage()

    def _take_off(self, vehicle: VehicleStatus) -> None:
        if vehicle.nav_state != VehicleStatus.NAVIGATION_STATE_AUTO_TAKEOFF:
            self.link.send_command(set_mode(modes.TAKEOFF))
        elif vehicle.pre_flight_checks_pass and not self.diagnostics().silent:
            self._arming_sent = True
            self.link.send_command(Px4Command(ARM_DISARM, (1,)))

    def _fly(self, elapsed: float, armed: bool) -> None:
        if not armed:
            self.exit_status = 0 if self.bridge.handover.ended_flight else EXIT_FAILED
        elif self.bridge.handover.phase is not HandoverPhase.ENGAGED:
            return
        elif elapsed >= self.scenario.steps * self.scenario.dt:
            self.notify(notices.Land())
        elif self._goals_due and self._goals_due[0][0] <= elapsed:
            self.notify(notices.Goal(self._goals_due.pop(0)[1], heading=None))


class Px4SitlFlightNode(SitlScript, Px4FlightNode):
    """The script, on the flight node."""


class Px4SitlBridgeNode(SitlScript, Px4BridgeNode):
    """The script, on the separate bridge."""
