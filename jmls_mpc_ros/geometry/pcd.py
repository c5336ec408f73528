"""PCD files: ascii, binary and binary_compressed. PLY shares the reading of lines and numbers.

VIEWPOINT is the sensor's pose in the frame of the points, so it does not move them.
"""

import os
import struct
from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, chain, islice
from operator import itemgetter
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.geometry.points import check_count

Columns = list[NDArray[Any]]  # x, y and z, each of the type that the file gives it

KEYS = {
    *("VERSION", "FIELDS", "COLUMNS", "SIZE", "TYPE", "COUNT"),
    *("WIDTH", "HEIGHT", "VIEWPOINT", "POINTS", "DATA"),
}
_NUMBERS = {"f4", "f8", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8"}
_PADDING = b"\0 \t\r\n"
_LONGEST_HEADER = 1 << 20  # bytes
_LZF_BEST_RATIO = 88  # three bytes stand for at most 264


class _Field(NamedTuple):
    name: str
    kind: str
    size: int
    repeats: int


def read_pcd(file: BinaryIO) -> Columns:
    header = _header(file)
    count = _point_count(header)
    fields = _fields(header)
    encoding = " ".join(header["DATA"]).lower()
    readers = {"ascii": _ascii, "binary": _binary, "binary_compressed": _compressed}
    if encoding not in readers:
        raise InputError(f"its DATA is {encoding[:40]!r}, and must be one of {', '.join(readers)}")
    if count == 0:
        check_padding(file.read(), 1)
        return list(np.zeros((3, 0)))
    return readers[encoding](file, fields, count)


def _header(file: BinaryIO) -> dict[str, list[str]]:
    header = {}
    for key, *values in header_lines(file):
        header[key.upper()] = values
        if "DATA" in header:
            return header
    raise InputError("its header has no DATA line; it may be truncated")


def _point_count(header: dict[str, list[str]]) -> int:
    points, width, height = (
        whole_number(" ".join(header[key]), key) if key in header else None
        for key in ("POINTS", "WIDTH", "HEIGHT")
    )
    grid = None if width is None else width * (height or 1)
    count = grid if points is None else points
    if count is None:
        raise InputError("its header has neither POINTS nor WIDTH")
    check_count(count, "its header")
    if grid and grid != count:
        raise InputError(f"its POINTS is {count:,}, but WIDTH x HEIGHT is {grid:,}")
    return count


def _fields(header: dict[str, list[str]]) -> list[_Field]:
    """Old versions say COLUMNS, and may leave out SIZE, TYPE and COUNT."""
    names = header.get("FIELDS", header.get("COLUMNS", []))
    axes = axis_places(names)
    lists = []
    for key, default in (("TYPE", "F"), ("SIZE", "4"), ("COUNT", "1")):
        lists.append(header.get(key, [default] * len(names)))
        if len(lists[-1]) != len(names):
            raise InputError(f"its {key} has {len(lists[-1])} entries for {len(names)} fields")
    fields = [
        _Field(name, kind.lower(), whole_number(size, "SIZE"), whole_number(repeats, "COUNT"))
        for name, kind, size, repeats in zip(names, *lists, strict=True)
    ]
    for name, kind, size, repeats in (fields[place] for place in axes):
        if f"{kind}{size}" not in _NUMBERS or repeats != 1:
            raise InputError(
                f"its {name} is not one number: TYPE {kind.upper()}, SIZE {size}, COUNT {repeats}"
            )
    return fields


def _ascii(file: BinaryIO, fields: list[_Field], count: int) -> Columns:
    check_room(file, 2 * count * sum(field.repeats for field in _unpadded(fields)) - 1)
    rows = text_rows(file)
    first = list(islice(rows, 1))
    if first and len(first[0]) != sum(field.repeats for field in fields):
        fields = _unpadded(fields)
    *starts, width = accumulate((field.repeats for field in fields), initial=0)
    places = [starts[place] for place in axis_places([field.name for field in fields])]
    columns = text_columns(chain(first, rows), count, width, places)
    if next(rows, None):
        raise InputError(f"it has more than the {count:,} points that its header claims")
    return columns


def _binary(file: BinaryIO, fields: list[_Field], count: int) -> Columns:
    step = _point_size(fields)
    check_room(file, count * step)
    data = file.read(count * step)
    check_padding(file.read(), step)
    return [np.ndarray(count, kind, data, start, (step,)) for kind, start in _axes(fields)]


def _compressed(file: BinaryIO, fields: list[_Field], count: int) -> Columns:
    check_room(file, 8)
    stored, size = struct.unpack("<II", file.read(8))
    if size == count * _point_size(_unpadded(fields)):
        fields = _unpadded(fields)
    elif size != (needed := count * _point_size(fields)):
        raise InputError(f"it claims to unpack to {size:,} bytes, and its points take {needed:,}")
    if stored > (left := _bytes_left(file)):
        raise InputError(f"it claims {stored:,} compressed bytes and has {left:,}; it is truncated")
    if size > _LZF_BEST_RATIO * stored:
        raise InputError(f"its {stored:,} compressed bytes cannot hold the {size:,} that it claims")
    data = _unpacked(file.read(stored), size)
    # Here all of one field's values come before the next field's.
    return [np.frombuffer(data, kind, count, count * start) for kind, start in _axes(fields)]


def _unpacked(block: bytes, size: int) -> bytes:
    try:
        import lzf
    except ImportError:
        raise InputError("it is compressed, which needs `pip install python-neo-lzf`") from None
    try:
        data = lzf.decompress(block, size)
    except ValueError:
        data = None
    if data is not None and len(data) == size:
        return data
    if len(block) == size:  # pypcd stores as it is what LZF cannot shrink
        return block
    raise InputError(f"its compressed data is damaged: it does not unpack to {size:,} bytes")


def _unpadded(fields: list[_Field]) -> list[_Field]:
    """Writers differ on whether padding has a place in ascii and in compressed data."""
    return [field for field in fields if field.name != "_"]


def _point_size(fields: list[_Field]) -> int:
    return sum(field.size * field.repeats for field in fields)


def _axes(fields: list[_Field]) -> list[tuple[str, int]]:
    """The numpy type of x, y and z, and where each starts in a point."""
    places = axis_places([field.name for field in fields])
    return [(f"<{fields[i].kind}{fields[i].size}", _point_size(fields[:i])) for i in places]


def header_lines(file: BinaryIO) -> Iterator[list[str]]:
    """The words of each line that is not blank or a comment."""
    while file.tell() < _LONGEST_HEADER and (line := file.readline(_LONGEST_HEADER)):
        if words := line.partition(b"#")[0].decode(errors="replace").split():
            yield words


def whole_number(word: str, what: str) -> int:
    if not (word.isascii() and word.isdigit() and len(word) < 30):
        raise InputError(f"its {what} must be a whole number, and is {word[:40]!r}")
    return int(word)


def axis_places(names: Sequence[str]) -> list[int]:
    lower = [name.lower() for name in names]
    for axis in "xyz":
        if lower.count(axis) != 1:
            has = " ".join(names)[:200] or "none"
            raise InputError(f"it needs one field each for x, y and z, and has: {has}")
    return [lower.index(axis) for axis in "xyz"]


def _bytes_left(file: BinaryIO) -> int:
    return os.fstat(file.fileno()).st_size - file.tell()


def check_room(file: BinaryIO, least: int) -> None:
    if least > (left := _bytes_left(file)):
        raise InputError(
            f"it is truncated, or its header is wrong: that calls for at least {least:,} bytes "
            f"of data, and there are {left:,}"
        )


def check_padding(rest: bytes, point_size: int) -> None:
    """A count that is too low would hide obstacles, so what is left over must not be points."""
    if len(rest) >= point_size and rest.strip(_PADDING):
        raise InputError(f"it has {len(rest):,} bytes of data more than its header claims")


def text_rows(file: BinaryIO) -> Iterator[list[bytes]]:
    for line in file:
        if words := line.partition(b"#")[0].rstrip(_PADDING).split():
            yield words


def text_columns(rows: Iterable[list[bytes]], count: int, width: int, places: list[int]) -> Columns:
    """The numbers at three `places` in the next `count` rows, each of `width` words."""
    values, pick = array("d"), itemgetter(*places)
    for number, words in enumerate(islice(rows, count), 1):
        if len(words) != width:
            hint = "; commas do not separate values" if b"," in b"".join(words) else ""
            raise InputError(f"point {number:,} has {len(words)} values, not {width}{hint}")
        x, y, z = pick(words)
        try:
            values.fromlist([float(x), float(y), float(z)])
        except ValueError:
            values.fromlist([_odd_number(word, number) for word in (x, y, z)])
    if len(values) < 3 * count:
        raise InputError(f"it is truncated: it has {len(values) // 3:,} of {count:,} points")
    return list(np.array(values).reshape(-1, 3).T)


def _odd_number(word: bytes, point: int) -> float:
    try:
        return float(word.partition(b"(")[0] if b"nan(" in word else word)  # Windows: -nan(ind)
    except ValueError:
        cause = "has a comma; use decimal points" if b"," in word else "is not a number"
        raise InputError(f"point {point:,}: {word[:40].decode('latin-1')!r} {cause}") from None
