"""Known asymmetric poses: a round trip would hide a swapped or negated axis."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard.px4.frames import motion_from_ned

LEVEL_NORTH = [1, 0, 0, 0]
STILL = [0, 0, 0]


def quaternion(roll, pitch, heading):
    """Of aircraft angles in degrees: right wing down, nose up, and clockwise from north."""
    (cr, sr), (cp, sp), (ch, sh) = (
        (math.cos(math.radians(angle) / 2), math.sin(math.radians(angle) / 2))
        for angle in (roll, pitch, heading)
    )
    return [
        cr * cp * ch + sr * sp * sh,
        sr * cp * ch - cr * sp * sh,
        cr * sp * ch + sr * cp * sh,
        cr * cp * sh - sr * sp * ch,
    ]


def test_north_east_down_becomes_east_north_up():
    measurement = motion_from_ned([1, 2, -3], LEVEL_NORTH, [4, 5, 6], [7, 8, 9]).measurement()
    assert_allclose(measurement, [2, 1, 3, 0, 0, math.pi / 2, 5, 4, -6, 7, -8, -9], atol=1e-12)


@pytest.mark.parametrize(
    ("aircraft", "ours"),
    [
        ((0, 0, 90), (0, 0, 0)),
        ((10, 20, 30), (10, -20, 60)),
        ((-35, 5, 200), (-35, -5, -110)),
        ((170, -40, -75), (170, 40, 165)),
    ],
)
def test_roll_is_kept_pitch_is_negated_and_yaw_counts_from_east(aircraft, ours):
    measurement = motion_from_ned(STILL, quaternion(*aircraft), STILL, STILL).measurement()
    assert_allclose(np.degrees(measurement[3:6]), ours, atol=1e-9)


def test_right_wing_down_facing_north_pushes_east():
    rotation = motion_from_ned(STILL, quaternion(30, 0, 0), STILL, STILL).rotation
    assert_allclose(rotation[:, 2], [0.5, 0, math.sqrt(3) / 2], atol=1e-12)


@pytest.mark.parametrize(
    ("index", "name"), list(enumerate(["position", "attitude", "velocity", "angular velocity"]))
)
def test_a_value_that_px4_does_not_know_is_named(index, name):
    parts = [list(STILL), list(LEVEL_NORTH), list(STILL), list(STILL)]
    parts[index][0] = math.nan
    with pytest.raises(InputError, match=f"PX4's {name} "):
        motion_from_ned(*parts)


def test_an_empty_quaternion_is_refused():
    with pytest.raises(InputError, match="unit quaternion"):
        motion_from_ned(STILL, [0, 0, 0, 0], STILL, STILL)
