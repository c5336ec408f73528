"""Our history of transforms, and tf2's where it is installed, give the same answers."""

import numpy as np
import pytest
from geometry_msgs.msg import TransformStamped
from transforms3d.euler import euler2mat

from jmls_mpc_ros.onboard.transform_history import TransformHistory
from jmls_mpc_ros.ros.nodes.messages import to_quaternion, to_time, to_vector
from jmls_mpc_ros.ros.nodes.transforms import Tf2History

S = 10**9


def link(parent, child, stamp, position, yaw=0.0):
    message = TransformStamped(child_frame_id=child)
    message.header.frame_id, message.header.stamp = parent, to_time(stamp)
    message.transform.translation = to_vector(position)
    message.transform.rotation = to_quaternion([0, 0, yaw])
    return message


@pytest.fixture(params=[TransformHistory, Tf2History])
def history(request):
    """A lidar 0.5 m out on a gimbal, which rises and turns by 1 rad from 100 s to 102 s."""
    if request.param is Tf2History:
        pytest.importorskip("tf2_ros", reason="tf2_ros is not installed")
    made = request.param()
    made.add(link("gimbal", "/lidar", 0, [0.5, 0, 0]), static=True)
    made.add(link("base_link", "camera", 7 * S, [0, 1, 0]), static=True)
    for second in (102, 100):
        share = (second - 100) / 2
        made.add(link("base_link", "gimbal", second * S, [0, 0, share], share), static=False)
    return made


def test_a_pose_is_interpolated_to_its_stamp_along_the_chain(history):
    pose, stamp = history.lookup("lidar", "camera", 101 * S)
    assert stamp == 101 * S
    np.testing.assert_allclose(pose.position, [0.5 * np.cos(0.5), 0.5 * np.sin(0.5) - 1, 0.5])
    np.testing.assert_allclose(pose.rotation, euler2mat(0, 0, 0.5), atol=1e-9)


def test_the_newest_has_the_stamp_of_the_chains_oldest_link(history):
    assert history.lookup("lidar", "base_link", 0).stamp == 102 * S
    assert history.lookup("camera", "base_link", 0).stamp == 0
    history.add(link("odom", "base_link", 101 * S, [0, 0, 0]), static=False)
    assert history.lookup("lidar", "odom", 0).stamp == 101 * S


def test_nothing_is_extrapolated_or_kept_for_ever(history):
    assert history.lookup("lidar", "base_link", 99 * S) is None
    assert history.lookup("lidar", "base_link", 103 * S) is None
    assert history.lookup("lidar", "dock", 0) is None
    for second in (111, 112):
        history.add(link("base_link", "gimbal", second * S, [0, 0, 0]), static=False)
    assert history.lookup("lidar", "base_link", 101 * S) is None
    history.clear()
    assert history.lookup("lidar", "base_link", 0) is None
    assert history.lookup("lidar", "gimbal", 5 * S) is not None
