"""One motion, as each kind of source would state it."""

import numpy as np
import pytest
from nav_msgs.msg import Odometry
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard import odometry
from jmls_mpc_ros.ros.nodes.messages import odometry_message, to_point, to_vector

STATE = np.array([1, 2, 3, 0.2, -0.3, np.pi / 2, 0.4, 0.5, 0.6, 0.1, 0.2, 0.3])
TURN, SAME = Rotation.from_euler("xyz", STATE[3:6]), Rotation.identity()
NED, FRD = (
    Rotation.from_rotvec(np.pi * np.array([1, 1, 0]) / 2**0.5),
    Rotation.from_rotvec([np.pi, 0, 0]),
)


def stated(frame, child, world=SAME, body=SAME, twist_in_world=False, lever=(0, 0, 0)):
    """`world` turns ours into the message's, and `body` its child into our body."""
    message, turn = Odometry(child_frame_id=child), world * TURN * body
    message.header.frame_id, pose, twist = frame, message.pose.pose, message.twist.twist
    pose.position = to_point(world.apply(STATE[:3] + TURN.apply(lever)))
    pose.orientation.x, pose.orientation.y, pose.orientation.z, pose.orientation.w = (
        turn.as_quat().tolist()
    )
    velocity = STATE[6:9] + TURN.apply(np.cross(STATE[9:], lever))
    motion = world.apply([velocity, TURN.apply(STATE[9:])])
    twist.linear, twist.angular = map(
        to_vector, motion if twist_in_world else turn.inv().apply(motion)
    )
    return message


@pytest.mark.parametrize(
    "message",
    [
        stated("odom", "base_link"),
        stated("", ""),
        stated("map", "map", twist_in_world=True),
        stated("uav1/local", "uav1/local", twist_in_world=True),
        stated("odom_ned", "base_link_frd", NED, FRD),
        stated("odom_ned", "base_link", NED),
        stated("odom_ned", "odom_ned", NED, FRD, twist_in_world=True),
        stated("odom", "base_link_frd", body=FRD),
        odometry_message(0, "map", STATE, False, np.ones(9)),
    ],
    ids=lambda message: f"{message.header.frame_id}-{message.child_frame_id}",
)
def test_frames_are_converted_by_their_names(message):
    assert_allclose(odometry.measurement_from_odometry(message), STATE, atol=1e-9)


def test_a_sensor_that_is_turned_and_off_the_middle_gives_the_bodys_motion():
    mount, lever = Rotation.from_euler("xyz", [-1.6, 0.1, -1.5]), np.array([0.2, 0.05, -0.1])
    message = stated("odom", "camera_optical", body=mount, lever=lever)
    body = odometry.Pose(-mount.inv().apply(lever), mount.inv().as_matrix())
    assert_allclose(odometry.measurement_from_odometry(message, body), STATE, atol=1e-9)


def test_a_world_that_is_a_cameras_is_refused_by_name():
    with pytest.raises(InputError, match="cam0_optical"):
        odometry.measurement_from_odometry(stated("cam0_optical", "base_link"))


def test_cameras_are_told_from_bodies():
    names = ["camera_link", "cam0", "zed2_left", "base_link", "body", "customized/base", "camel"]
    assert [name for name in names if odometry.is_of_a_camera(name)] == names[:3]


def test_a_value_that_the_source_does_not_know_is_refused_but_a_reset_is_not():
    message = odometry_message(0, "map", STATE, True, np.arange(1, 10) / 100)
    odometry.check_covariance(message)
    assert (odometry.follows_reset(message), message.pose.covariance[14]) == (True, 0.03)
    message.twist.covariance[14] = 1e6
    with pytest.raises(InputError, match="vz a variance of 1e"):
        odometry.check_covariance(message)
