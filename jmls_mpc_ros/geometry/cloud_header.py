"""What PCD and PLY share: a header of text, whose counts must agree with the data after it."""

import os
from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO

from numpy.typing import NDArray

from jmls_mpc_ros.errors import InputError

Columns = list[NDArray[Any]]  # x, y and z, each of the type that the file gives it

PADDING = b"\0 \t\r\n"
_LONGEST_HEADER = 1 << 20  # bytes; so that a file with no line break is not read whole


def header_lines(file: BinaryIO) -> Iterator[list[str]]:
    """The words of each line that is not blank or a comment."""
    while file.tell() < _LONGEST_HEADER and (line := file.readline(_LONGEST_HEADER)):
        if words := line.partition(b"#")[0].decode(errors="replace").split():
            yield words


def axis_places(names: Sequence[str]) -> list[int]:
    lower = [name.lower() for name in names]
    for axis in "xyz":
        if lower.count(axis) != 1:
            has = " ".join(names)[:200] or "none"
            raise InputError(f"it needs one field each for x, y and z, and has: {has}")
    return [lower.index(axis) for axis in "xyz"]


def check_room(file: BinaryIO, least: int) -> None:
    if least > (left := os.fstat(file.fileno()).st_size - file.tell()):
        raise InputError(
            f"it is truncated, or its header is wrong: that calls for at least {least:,} bytes "
            f"of data, and there are {left:,}"
        )


def check_padding(rest: bytes, point_size: int) -> None:
    """A count that is too low would hide obstacles, so what is left over must not be points."""
    if len(rest) >= point_size and rest.strip(PADDING):
        raise InputError(f"it has {len(rest):,} bytes of data more than its header claims")
