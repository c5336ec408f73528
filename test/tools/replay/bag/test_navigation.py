"""A bag's clouds and velocities mean in a replay what they mean to the controller's node."""

import numpy as np
import pytest

from jmls_mpc_ros.geometry.cloud_message import packed
from jmls_mpc_ros.tools.replay.opening import open_flight
from jmls_mpc_ros.tools.replay.shadow import Sample, shadow
from jmls_mpc_ros.tools.replay.timeline import CMD_VEL_ABOARD
from support import made_logs
from support.clouds import sheet
from support.made_logs import EPOCH, message, our_records, record, write_bag


def header(stamp, frame):
    made = made_logs.header(stamp)
    made.frame_id = frame
    return made


def cloud(stamp, frame, points):
    fields = [
        message("sensor_msgs/msg/PointField", name=name, offset=4 * place, datatype=7, count=1)
        for place, name in enumerate("xyz")
    ]
    layout = {"height": 1, "width": len(points), "point_step": 12, "row_step": 12 * len(points)}
    content = message(
        "sensor_msgs/msg/PointCloud2",
        header=header(stamp, frame),
        fields=fields,
        data=np.frombuffer(packed(points), np.uint8),
        is_bigendian=False,
        is_dense=False,
        **layout,
    )
    return record("/obstacles", stamp, content)


@pytest.mark.parametrize("frame", ["map", "base_link"])
def test_scans_that_are_all_nan_or_starved_stop_it_until_they_recover(tmp_path, frame):
    flown, wall = made_logs.hexacopter(duration=1.0), sheet(2, (-2, 2), (-2, 2), 0.1)
    scans = [np.nan * wall, wall, wall[::100], wall[::100], wall]
    stamps = made_logs.stamps_of(flown)[::10]
    clouds = [cloud(stamp, frame, points) for stamp, points in zip(stamps, scans, strict=True)]
    records = sorted([*our_records(flown), *clouds], key=lambda each: each[2])
    flight = open_flight(write_bag(tmp_path / "bag", records), "hexacopter")
    said = [each.command.detail for each in shadow(flight) if isinstance(each, Sample)]
    assert ["blinded" in detail for detail in said[5::10]] == [True, False, True, True, False]


@pytest.mark.parametrize(
    ("frame", "own_bag", "name"),
    [
        (None, False, CMD_VEL_ABOARD),
        ("", False, CMD_VEL_ABOARD),
        ("map", False, "cmd_vel"),
        ("", True, "cmd_vel"),
    ],
    ids=["a Twist", "no frame", "the world", "no frame, as our recorder once kept it"],
)
def test_a_velocity_with_no_frame_is_in_the_body(tmp_path, frame, own_bag, name):
    flown = made_logs.hexacopter(duration=0.4)
    linear, angular = (message("geometry_msgs/msg/Vector3", x=x, y=0.0, z=0.0) for x in (0.5, 0.0))
    twist = message("geometry_msgs/msg/Twist", linear=linear, angular=angular)
    if frame is not None:
        twist = message("geometry_msgs/msg/TwistStamped", header=header(0, frame), twist=twist)
    records = [*our_records(flown), record("/cmd_vel", EPOCH + 10**8, twist)]
    if own_bag:
        records.append(made_logs.scenario_record(flown.scenario))
    bag = write_bag(tmp_path / "bag", sorted(records, key=lambda each: each[2]))
    instants = open_flight(bag, "hexacopter").instants()
    assert [list(each.values[name]) for each in instants if name in each.values] == [[0.5, 0, 0, 0]]
