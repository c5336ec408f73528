"""What has been heard from PX4 and the controller, and whether that is enough to fly."""

import math

from jmls_mpc_ros.core.command import Status
from jmls_mpc_ros.onboard.px4.handover import Situation

# PX4 repeats its mode and status at 2 Hz, and its land detector at 1 Hz.
_REPORT_TIMEOUT = 2.5  # s
_REPORTS = ("vehicle_control_mode", "vehicle_status", "vehicle_land_detected")


class Readiness:
    """Each `on_` method takes the time of arrival, s. Faster streams are stale after `timeout`."""

    def __init__(self, timeout: float, system_id: int) -> None:
        self._timeout, self._system_id = timeout, system_id
        self._heard: dict[str, float] = {}
        self._armed = self._offboard = self._allocating = self._failsafe = False
        self._flying = True  # the controller's phase
        self._landed, self._reported_id = True, system_id
        self._status, self._margin, self._estimate_age = Status.HELD, math.nan, math.nan

    def on_odometry(self, now: float) -> None:
        self._heard["vehicle_odometry"] = now

    def on_control_mode(self, now: float, armed: bool, offboard: bool, allocating: bool) -> None:
        self._heard["vehicle_control_mode"] = now
        self._armed, self._offboard, self._allocating = armed, offboard, allocating

    def on_vehicle_status(self, now: float, system_id: int, failsafe: bool) -> None:
        self._heard["vehicle_status"] = now
        self._reported_id, self._failsafe = system_id, failsafe

    def on_land_detector(self, now: float, landed: bool) -> None:
        self._heard["vehicle_land_detected"] = now
        self._landed = landed

    def on_command(self, now: float) -> None:
        self._heard["command"] = now

    def on_controller_status(
        self, now: float, status: Status, margin: float, estimate_age: float, flying: bool = True
    ) -> None:
        self._flying = flying
        self._heard["controller_status"] = now
        if status is not Status.HELD:
            self._heard["plan"] = now
        self._status, self._margin, self._estimate_age = status, margin, estimate_age

    def silent_topics(self, now: float) -> list[str]:
        """Of PX4's."""
        silent = [topic for topic in _REPORTS if self._age(topic, now) > _REPORT_TIMEOUT]
        return silent + ["vehicle_odometry"] * (self._age("vehicle_odometry", now) > self._timeout)

    def command_is_stale(self, now: float) -> bool:
        return self._age("command", now) > self._timeout

    def situation(self, now: float) -> Situation:
        silent = self.silent_topics(now)
        faults = [f"no usable {topic} from PX4" for topic in silent]
        if self.command_is_stale(now):
            faults.append("no fresh command from the controller")
        elif self._age("plan", now) > self._timeout:
            faults.append("the controller is making no new plans")
        # On the ground the rotors cannot move the vehicle, which would pass for a failure.
        if self._landed and "vehicle_land_detected" not in silent:
            faults.append("the vehicle is on the ground")
        return Situation(
            heard="vehicle_control_mode" not in silent,
            armed=self._armed,
            offboard=self._offboard and not self._allocating,
            missing=[*faults, *self._missing_in_px4(), *self._missing_in_controller(now)],
            faults=faults,
        )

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
        if not self._age("controller_status", now) + self._estimate_age <= self._timeout:
            return ["no fresh estimate"]
        if not self._flying:  # it would go on down, or keep the motors cut
            return ["the controller is landing or has landed; restart it"]
        if not self._margin >= 0:
            return ["the vehicle is outside the safe set"]
        return ["no feasible plan"] if self._status is Status.RECOVERY else []

    def _age(self, stream: str, now: float) -> float:
        return now - self._heard.get(stream, -math.inf)
