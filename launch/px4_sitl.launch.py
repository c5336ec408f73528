"""Arms PX4's simulated hexacopter, takes it off, engages, cuts a rotor, and lands."""

from functools import partial

from launch import LaunchDescription

from jmls_mpc_ros.ros.launch.descriptions import PX4_AGENT, describe
from jmls_mpc_ros.ros.px4.graph import ARGUMENTS, px4_nodes


def generate_launch_description() -> LaunchDescription:
    arguments = {
        **ARGUMENTS,
        **PX4_AGENT,
        "safe_mode": ("land", ARGUMENTS["safe_mode"][1]),
        "localhost_only": ("true", "Keep DDS on this computer. Without that, nothing is armed"),
    }
    return describe("hexacopter_px4_sih", arguments, partial(px4_nodes, sitl=True))
