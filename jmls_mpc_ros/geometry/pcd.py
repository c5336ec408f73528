"""PCD files: ascii, binary and binary_compressed.

pypcd4 parses the header, and the points are read here. It would take the header's count on trust,
where a wrong one hides obstacles, and text only with single spaces, where real writers add tabs.
VIEWPOINT is the sensor's pose in the frame of the points, so it does not move them.
"""

import math
import struct
from typing import BinaryIO

import lzf
import numpy as np
from pydantic import ValidationError
from pypcd4.pypcd4 import Encoding, MetaData

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.geometry.cloud_header import (
    Columns,
    axis_places,
    check_padding,
    check_room,
    header_lines,
)
from jmls_mpc_ros.geometry.cloud_text import text_columns, text_rows
from jmls_mpc_ros.geometry.points import check_count

FIRST_KEYS = ("VERSION", "FIELDS", "COLUMNS")

_BLOCK_SIZES = struct.Struct("<II")  # bytes of compressed data: as stored, and unpacked


def read_pcd(file: BinaryIO) -> Columns:
    try:
        header = _header(file)
        if header.data == Encoding.ASCII:
            return _text_points(file, header)
        return _binary_points(file, header)
    except InputError:
        raise
    except ValidationError as error:
        problem = error.errors()[0]
        key = str(problem["loc"][0]).upper()
        raise InputError(f"its {key} is not as in PCD 0.7: {problem['msg']}") from None
    except (ValueError, LookupError, TypeError, RuntimeError, OverflowError) as error:
        raise InputError(f"it is damaged, or is not PCD 0.7: {str(error)[:200]}") from None


def _header(file: BinaryIO) -> MetaData:
    """Versions before 0.7 differ only in keys that they lack, or call by another name."""
    given: dict[str, list[str]] = {}
    for key, *values in header_lines(file):
        given["FIELDS" if key == "COLUMNS" else key] = values
        if key == "DATA":
            break
    else:
        raise InputError("its header has no DATA line; it may be truncated")
    fields = len(given.get("FIELDS", ()))
    keys = {"SIZE": ["4"] * fields, "TYPE": ["F"] * fields, "COUNT": ["1"] * fields, "WIDTH": ["0"]}
    if "WIDTH" in given:
        keys["POINTS"] = [str(math.prod(map(int, given["WIDTH"] + given.get("HEIGHT", []))))]
    keys = {**keys, **given, "VERSION": ["0.7"]}
    header = MetaData.parse_header([" ".join([key, *values]) for key, values in keys.items()])
    check_count(header.points, "its header")
    if (grid := header.width * header.height) and grid != header.points:
        raise InputError(f"its POINTS is {header.points:,}, but WIDTH x HEIGHT is {grid:,}")
    if not len(header.fields) == len(header.size) == len(header.type) == len(header.count):
        raise InputError("its FIELDS, SIZE, TYPE and COUNT differ in length")
    return header


def _text_points(file: BinaryIO, header: MetaData) -> Columns:
    names = header.build_dtype().names or ()
    check_room(file, header.points * len(names))
    rows = text_rows(file)
    columns = text_columns(rows, header.points, len(names), axis_places(names))
    if next(rows, None):
        raise InputError(f"its header claims {header.points:,} points, and there are more")
    return columns


def _binary_points(file: BinaryIO, header: MetaData) -> Columns:
    """Plain data is point after point, and compressed data is field after field."""
    layout, count = header.build_dtype(), header.points
    names, needed = layout.names or (), count * layout.itemsize
    if header.data == Encoding.BINARY or not count:
        check_room(file, needed)
        points = np.frombuffer(file.read(needed), layout)
        check_padding(file.read(), layout.itemsize if count else 1)
        return [points[names[place]] for place in axis_places(names)]
    check_room(file, _BLOCK_SIZES.size)
    stored, unpacked = _BLOCK_SIZES.unpack(file.read(_BLOCK_SIZES.size))
    if unpacked != needed:
        raise InputError(f"it unpacks to {unpacked:,} bytes, and its points take {needed:,}")
    check_room(file, stored)
    data = lzf.decompress(file.read(stored), needed)
    if len(data or b"") != needed:
        raise InputError(f"it is damaged: it does not unpack to {needed:,} bytes")
    fields = np.frombuffer(data, [(name, layout[name], (count,)) for name in names])[0]
    return [fields[names[place]] for place in axis_places(names)]
