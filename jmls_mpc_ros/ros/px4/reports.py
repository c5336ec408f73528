"""What PX4 reports, from its messages into `Readiness`."""

import time
from collections.abc import Callable

from px4_msgs.msg import (
    FailsafeFlags,
    VehicleCommand,
    VehicleCommandAck,
    VehicleControlMode,
    VehicleLandDetected,
    VehicleStatus,
)

from jmls_mpc_ros.onboard.px4.modes import closed_modes
from jmls_mpc_ros.onboard.px4.readiness import Readiness, Validity
from jmls_mpc_ros.ros.px4.commands import ONBOARD_COMPUTER
from jmls_mpc_ros.ros.px4.link import Px4Link


class Px4Reports:
    def __init__(
        self,
        link: Px4Link,
        readiness: Readiness,
        on_mode: Callable[[], None],
        on_refusal: Callable[[], None],
    ) -> None:
        self._readiness, self._on_mode, self._on_refusal = readiness, on_mode, on_refusal
        self.status: VehicleStatus | None = None
        self.motor_failure = False
        # vehicle_status has the mode too, but PX4 holds it back by up to 0.2 s.
        link.subscribe("vehicle_control_mode", VehicleControlMode, self._on_control_mode)
        link.subscribe("vehicle_status", VehicleStatus, self._on_status)
        link.subscribe("vehicle_land_detected", VehicleLandDetected, self._on_land_detector)
        link.subscribe("failsafe_flags", FailsafeFlags, self._on_flags)
        link.subscribe("vehicle_command_ack", VehicleCommandAck, self._on_answer)

    def _on_control_mode(self, message: VehicleControlMode) -> None:
        self._readiness.on_control_mode(
            time.monotonic(),
            message.flag_armed,
            message.flag_control_offboard_enabled,
            message.flag_control_allocation_enabled,
        )
        self._on_mode()

    def _on_status(self, message: VehicleStatus) -> None:
        self.status, flown = message, message.takeoff_time > 0
        self._readiness.on_vehicle_status(
            time.monotonic(), message.system_id, message.failsafe, flown
        )

    def _on_land_detector(self, message: VehicleLandDetected) -> None:
        self._readiness.on_land_detector(time.monotonic(), message.landed or message.maybe_landed)

    def _on_flags(self, flags: FailsafeFlags) -> None:
        validity = Validity(
            not (flags.local_position_invalid or flags.local_velocity_invalid),
            not flags.local_altitude_invalid,
            not (flags.attitude_invalid or flags.angular_velocity_invalid),
            closed_modes(flags),
        )
        self.motor_failure = flags.fd_motor_failure
        self._readiness.on_failsafe_flags(time.monotonic(), validity)

    def _on_answer(self, answer: VehicleCommandAck) -> None:
        ours = answer.target_component == ONBOARD_COMPUTER
        refused = answer.result != VehicleCommandAck.VEHICLE_CMD_RESULT_ACCEPTED
        if ours and refused and answer.command == VehicleCommand.VEHICLE_CMD_DO_SET_MODE:
            self._on_refusal()
