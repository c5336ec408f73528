"""PCD files of version 0.7, through pypcd4: ascii, binary and binary_compressed.

pypcd4 takes the header's count on trust. A wrong one would hide obstacles, so it is checked here.
VIEWPOINT is the sensor's pose in the frame of the points, so it does not move them.
"""

import struct
import warnings
from io import BufferedReader
from typing import BinaryIO

import numpy as np
from pydantic import ValidationError
from pypcd4.pypcd4 import Encoding, MetaData, PointCloud

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.geometry.cloud_header import (
    Columns,
    axis_places,
    check_padding,
    check_room,
    header_lines,
)
from jmls_mpc_ros.geometry.points import check_count

FIRST_KEYS = ("VERSION", "FIELDS", "COLUMNS")

_BLOCK_SIZES = struct.Struct("<II")  # bytes of compressed data: as stored, and unpacked


def read_pcd(file: BufferedReader) -> Columns:
    start = file.tell()
    try:
        header = _header(file)
        _check_data_size(file, header)
        file.seek(start)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # of no rows, which the count tells
            points = np.atleast_1d(PointCloud.from_fileobj(file).pc_data)
    except InputError:
        raise
    except ValidationError as error:
        problem = error.errors()[0]
        key = str(problem["loc"][0]).upper()
        raise InputError(f"its {key} is not as in PCD 0.7: {problem['msg']}") from None
    except (ValueError, LookupError, TypeError, RuntimeError, OverflowError) as error:
        raise InputError(f"it is damaged, or is not PCD 0.7: {str(error)[:200]}") from None
    if len(points) != header.points:
        state = "it is truncated" if len(points) < header.points else "there are more"
        raise InputError(f"its header claims {header.points:,} points, and {state}")
    names = points.dtype.names or ()
    return [points[names[place]] for place in axis_places(names)]


def _header(file: BinaryIO) -> MetaData:
    lines = []
    for words in header_lines(file):
        lines.append(" ".join(words))
        if words[0] == "DATA":
            break
    else:
        raise InputError("its header has no DATA line; it may be truncated")
    header = MetaData.parse_header(lines)
    check_count(header.points, "its header")
    if (grid := header.width * header.height) and grid != header.points:
        raise InputError(f"its POINTS is {header.points:,}, but WIDTH x HEIGHT is {grid:,}")
    if not len(header.fields) == len(header.size) == len(header.type) == len(header.count):
        raise InputError("its FIELDS, SIZE, TYPE and COUNT differ in length")
    return header


def _check_data_size(file: BinaryIO, header: MetaData) -> None:
    """From the end of the header. Text is counted once it is read."""
    point_size = sum(size * count for size, count in zip(header.size, header.count, strict=True))
    needed = header.points * point_size
    if not header.points:
        check_padding(file.read(), 1)
    elif header.data == Encoding.ASCII:
        check_room(file, header.points * sum(header.count))
    elif header.data == Encoding.BINARY:
        check_room(file, needed)
        file.seek(file.tell() + needed)
        check_padding(file.read(), point_size)
    else:
        check_room(file, _BLOCK_SIZES.size)
        stored, unpacked = _BLOCK_SIZES.unpack(file.read(_BLOCK_SIZES.size))
        if unpacked != needed:
            raise InputError(f"it unpacks to {unpacked:,} bytes, and its points take {needed:,}")
        check_room(file, stored)
