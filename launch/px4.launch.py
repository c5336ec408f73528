"""The estimator, the controller and the bridge to PX4. Nothing is armed or engaged."""

from launch import LaunchDescription

from jmls_mpc_ros.ros.launch.descriptions import PX4_AGENT, describe
from jmls_mpc_ros.ros.px4.graph import ARGUMENTS, px4_nodes


def generate_launch_description() -> LaunchDescription:
    # No default scenario: another vehicle's would crash this one.
    return describe(None, {**ARGUMENTS, **PX4_AGENT}, px4_nodes)
