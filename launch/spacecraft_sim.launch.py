"""The simulator, estimator and controller, on the spacecraft scenario by default."""

from launch import LaunchDescription

from jmls_mpc_ros.ros.launch.descriptions import simulation_launch


def generate_launch_description() -> LaunchDescription:
    return simulation_launch("spacecraft_sim")
