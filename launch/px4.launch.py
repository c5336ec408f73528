"""The estimator, the controller and the bridge to PX4. Nothing is armed or engaged."""

from launch import LaunchDescription

from jmls_mpc_ros.ros.launch.descriptions import describe
from jmls_mpc_ros.ros.px4.graph import px4_nodes


def generate_launch_description() -> LaunchDescription:
    return describe("px4", px4_nodes)
