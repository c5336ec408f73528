"""PX4's flight modes, as the main and sub mode of a set-mode command.

The numbers are from px4_custom_mode.h in PX4/PX4-Autopilot.
"""

from jmls_mpc_ros.errors import InputError

Mode = tuple[int, int]

OFFBOARD: Mode = (6, 0)
TAKEOFF: Mode = (4, 2)
SAFE_MODES: dict[str, Mode] = {
    "hold": (4, 3),
    "return": (4, 5),
    "land": (4, 6),
    "position": (3, 0),
    "altitude": (2, 0),
}


def safe_mode_named(name: str) -> Mode:
    if name.lower() not in SAFE_MODES:
        raise InputError(f"safe_mode is '{name}'; give one of {', '.join(SAFE_MODES)}")
    return SAFE_MODES[name.lower()]
