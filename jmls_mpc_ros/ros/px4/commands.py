"""Commands to PX4, and the quality of service on its topics."""

from px4_msgs.msg import VehicleCommand
from rclpy.qos import QoSProfile, ReliabilityPolicy

from jmls_mpc_ros.onboard.px4.modes import Mode

# Best-effort and volatile, as PX4 subscribes: an old command is never sent again.
TO_PX4 = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
# After a stall, working through old reports would only delay the present.
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)

ONBOARD_COMPUTER, _AUTOPILOT = 191, 1  # MAVLink's component ids
_CUSTOM_MODE = 1.0  # MAVLink's MAV_MODE_FLAG_CUSTOM_MODE_ENABLED
# By force, as PX4's land detector does not see a landing in this mode.
DISARM = (VehicleCommand.VEHICLE_CMD_COMPONENT_ARM_DISARM, 0, 21196)


def set_mode(mode: Mode) -> tuple[float, ...]:
    return VehicleCommand.VEHICLE_CMD_DO_SET_MODE, _CUSTOM_MODE, *mode


def command_message(system_id: int, command: float, *parameters: float) -> VehicleCommand:
    return VehicleCommand(
        command=int(command),
        target_system=system_id,
        target_component=_AUTOPILOT,
        source_system=system_id,
        source_component=ONBOARD_COMPUTER,
        from_external=True,
        **{f"param{number}": float(value) for number, value in enumerate(parameters, 1)},
    )
