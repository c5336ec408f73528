"""What has been heard from PX4 and the controller, and whether that is enough to fly."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from jmls_mpc_ros.core.command import Phase, Status
from jmls_mpc_ros.onboard.position_error import DEVIATIONS
from jmls_mpc_ros.onboard.px4.ground_height import GroundHeight
from jmls_mpc_ros.onboard.px4.handover import Px4Situation
from jmls_mpc_ros.onboard.px4.odometry import Converted
from jmls_mpc_ros.onboard.px4.parameters import PX4
from jmls_mpc_ros.onboard.px4.resets import Resets
from jmls_mpc_ros.vehicles.land_report import LandReport, LandReporter
from jmls_mpc_ros.vehicles.rigid_state import HEIGHT

_REPORTS = ("vehicle_control_mode", "vehicle_status", "failsafe_flags")
_OUTSIDE = "the vehicle is outside the safe set, or nearer its edge than PX4's error"
_INFEASIBLE = "no feasible plan"


class ControllerReport(NamedTuple):
    """What the bridge needs of the controller's last status."""

    status: Status = Status.HELD
    margin: float = math.nan
    estimate_age: float = math.nan
    phase: Phase = Phase.FLYING
    damaged: bool = False
    cramped: bool = False  # the position's error leaves no room in the safe set
    refusal: str = ""  # how the odometry contradicts itself, if it does; no plans are then made


def controller_report(values: Mapping[str, Any]) -> ControllerReport:
    """From the keys of `controller_status`. Raises KeyError or ValueError."""
    return ControllerReport(
        Status(values["status"]),
        float(values["barrier_margin"]),
        float(values["estimate_age"]),
        Phase(values.get("phase", "flying")),
        damaged=str(values.get("damaged")) == "True",
        cramped=str(values.get("cramped")) == "True",
        refusal=values.get("refusal", ""),
    )


class Validity(NamedTuple):
    """From PX4's failsafe flags. Its odometry stays finite, whatever it has lost."""

    place: bool = True  # horizontal position and velocity
    height: bool = True
    attitude: bool = True  # and the rates
    closed: Mapping[str, str] = {}  # the modes that it cannot enter, and what each lacks


class Readiness:
    """Keeps the newest report of each kind, and sums them up as a `Px4Situation`.

    Each `on_` method takes the time of arrival, s. Odometry, commands and plans are too stale to
    engage on after `timeout`, and to fly on a little later.
    """

    def __init__(
        self,
        timeout: float,
        system_id: int,
        ground: GroundHeight,
        resets: Resets,
        land_detector: LandReporter,
    ) -> None:
        self._timeout = timeout
        self._system_id = self._reported_id = system_id
        self._ground = ground
        self._resets = resets
        self._land_detector = land_detector
        self._land_report = LandReport()
        self._patience = timeout + PX4.stall_allowance
        self._heard: dict[str, float] = {}
        self._armed = self._offboard = self._allocating = self._failsafe = False
        self._landed = True
        self._taken_off = False
        self.controller = ControllerReport()
        self.validity = Validity()
        self.shares_heartbeat = False  # another program publishes offboard_control_mode

    @property
    def armed(self) -> bool:
        return self._armed

    def on_odometry(self, now: float, sample: Converted, lift: float) -> None:
        """`lift` is the thrust that is commanded, over the weight."""
        self._heard["vehicle_odometry"] = now
        state, ground = sample.measurement.tolist(), self._ground
        if self.hears("vehicle_control_mode", now) and self.hears("vehicle_status", now):
            ground.observe(state[HEIGHT], not self._armed, self._on_ground(now))
        if sample.reset is not None:
            ground.allow_for_reset(self._resets.offset.item(HEIGHT), state[HEIGHT])
        if not (self._offboard and not self._allocating):
            self._resets.forget_turns()
        if not self.validity.place:
            state[6:8] = 0.0, 0.0  # or one that lies still might never seem to
        error = DEVIATIONS * math.sqrt(sample.variances.item(HEIGHT))
        highest = math.inf if ground.height is None else ground.height + error
        landing = self.controller.phase is Phase.LANDING
        taken = sample.vehicle_stamp * 1e-9
        self._land_report = self._land_detector.update(taken, state, lift, highest, landing)

    def on_control_mode(self, now: float, armed: bool, offboard: bool, allocating: bool) -> None:
        self._heard["vehicle_control_mode"] = now
        self._armed, self._offboard, self._allocating = armed, offboard, allocating

    def on_vehicle_status(self, now: float, system_id: int, failsafe: bool, flown: bool) -> None:
        self._heard["vehicle_status"] = now
        self._reported_id = system_id
        self._failsafe = failsafe
        self._taken_off = flown

    def on_land_detector(self, now: float, landed: bool) -> None:
        self._heard["vehicle_land_detected"] = now
        self._landed = landed

    def on_failsafe_flags(self, now: float, validity: Validity) -> None:
        self._heard["failsafe_flags"] = now
        self.validity = validity

    def on_command(self, now: float) -> None:
        self._heard["command"] = now

    def on_controller_status(self, now: float, report: ControllerReport) -> None:
        self._heard["controller_status"] = now
        self.controller = report
        if report.status is not Status.HELD:
            self._heard["plan"] = now

    def hears(self, report: str, now: float) -> bool:
        return self._age(report, now) <= PX4.report_timeout

    def silent_topics(self, now: float, allowed: float = 0.0) -> list[str]:
        """Of those of PX4's that are needed."""
        stale = self._age("vehicle_odometry", now) > (allowed or self._timeout)
        silent = [topic for topic in _REPORTS if not self.hears(topic, now)]
        return [*silent, "vehicle_odometry"] if stale else silent

    def command_is_stale(self, now: float) -> bool:
        return self._age("command", now) > self._patience

    def situation(self, now: float) -> Px4Situation:
        ground, report = self._land_report, self.controller
        lost, troubles = self._lost_estimates(), self._troubles(now)
        seen = self._age("vehicle_odometry", now) <= self._timeout
        landed = report.phase is Phase.LANDED
        dropped = ["it is falling with its motors cut"] if landed and ground.falling else []
        resting = ground.down if seen else ""
        return Px4Situation(
            heard=self.hears("vehicle_control_mode", now),
            armed=self._armed,
            offboard=self._offboard and not self._allocating,
            missing=[
                *self._stalls(now, self._timeout),
                *lost,
                *troubles,
                *self._missing_in_px4(),
                *self._missing_in_controller(now),
            ],
            flyable=(_OUTSIDE, _INFEASIBLE),
            faults=[*self._stalls(now, self._patience), *lost, *dropped],
            troubles=troubles,
            damaged=report.damaged,
            closed=self.validity.closed,
            down="it has landed" if landed else resting,
            landed=landed,
            at_rest=ground.at_rest and seen and self.validity.height,
            # With no odometry, a stop of the motors that has no proof could be a fall unseen.
            falling=ground.falling if seen else ground.upright and not landed,
        )

    def _stalls(self, now: float, allowed: float) -> list[str]:
        stalls = [f"no usable {topic} from PX4" for topic in self.silent_topics(now, allowed)]
        if self.controller.refusal:
            stalls.append(f"the controller refuses the odometry: {self.controller.refusal}")
        elif self._age("command", now) > allowed:
            stalls.append("no fresh command from the controller")
        elif self._age("plan", now) > allowed:
            stalls.append("the controller is making no new plans")
        return stalls

    def _lost_estimates(self) -> list[str]:
        kept = {"height": self.validity.height, "attitude": self.validity.attitude}
        return [f"PX4 has no valid {name}" for name, valid in kept.items() if not valid]

    def _on_ground(self, now: float) -> bool:
        if self.hears("vehicle_land_detected", now):  # stock PX4 1.15 does not send it
            return self._landed
        return self.hears("vehicle_status", now) and not self._taken_off

    def _troubles(self, now: float) -> list[str]:
        checks = {
            # There the rotors cannot move the vehicle, which would pass for a failure.
            "the vehicle is on the ground": self._on_ground(now),
            "PX4 has no valid position": not self.validity.place,
            "PX4's position is too unsure for the safe set": (
                self.validity.place and self.controller.cramped
            ),
            "another program publishes offboard_control_mode; end it": self.shares_heartbeat,
        }
        return [problem for problem, applies in checks.items() if applies] + self._resets.troubles

    def _missing_in_px4(self) -> list[str]:
        checks = {
            "the vehicle is not armed": not self._armed,
            "PX4 is in a failsafe": self._failsafe,
            "another program is flying in Offboard": self._offboard and self._allocating,
            f"PX4's system id is {self._reported_id}, and system_id is {self._system_id}": (
                self._reported_id != self._system_id
            ),
        }
        return [problem for problem, applies in checks.items() if applies]

    def _missing_in_controller(self, now: float) -> list[str]:
        status, margin, estimate_age, phase, damaged, *_ = self.controller
        if not self._age("controller_status", now) + estimate_age <= self._timeout:
            return ["no fresh estimate"]
        # It would go on down, which suits only a damaged vehicle, or keep the motors cut.
        if phase is Phase.LANDED or (phase is Phase.LANDING and not damaged):
            return ["the controller is landing or has landed; restart it"]
        if not margin >= 0:
            return [_OUTSIDE]
        return [_INFEASIBLE] if status is Status.RECOVERY else []

    def _age(self, stream: str, now: float) -> float:
        return now - self._heard.get(stream, -math.inf)
