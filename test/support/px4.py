"""What the bridge is given, with no ROS."""

from types import SimpleNamespace

import numpy as np
from transforms3d.euler import euler2quat

import jmls_mpc_ros as jm
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.onboard.px4.ground_height import GroundHeight
from jmls_mpc_ros.onboard.px4.odometry import Converted
from jmls_mpc_ros.onboard.px4.readiness import Readiness
from jmls_mpc_ros.onboard.px4.resets import Resets

VEHICLE = jm.load_scenario("hexacopter_px4_sih").vehicle
SHAFT = SafeSet(np.eye(3), np.array([-1.0, -1, 1]), np.array([1.0, 1, 5]), np.full(3, 0.1))


def new_readiness(ground=0.0):
    return Readiness(0.1, 1, GroundHeight(ground, 1.0, 0.0), Resets(SHAFT), VEHICLE.land_detector())


def sample(now, state=(0, 0, 2, *[0] * 9)):
    stamp = round(now * 1e9)
    return Converted(stamp, stamp, np.array(state, float), False, np.zeros(9), None)


def vehicle_odometry(now, position, velocity, heading, turn_rate, reset_counter):
    """Of a level vehicle, from values in our frames."""
    (east, north, up), (eastward, northward, upward) = position, velocity
    return SimpleNamespace(
        timestamp_sample=round(now * 1e6),
        pose_frame=1,
        velocity_frame=1,
        position=[north, east, -up],
        q=euler2quat(0, 0, np.pi / 2 - heading),
        velocity=[northward, eastward, -upward],
        angular_velocity=[0, 0, -turn_rate],
        position_variance=np.zeros(3),
        velocity_variance=np.zeros(3),
        orientation_variance=np.zeros(3),
        reset_counter=reset_counter,
    )
