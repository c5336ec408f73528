import struct
from array import array
from types import SimpleNamespace

import numpy as np
import pytest

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.geometry.cloud_message import packed, points_of

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

POINTS = np.random.default_rng(0).integers(0, 100, (12, 3)).astype(float)
CODES = " bBhHiIfd"


def field(name, offset, datatype=7, count=1):
    return {"name": name, "offset": offset, "datatype": datatype, "count": count}


XYZ = [field("x", 0), field("y", 4), field("z", 8)]


def contents(points=POINTS, **changes):
    size = {"height": 1, "width": len(points), "point_step": 12, "row_step": 12 * len(points)}
    flags = {"is_bigendian": False, "is_dense": True}
    return {**size, **flags, "fields": XYZ, "data": packed(points), **changes}


def cloud(points=POINTS, **changes):
    message = SimpleNamespace(**contents(points, **changes))
    message.fields = [SimpleNamespace(**each) for each in message.fields]
    return message


def assert_gives(message, expected=POINTS):
    points = points_of(message)
    np.testing.assert_array_equal(points, expected)
    assert points.dtype == np.float64
    assert points.flags.f_contiguous


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("datatype", range(1, 9))
def test_unaligned_fields_of_any_type_are_read_from_padded_rows(datatype, order):
    code = CODES[datatype]
    size, expected = struct.calcsize(code), POINTS - 50 * code.islower()
    data = b"".join(
        b"".join(struct.pack(f"{order}B3{code}2x", 9, z, x, y) for x, y, z in row) + b"\xff" * 5
        for row in expected.astype(int).reshape(3, 4, 3).tolist()
    )
    fields = [field(name, 1 + size * "zxy".index(name), datatype) for name in "yxz"]
    layout = {"height": 3, "width": 4, "point_step": 3 * size + 3, "row_step": len(data) // 3}
    layout |= {"fields": [field("ring", 0, 2), *fields], "is_bigendian": order == ">"}
    assert_gives(cloud(data=data, **layout), expected)
    assert_gives(cloud(data=data[:-5], **layout), expected)


@pytest.mark.parametrize(
    "changes",
    [
        {"height": 3, "width": 4, "row_step": 0},
        {"row_step": 12},
        {"fields": [{**each, "count": 0} for each in XYZ]},
        {"fields": [*XYZ, field("strange", 8, 99)]},
        {"data": packed(POINTS) + bytes(40)},
        {"data": list(packed(POINTS))},
    ],
)
def test_a_sloppy_drivers_cloud_is_read(changes):
    assert_gives(cloud(**changes))


def test_an_rclpy_message_is_read_and_its_data_is_let_go():
    messages = pytest.importorskip("sensor_msgs.msg")
    fields = [messages.PointField(**each) for each in XYZ]
    message = messages.PointCloud2(**contents(fields=fields, data=array("B", packed(POINTS))))
    assert_gives(message)
    message.data.append(0)


def test_a_rosbags_message_is_read():
    typesys = pytest.importorskip("rosbags.typesys")
    store = typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)
    types, name = store.types, "sensor_msgs/msg/PointCloud2"
    header = types["std_msgs/msg/Header"](types["builtin_interfaces/msg/Time"](0, 0), "map")
    fields = [types["sensor_msgs/msg/PointField"](**each) for each in XYZ]
    data = np.frombuffer(packed(POINTS), np.uint8)
    message = types[name](header=header, **contents(fields=fields, data=data))
    assert_gives(store.deserialize_cdr(store.serialize_cdr(message, name), name))


def test_rows_with_no_return_are_dropped_though_the_cloud_claims_to_be_dense():
    points = POINTS.copy()
    points[0, 0], points[1, 1], points[2] = np.nan, -np.inf, np.finfo("f4").max
    signalling_nan = struct.pack("<I", 0x7F800001)
    assert_gives(cloud(data=packed(points)[:-4] + signalling_nan), POINTS[3:-1])


@pytest.mark.parametrize("height", [0, 1])
def test_an_empty_cloud_needs_no_fields(height):
    assert_gives(cloud([], height=height, fields=[], point_step=0), np.zeros((0, 3)))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"fields": XYZ[:2]}, "x, y and z, and has: x y"),
        ({"fields": [*XYZ, XYZ[0]]}, "one field each"),
        ({"fields": [*XYZ[:2], field("z", 8, 0)]}, "z is not one number"),
        ({"fields": [*XYZ[:2], field("z", 8, 2, 4)]}, "z is not one number"),
        ({"fields": [*XYZ, field("intensity", 12)]}, "intensity ends at byte 16"),
        ({"point_step": 11}, "past its point_step of 11"),
        ({"data": packed(POINTS)[:-1]}, "data is short: 143 bytes"),
        ({"data": b""}, "data is short"),
        ({"height": 3, "width": 4, "row_step": 47}, "row_step is 47"),
        ({"height": 0}, "height of 0"),
        ({"height": np.uint32(2**16), "width": np.uint32(2**16), "fields": []}, "over the limit"),
    ],
)
def test_a_bad_cloud_is_refused_with_the_cause(changes, cause):
    with pytest.raises(InputError, match=cause):
        points_of(cloud(**changes))


def test_packing_keeps_nan_rows_and_the_order():
    points = np.asfortranarray([[1, 2, 3], [np.nan] * 3, [4, 5, 1e300]])
    values = struct.unpack("<9f", packed(points))
    np.testing.assert_array_equal(values, [1, 2, 3, *[np.nan] * 3, 4, 5, np.inf])
    with pytest.raises(InputError, match="N x 3"):
        packed(np.zeros((3, 4)))
