"""PX4's flight modes, as the main and sub mode of a set-mode command.

The numbers are from px4_custom_mode.h, VehicleStatus.msg and FailsafeFlags.msg in
PX4/PX4-Autopilot.
"""

from typing import Any

from jmls_mpc_ros.errors import InputError

Mode = tuple[int, int]

OFFBOARD: Mode = (6, 0)  # it has no sub mode
TAKEOFF: Mode = (4, 2)  # a sub mode of Auto
SAFE_MODES: dict[str, Mode] = {
    "hold": (4, 3),
    "return": (4, 5),
    "land": (4, 6),
    "position": (3, 0),
    "altitude": (2, 0),
}
_NAVIGATION_STATES = {"hold": 4, "return": 5, "land": 18, "position": 2, "altitude": 1}
_LACKS = {  # by `mode_req_` mask: the flag that says it is not met, and what is then lacking
    "local_alt": ("local_altitude_invalid", "a height"),
    "local_position": ("local_position_invalid", "a position"),
    "local_position_relaxed": ("local_position_invalid_relaxed", "a position"),
    "global_position": ("global_position_invalid", "a global position"),
    "home_position": ("home_position_invalid", "a home position"),
    "manual_control": ("manual_control_signal_lost", "a pilot's sticks"),
}


def checked_safe_mode(name: str) -> str:
    if name.lower() not in SAFE_MODES:
        raise InputError(f"safe_mode is '{name}'; give one of {', '.join(SAFE_MODES)}")
    return name.lower()


def closed_modes(flags: Any) -> dict[str, str]:
    """The safe modes that lack something, and what. `flags` is a px4_msgs/FailsafeFlags."""
    return {
        name: lacking
        for mask, (flag, lacking) in _LACKS.items()
        if getattr(flags, flag)
        for name, state in _NAVIGATION_STATES.items()
        if getattr(flags, f"mode_req_{mask}") >> state & 1
    }
