"""The flight loop on our simulated vehicle, behind a small model of PX4, in simulated time."""

import math
from functools import cache
from types import SimpleNamespace

import numpy as np
from transforms3d.euler import euler2mat
from transforms3d.quaternions import mat2quat

import jmls_mpc_ros as jm
from jmls_mpc_ros.onboard.px4 import commands, modes
from jmls_mpc_ros.onboard.px4.bridge import Ports
from jmls_mpc_ros.onboard.px4.flight_loop import FlightLoop
from jmls_mpc_ros.onboard.px4.frames import ENU_FROM_NED, FLU_FROM_FRD, FRAME_NED
from jmls_mpc_ros.onboard.px4.handover import HandoverPhase
from jmls_mpc_ros.onboard.px4.parameters import PX4
from jmls_mpc_ros.onboard.px4.settings import PARAMETERS, read_settings
from jmls_mpc_ros.onboard.px4.watchdog import hand_back
from jmls_mpc_ros.scenario.overrides import parse_overrides
from jmls_mpc_ros.simulation.world import World

STEP = 0.01  # s between PX4's odometry messages
REPORT_STEPS = 50  # between its other reports, which also come when its mode changes
OFFBOARD_LOSS_TIME = 0.5  # s; COM_OF_LOSS_T, as the manual sets it
TIMEOUT = 0.1  # s; the nodes' default
MODE_NAMES = {numbers: name for name, numbers in modes.SAFE_MODES.items()}
MODE_NAMES[modes.OFFBOARD] = "offboard"
# Low, so that a landing is short. Nothing fails until a test says so.
CHANGES = (
    "simulation.initial_state=[0, 0, 1.5]",
    "simulation.switches=[]",
    "simulation.measurement_noise=[1e-5,1e-5,1e-5, 1e-6,1e-6,1e-6, 1e-4,1e-4,1e-4, 1e-4,1e-4,1e-4]",
)
FLAGS = """local_position_invalid local_position_invalid_relaxed local_velocity_invalid
local_altitude_invalid global_position_invalid home_position_invalid attitude_invalid
angular_velocity_invalid manual_control_signal_lost fd_motor_failure"""
HOLD_AND_RETURN = 1 << 4 | 1 << 5  # by PX4's nav_state


@cache
def scenario_with(*changes):
    return jm.load_scenario("hexacopter_px4_sih", parse_overrides([*CHANGES, *changes]))


class Px4Model:
    """PX4's modes, arming and reports, and the bridge's link to it.

    It has no controller: in its own modes the rotors give the thrust of a hover.
    """

    def __init__(self, scenario):
        self.world = World(scenario)
        self._motor_map = scenario.motor_map
        self.mode = "hold"
        self.armed = True
        self.failsafe = False
        self.connected = True
        self.other_heartbeat = False
        self.refuses = set()  # modes
        self.muted = set()  # topics
        self.flags = dict.fromkeys(FLAGS.split(), False)
        self.deviation = 0.02  # m, that it states for its position
        self.velocity_error = np.zeros(3)
        self._offset = np.zeros(3)
        self._turn = 0.0
        self._resets = 0
        self.asked = []  # the modes, and "disarm", without repeats
        self.motors = []  # each command that has come
        self.heartbeat_at = -math.inf
        self.outgoing = {}  # the newest message of each topic that the loop has yet to take
        self._report()

    def select(self, mode):
        """As the pilot's switch does. Says whether PX4 has entered it."""
        lacks_heartbeat = self.world.time - self.heartbeat_at > OFFBOARD_LOSS_TIME
        if mode in self.refuses or (mode == "offboard" and lacks_heartbeat):
            return False
        self.mode = mode
        self._report()
        return True

    def set_flags(self, *names):
        self.flags.update(dict.fromkeys(names, True))
        self._report()

    def reset_estimate(self, east=0.0, turn=0.0):
        self._offset[0] += east
        self._turn += turn
        self._resets += 1

    def advance(self):
        world = self.world
        if self.mode == "offboard" and world.time - self.heartbeat_at > OFFBOARD_LOSS_TIME:
            self.failsafe = True
            self.select("land")
        if self.armed and self.mode != "offboard":
            world.command(world.time, np.full(6, self._motor_map.weight / 6))
        world.advance()
        if world.steps % REPORT_STEPS == 0:
            self._report()
        self._publish("vehicle_odometry", **self._odometry())

    def control_mode(self):
        return SimpleNamespace(
            flag_armed=self.armed,
            flag_control_offboard_enabled=self.mode == "offboard",
            flag_control_allocation_enabled=self.mode != "offboard",
        )

    # The link.

    def send_motors(self, motors):
        if self.connected:
            self.motors.append(motors)
            if self.armed and self.mode == "offboard":
                self.world.command(self.world.time, self._motor_map.thrusts(motors))

    def send_heartbeat(self):
        if self.connected:
            self.heartbeat_at = self.world.time

    def send_command(self, command):
        if not self.connected:
            return
        name = "disarm" if command == commands.DISARM else MODE_NAMES[command.parameters[1:]]
        if self.asked[-1:] != [name]:
            self.asked.append(name)
        if name == "disarm":
            self.armed = False
        accepted = self.select(self.mode if name == "disarm" else name)
        self._publish(
            "vehicle_command_ack",
            command=command.number,
            target_component=commands.ONBOARD_COMPUTER,
            result=0 if accepted else 1,
        )

    def stop_repeating_motors(self):
        """This link repeats nothing."""

    def shares_heartbeat(self):
        return self.other_heartbeat

    def unheard_topics(self):
        return []

    def explain_silence(self, topic):
        return topic

    def _publish(self, topic, **fields):
        if self.connected and topic not in self.muted:
            self.outgoing[topic] = SimpleNamespace(**fields)

    def _report(self):
        self._publish("vehicle_control_mode", **vars(self.control_mode()))
        self._publish("vehicle_status", system_id=1, failsafe=self.failsafe, takeoff_time=1)
        self._publish("vehicle_land_detected", landed=not self.armed, maybe_landed=False)
        self._publish(
            "failsafe_flags",
            **self.flags,
            mode_req_local_alt=HOLD_AND_RETURN,
            mode_req_local_position=HOLD_AND_RETURN,
            mode_req_global_position=HOLD_AND_RETURN,
            mode_req_local_position_relaxed=0,
            mode_req_home_position=0,
            mode_req_manual_control=0,
        )

    def _odometry(self):
        position, angles, velocity, rates = self.world.measure().reshape(4, 3)
        rotation = euler2mat(angles[0], angles[1], angles[2] + self._turn, "sxyz")
        return {
            "timestamp_sample": round(self.world.time * 1e6),
            "pose_frame": FRAME_NED,
            "velocity_frame": FRAME_NED,
            "position": ENU_FROM_NED @ (position + self._offset),
            "q": mat2quat(ENU_FROM_NED @ rotation @ FLU_FROM_FRD),
            "velocity": ENU_FROM_NED @ (velocity + self.velocity_error),
            "angular_velocity": FLU_FROM_FRD @ rates,
            "position_variance": np.full(3, self.deviation**2),
            "velocity_variance": np.zeros(3),
            "orientation_variance": np.zeros(3),
            "reset_counter": self._resets,
        }


class WatchdogModel:
    """The watchdog's timer in simulated time. What it then asks of PX4 is the real `hand_back`."""

    watching = True

    def __init__(self, px4):
        self._px4 = px4
        self.control_mode = px4.control_mode
        self.send_command = px4.send_command
        self.errors = []
        self.log_error = self.errors.append
        self._last_resort = None
        self._pulsed_at = 0.0
        self._acted = False

    def pulse(self, last_resort):
        self._last_resort = last_resort
        self._pulsed_at = self._px4.world.time

    def has_acted(self):
        acted, self._acted = self._acted, False
        return acted

    def has_ended(self):
        return False

    def close(self):
        self._act("has ended")

    def check(self):
        if self._px4.world.time - self._pulsed_at > TIMEOUT + PX4.stall_allowance:
            self._act("hangs")

    def wait(self, seconds):
        for _ in range(round(seconds / STEP)):
            self._px4.advance()

    def _act(self, cause):
        last_resort, self._last_resort = self._last_resort, None
        if last_resort:
            self._acted = True
            hand_back(self, last_resort, cause)


class Flight:
    """PX4 hovers, and the loop has just started. `changes` are overrides of the scenario."""

    def __init__(self, *changes):
        scenario = scenario_with(*changes)
        self.px4 = Px4Model(scenario_with(*changes, f"model.dt={STEP}"))
        self.world = self.px4.world
        self.watchdog = WatchdogModel(self.px4)
        ports = Ports(self.px4, self.watchdog, lambda: round((1 + self.world.time) * 1e9))
        settings = read_settings({name: default for name, (default, _) in PARAMETERS.items()})
        self.loop = FlightLoop(scenario, settings, TIMEOUT, math.inf, ports)
        self.bridge = self.loop.bridge
        self.handover = self.bridge.handover
        self._handlers = {**self.bridge.reports.handlers, "vehicle_odometry": self.loop.on_odometry}
        self.states = []  # the truth, at each step of the loop

    def step(self):
        self.px4.advance()
        self.watchdog.check()
        for topic, handler in self._handlers.items():
            if topic in self.px4.outgoing:
                handler(self.px4.outgoing.pop(topic))
        self.loop.do_chores()
        self.states.append(self.world.state)

    def run(self, seconds):
        for _ in range(round(seconds / STEP)):
            self.step()

    def run_until(self, condition, within):
        end = self.world.time + within
        while not condition():
            assert self.world.time < end, (
                f"not in time; {self.handover.phase} {self.handover.reason}"
            )
            self.step()

    def hang(self, seconds):
        """The loop does nothing for so long."""
        for _ in range(round(seconds / STEP)):
            self.px4.advance()
            self.watchdog.check()

    def engage(self):
        self.run_until(lambda: self.handover.phase is HandoverPhase.READY, within=1)
        assert not self.bridge.engage()
        self.run_until(lambda: self.handover.phase is HandoverPhase.ENGAGED, within=0.2)
        self.run(0.2)
        self.px4.asked.clear()
        return self

    def lose_a_rotor(self):
        self.world.mode = 1
        self.run_until(lambda: self.loop.controller.engine.damaged, within=1)
        self.run(0.05)
        return self

    def last(self, kind):
        """The newest record of that type in the loop's outbox."""
        return next(each for _, each in reversed(self.loop.outbox) if isinstance(each, kind))
