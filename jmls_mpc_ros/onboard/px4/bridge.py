"""Between PX4 and our controller: odometry one way, and motor commands the other."""

import logging
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.command import Phase
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.onboard.diagnostics import Diagnostics, FaultCounter
from jmls_mpc_ros.onboard.position_error import UNKNOWN
from jmls_mpc_ros.onboard.px4 import commands, modes, notices
from jmls_mpc_ros.onboard.px4.ground_height import GroundHeight
from jmls_mpc_ros.onboard.px4.handover import Handover, HandoverPhase, Px4Request, Px4Situation
from jmls_mpc_ros.onboard.px4.odometry import Converted, OdometryConverter
from jmls_mpc_ros.onboard.px4.parameters import PX4
from jmls_mpc_ros.onboard.px4.readiness import Readiness, controller_report
from jmls_mpc_ros.onboard.px4.reports import Px4Reports
from jmls_mpc_ros.onboard.px4.resets import Resets, turned_goal
from jmls_mpc_ros.onboard.px4.settings import BridgeSettings, motor_map_of
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.vehicles.motor_map import MOTOR_SLOTS
from jmls_mpc_ros.vehicles.rigid_state import HEIGHT, POSITION, YAW

_log = logging.getLogger("jmls_mpc_ros")

_STOPPED = np.full(MOTOR_SLOTS, np.nan)

Chore = tuple[float, Callable[[], None]]  # a period in s, and what to call at it


class Link(Protocol):
    """The way to PX4."""

    def send_motors(self, commands: Array) -> None:
        """The values of ActuatorMotors. A link may repeat them, until it is told to stop."""

    def stop_repeating_motors(self) -> None: ...

    def send_heartbeat(self) -> None: ...

    def send_command(self, command: commands.Px4Command) -> None: ...

    def shares_heartbeat(self) -> bool:
        """Whether anything else publishes it. PX4 keeps only the last, whoever sent that."""

    def unheard_topics(self) -> list[str]:
        """Ours that PX4 does not subscribe to."""

    def explain_silence(self, topic: str) -> str:
        """The full name of a topic of PX4's, and the likely reason that nothing comes on it."""


class Watchdog(Protocol):
    """What hands the vehicle back if this process dies or hangs."""

    watching: bool

    def pulse(self, last_resort: str | None) -> None: ...

    def has_acted(self) -> bool: ...

    def has_ended(self) -> bool: ...

    def close(self) -> None: ...


class Ports(NamedTuple):
    """All that the bridge needs of the outside world."""

    link: Link
    watchdog: Watchdog
    clock: Callable[[], int] = time.monotonic_ns  # steady, in ns


class Bridge:
    """Carries out the hand-over: it tells `Readiness` what it hears, and does what `Handover` says.

    Its owner passes on PX4's messages and the controller's, and does the `chores`. `notify` takes
    what the estimator and the controller must know. `needs_real_time` if those keep this
    computer's time, and not PX4's.
    """

    def __init__(
        self,
        scenario: Scenario,
        settings: BridgeSettings,
        timeout: float,
        ports: Ports,
        notify: Callable[[notices.Notice], None],
        faults: FaultCounter,
        needs_real_time: bool = False,
    ) -> None:
        self._link, self._watchdog, self._clock = ports
        self._notify = notify
        self._faults = faults
        self._needs_real_time = needs_real_time
        self._safe_mode = settings.safe_mode
        self._motor_map = motor_map_of(scenario)

        landing = scenario.spec.landing
        assert landing is not None  # a px4 section brings one
        stated = landing.ground if landing.ground_is_stated else None
        floor, _ = scenario.safe_set.extent(HEIGHT)
        self._ground = GroundHeight(stated, floor, settings.origin.item(HEIGHT))
        self._resets = Resets(scenario.safe_set)
        report = partial(faults.count, "vehicle_odometry")
        self.converter = OdometryConverter(settings.origin, scenario.dt, self._resets, report)
        self._readiness = Readiness(
            timeout,
            settings.system_id,
            self._ground,
            self._resets,
            scenario.vehicle.land_detector(),
        )
        self.handover = Handover(settings.safe_mode)
        self.reports = Px4Reports(self._readiness, self._now, self._hand_over, self._on_refusal)
        self.chores: list[Chore] = [
            (PX4.tick, self._tick),
            (PX4.slow_tick, self._brief_controller),
            (PX4.review_period, self._review),
        ]

        self._latest: Converted | None = None
        self._thrusts: Array | None = None  # the newest command, sent or not
        self._controller_status: Mapping[str, Any] = {}
        self._unheard = self._link.unheard_topics()
        self._warned: set[str] = set()
        self._told = ""

    # From PX4's odometry to its motors.

    def convert(self, odometry: Any, arrival: int) -> Converted | None:
        """PX4's odometry as our measurement, if one is due. Give that to `observe` too."""
        return self.converter.convert(odometry, arrival, self._readiness.armed)

    def on_command(self, thrusts: Array) -> None:
        self._thrusts = thrusts
        if self.handover.sends_motors:
            self._link.send_motors(self._motor_map.commands(thrusts))
            self._notify(notices.Applied(self._motor_map.within_range(thrusts)))
        self._readiness.on_command(self._now())

    def on_controller_status(self, values: Mapping[str, Any]) -> None:
        try:
            self._readiness.on_controller_status(self._now(), controller_report(values))
            self._controller_status = values
        except (KeyError, ValueError) as error:
            self._faults.count(topics.CONTROLLER_STATUS, "unusable", repr(error))

    def observe(self, sample: Converted) -> None:
        """Watch for the ground and for resets, which can wait until the motors have a command."""
        self._latest = sample
        lift = 1.0  # of its weight, which PX4's own commands are taken to carry
        if self.handover.sends_motors and self._thrusts is not None:
            lift = sum(self._thrusts.tolist()) / self._motor_map.weight
        self._readiness.on_odometry(self._now(), sample, lift)
        if sample.reset is not None and self.handover.phase is HandoverPhase.ENGAGED:
            heading = sample.measurement.item(YAW)
            if (goal := turned_goal(self._controller_status, sample.reset, heading)) is not None:
                self._notify(notices.Goal(*goal))

    # What the user asks for. Each gives the reasons for a refusal.

    def engage(self) -> Sequence[str]:
        return self._answer("engage", self.handover.engage(self._now(), self._situation()))

    def release(self, reason: str = "the user asked") -> Sequence[str]:
        return self._answer("let go", self.handover.release(self._now(), reason))

    def shut_down(self, keep_running: Callable[[], None]) -> None:
        """Hand back, or land a damaged vehicle first. `keep_running` runs the loop for a moment."""
        handover = self.handover
        self.release("the bridge is shutting down")
        end = self._now() + PX4.longest_last_landing
        while handover.sends_heartbeat and self._now() < end:
            keep_running()
        end = self._now() + PX4.leave_time
        while handover.phase is HandoverPhase.LEAVING and self._now() < end:
            keep_running()
        self._link.stop_repeating_motors()
        self._watchdog.pulse(handover.last_resort if handover.sends_heartbeat else None)
        self._watchdog.close()

    def _answer(self, request: str, refusals: Sequence[str]) -> Sequence[str]:
        self._hand_over()
        if refusals:
            _log.warning("refused to %s: %s", request, "; ".join(refusals))
        return refusals

    # The hand-over.

    def _now(self) -> float:
        return self._clock() * 1e-9

    def _situation(self) -> Px4Situation:
        situation = self._readiness.situation(self._now())
        missing = [f"PX4 does not subscribe to {name}" for name in self._unheard]
        if not (self._watchdog.watching or missing):
            missing.append("the watchdog is not watching")
        speed = self.converter.clock.speed
        if self._needs_real_time and abs(speed - 1) > PX4.off_pace:
            missing.append(f"PX4's time runs at {speed:.1f} times ours; launch it in one process")
        return replace(situation, missing=[*situation.missing, *missing]) if missing else situation

    def _tick(self) -> None:
        handover = self.handover
        self._hand_over()
        self._watchdog.pulse(handover.last_resort)
        if handover.phase is HandoverPhase.STOPPING:
            self._link.send_motors(_STOPPED)
        if handover.sends_heartbeat:
            self._link.send_heartbeat()
        elif self._readiness.command_is_stale(self._now()):
            # With its reports lost, PX4 may have left Offboard unseen.
            self._link.stop_repeating_motors()

    def _on_refusal(self) -> None:
        self.handover.on_refusal(self._now())
        self._hand_over()

    def _hand_over(self) -> None:
        """Step the state machine, and act on what has changed."""
        handover = self.handover
        was_flying = handover.sends_motors
        had_vehicle = handover.has_vehicle
        self._readiness.shares_heartbeat = self._link.shares_heartbeat()
        if self._watchdog.has_acted():
            handover.stand_aside(self._now())
        if (request := handover.step(self._now(), self._situation())) is not None:
            self._send(request)

        if handover.sends_motors and not had_vehicle:
            self._aim_at_vehicle()
        if was_flying and not handover.sends_motors:
            self._notify(notices.Applied(np.zeros(0)))
        if had_vehicle and not (handover.sends_motors or handover.phase is HandoverPhase.STOPPING):
            self._link.stop_repeating_motors()
        if handover.phase is not HandoverPhase.WAITING:
            self._tell(handover.reason)

    def _send(self, request: Px4Request) -> None:
        # A hang may have begun while this was decided. It then rests on stale reports, and could
        # take the vehicle from a pilot who has had it meanwhile.
        if self._watchdog.has_acted():
            self.handover.stand_aside(self._now())
        elif request is Px4Request.DISARM:
            self._link.send_command(commands.DISARM)
        elif request is Px4Request.OFFBOARD:
            self._link.send_command(commands.set_mode(modes.OFFBOARD))
        else:
            mode = self.handover.safe_mode
            self._link.send_command(commands.set_mode(modes.SAFE_MODES[mode]))
            self._faults.count("hand-over", f"asked for {mode}")

    # What the controller and the user are told.

    def _brief_controller(self) -> None:
        # Until we fly, plan to hover where the vehicle is, so that taking over is smooth.
        if self.handover.phase in (HandoverPhase.READY, HandoverPhase.ENGAGING):
            self._aim_at_vehicle()
        if self.handover.lands and self._readiness.controller.phase is Phase.FLYING:
            self._notify(notices.Land())
        if self._latest is not None:
            deviations = np.sqrt(self._latest.variances[POSITION]).clip(0.0, UNKNOWN)
            if not self._readiness.validity.place:
                deviations[:2] = UNKNOWN
            self._notify(notices.PositionError(deviations))
        if self._ground.height is not None:
            self._notify(notices.Ground(self._ground.height))

    def _aim_at_vehicle(self) -> None:
        if self._latest is not None:
            state = self._latest.measurement
            self._notify(notices.Goal(state[POSITION], state.item(YAW)))

    def _review(self) -> None:
        self._unheard = self._link.unheard_topics()
        for text in set(self._warnings()) - self._warned:
            self._warned.add(text)
            _log.warning("%s", text)
        if self.handover.phase is HandoverPhase.WAITING:
            self._tell("; ".join(self._situation().missing))

    def _tell(self, reason: str) -> None:
        phase = self.handover.phase
        text = ": ".join(filter(None, [phase.value, reason]))
        if text != self._told:
            self._told = text
            is_routine = not reason or phase is HandoverPhase.WAITING
            _log.log(logging.INFO if is_routine else logging.WARNING, "%s", text)

    def _warnings(self) -> list[str]:
        wanted = self._safe_mode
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
            "the watchdog has ended": self._watchdog.has_ended(),
        }
        return [text for text, applies in warnings.items() if applies]

    def diagnostics(self) -> Diagnostics:
        now, ground = self._now(), self._ground.height
        silent = list(map(self._link.explain_silence, self._readiness.silent_topics(now)))
        if self._readiness.command_is_stale(now):
            silent.append(topics.CONTROL)
        values: dict[str, object] = {
            "phase": self.handover.phase.value,
            "reason": self.handover.reason,
            "missing": "; ".join(self._situation().missing),
            "safe_mode": self.handover.safe_mode,
            "ground": "unknown" if ground is None else f"{ground:.2f}",
            "reset_offset": " ".join(f"{metres:.2f}" for metres in self._resets.offset),
        }
        if self._thrusts is not None:
            motors = self._motor_map.commands(self._thrusts)
            for slot in sorted(self._motor_map.slots):
                values[f"motor_{slot + 1}"] = f"{motors[slot]:.3f}"
        return Diagnostics(self._faults, silent, self._warnings(), values)
