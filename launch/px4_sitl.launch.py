"""Arms PX4's simulated hexacopter, takes it off, engages, cuts a rotor, and lands."""

from functools import partial

from launch import LaunchDescription

from jmls_mpc_ros.ros.launch.descriptions import describe
from jmls_mpc_ros.ros.px4.graph import px4_nodes


def generate_launch_description() -> LaunchDescription:
    return describe("px4_sitl", partial(px4_nodes, sitl=True))
