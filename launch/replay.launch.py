"""A recorded flight played into the estimator and controller, whose commands reach no vehicle."""

from launch import LaunchDescription

from jmls_mpc_ros.ros.launch.replay import replay_launch


def generate_launch_description() -> LaunchDescription:
    return replay_launch()
