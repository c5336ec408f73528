import numpy as np
import pytest
from rclpy.serialization import serialize_message

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard.path_message import read_path
from jmls_mpc_ros.ros.nodes.messages import path_message, to_time

SECOND = 1_000_000_000


@pytest.mark.parametrize("frame", ["", "a", "map", "odom", "robot_1/world"])
def test_the_bytes_give_what_ros_put_in_them(frame):
    points = np.random.default_rng(0).standard_normal((11, 3))
    message = path_message(5 * SECOND, frame, points)
    for index, pose in enumerate(message.poses):
        pose.header.frame_id = "x" * index * bool(frame)
    data = serialize_message(message)
    path = read_path(data)
    assert (path.stamp, path.frame) == (5 * SECOND, frame)
    np.testing.assert_array_equal(path.points, points)
    with pytest.raises(InputError, match="not a nav_msgs"):
        read_path(data[:100])


def test_a_trail_is_refused_and_a_timed_plan_is_not():
    message = path_message(0, "map", np.eye(3))
    for pose, second in zip(message.poses, (10, 11, 12), strict=True):
        pose.header.stamp = to_time(second * SECOND)
    path = read_path(serialize_message(message))
    path.check_is_no_trail(10 * SECOND)
    with pytest.raises(InputError, match="trail"):
        path.check_is_no_trail(12 * SECOND)
