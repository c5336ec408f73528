"""Commands to PX4, and the quality of service on its topics."""

from px4_msgs.msg import VehicleCommand
from rclpy.qos import QoSProfile, ReliabilityPolicy

from jmls_mpc_ros.onboard.px4.commands import AUTOPILOT, ONBOARD_COMPUTER, Px4Command

# Best-effort and volatile, as PX4 subscribes: an old command is never sent again.
TO_PX4 = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
# After a stall, working through old reports would only delay the present.
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


def command_message(system_id: int, command: Px4Command) -> VehicleCommand:
    parameters = enumerate(command.parameters, 1)
    return VehicleCommand(
        command=command.number,
        target_system=system_id,
        target_component=AUTOPILOT,
        source_system=system_id,
        source_component=ONBOARD_COMPUTER,
        from_external=True,
        **{f"param{number}": float(value) for number, value in parameters},
    )
