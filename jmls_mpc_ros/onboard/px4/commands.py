"""The commands that PX4 is given. The numbers are MAVLink's."""

from typing import NamedTuple

from jmls_mpc_ros.onboard.px4.modes import Mode

AUTOPILOT = 1  # MAV_COMP_ID_AUTOPILOT1, to which they go
ONBOARD_COMPUTER = 191  # MAV_COMP_ID_ONBOARD_COMPUTER, from which they come
SET_MODE = 176  # MAV_CMD_DO_SET_MODE
ARM_DISARM = 400  # MAV_CMD_COMPONENT_ARM_DISARM
ACCEPTED = 0  # MAV_RESULT_ACCEPTED
_CUSTOM_MODE = 1  # MAV_MODE_FLAG_CUSTOM_MODE_ENABLED
_BY_FORCE = 21196  # the second parameter of ARM_DISARM that skips PX4's checks


class Px4Command(NamedTuple):
    """The content of a px4_msgs/VehicleCommand."""

    number: int
    parameters: tuple[float, ...]


# By force, as PX4's land detector does not see a landing in this mode.
DISARM = Px4Command(ARM_DISARM, (0, _BY_FORCE))


def set_mode(mode: Mode) -> Px4Command:
    return Px4Command(SET_MODE, (_CUSTOM_MODE, *mode))
