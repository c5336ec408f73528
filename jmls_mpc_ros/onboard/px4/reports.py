"""What PX4 reports besides its odometry, from its messages into `Readiness`."""

from collections.abc import Callable
from typing import Any

from jmls_mpc_ros.onboard.px4.commands import ACCEPTED, ONBOARD_COMPUTER, SET_MODE
from jmls_mpc_ros.onboard.px4.modes import closed_modes
from jmls_mpc_ros.onboard.px4.readiness import Readiness, Validity


class Px4Reports:
    """Takes messages with the fields of px4_msgs. `handlers` has a method for each topic.

    `now` gives the time in s. `on_mode` is called when PX4 has told its mode, and `on_refusal`
    when it has turned down our request for one.
    """

    def __init__(
        self,
        readiness: Readiness,
        now: Callable[[], float],
        on_mode: Callable[[], None],
        on_refusal: Callable[[], None],
    ) -> None:
        self._readiness = readiness
        self._now = now
        self._on_mode = on_mode
        self._on_refusal = on_refusal
        self.status: Any = None  # the last vehicle_status
        self.motor_failure = False
        self.handlers: dict[str, Callable[[Any], None]] = {
            # vehicle_status has the mode too, but PX4 holds it back by up to 0.2 s.
            "vehicle_control_mode": self._on_control_mode,
            "vehicle_status": self._on_status,
            "vehicle_land_detected": self._on_land_detector,
            "failsafe_flags": self._on_flags,
            "vehicle_command_ack": self._on_answer,
        }

    def _on_control_mode(self, message: Any) -> None:
        self._readiness.on_control_mode(
            self._now(),
            message.flag_armed,
            message.flag_control_offboard_enabled,
            message.flag_control_allocation_enabled,
        )
        self._on_mode()

    def _on_status(self, message: Any) -> None:
        self.status = message
        flown = message.takeoff_time > 0
        self._readiness.on_vehicle_status(self._now(), message.system_id, message.failsafe, flown)

    def _on_land_detector(self, message: Any) -> None:
        self._readiness.on_land_detector(self._now(), message.landed or message.maybe_landed)

    def _on_flags(self, flags: Any) -> None:
        validity = Validity(
            not (flags.local_position_invalid or flags.local_velocity_invalid),
            not flags.local_altitude_invalid,
            not (flags.attitude_invalid or flags.angular_velocity_invalid),
            closed_modes(flags),
        )
        self.motor_failure = flags.fd_motor_failure
        self._readiness.on_failsafe_flags(self._now(), validity)

    def _on_answer(self, answer: Any) -> None:
        ours = answer.target_component == ONBOARD_COMPUTER and answer.command == SET_MODE
        if ours and answer.result != ACCEPTED:
            self._on_refusal()
