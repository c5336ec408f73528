"""Points from and for anything with the fields of sensor_msgs/PointCloud2."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.geometry.points import as_points, check_count, real_points

# By PointField's datatype.
_TYPES = dict(enumerate(map(np.dtype, ("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8")), 1))


def points_of(message: Any) -> Array:
    """N x 3 in the message's frame, without the rows for no return, whatever is_dense says."""
    height, width, point_step = int(message.height), int(message.width), int(message.point_step)
    check_count(height * width, "the cloud")
    if height == 0 and width and len(message.data):  # to call it empty would hide obstacles
        raise InputError(f"the cloud has data and a width of {width:,}, but a height of 0")
    if height * width == 0:
        return np.zeros((0, 3))
    axes = _axes(message.fields, point_step)
    row_size = width * point_step
    # Drivers leave row_step at 0, and with one row it has no use.
    row_step = (int(message.row_step) if height > 1 else 0) or row_size
    if row_step < row_size:
        raise InputError(f"the cloud's row_step is {row_step:,}, but a row takes {row_size:,}")
    data = message.data
    data = np.frombuffer(data, np.uint8) if isinstance(data, bytes) else data
    data = np.ascontiguousarray(data, np.uint8)
    if data.size < (needed := (height - 1) * row_step + row_size):
        raise InputError(
            f"the cloud's data is short: {data.size:,} bytes, "
            f"and {height:,} x {width:,} points take {needed:,}"
        )
    points = np.empty((3, height, width))
    # The marks for no return include signalling NaNs and the largest floats.
    with np.errstate(invalid="ignore", over="ignore"):
        for plane, field in zip(points, axes, strict=True):
            kind = _TYPES[field.datatype].newbyteorder(">" if message.is_bigendian else "<")
            plane[:] = np.ndarray(plane.shape, kind, data, field.offset, (row_step, point_step))
        return real_points(points.reshape(3, -1).T)


def _axes(fields: Any, point_step: int) -> list[Any]:
    names = [field.name.lower() for field in fields]
    if any(names.count(axis) != 1 for axis in "xyz"):
        has = " ".join(names) or "none"
        raise InputError(f"the cloud needs one field each for x, y and z, and has: {has}")
    axes = [fields[names.index(axis)] for axis in "xyz"]
    for field in axes:
        if field.datatype not in _TYPES or field.count > 1:  # old drivers leave count at 0
            raise InputError(
                f"the cloud's {field.name} is not one number: "
                f"datatype {field.datatype}, count {field.count}"
            )
    for field in fields:
        size = _TYPES[field.datatype].itemsize if field.datatype in _TYPES else 0
        if (end := int(field.offset) + size * max(int(field.count), 1)) > point_step:
            raise InputError(
                f"the cloud's {field.name} ends at byte {end}, past its point_step of {point_step}"
            )
    return axes


def packed(points: ArrayLike) -> bytes:
    """Little-endian float32 x, y and z, 12 bytes a point. Rows of NaN keep their place."""
    with np.errstate(invalid="ignore", over="ignore"):
        return as_points(points, "the cloud").astype("<f4", order="C").tobytes()
