"""The estimator and controller alone, for a vehicle that publishes `odometry` or `measurement`."""

from launch import LaunchDescription

from jmls_mpc_ros.ros.launch.descriptions import onboard_launch


def generate_launch_description() -> LaunchDescription:
    return onboard_launch()
