"""Points as rows of text, with any white space between the values, as PCD and PLY have them."""

from array import array
from collections.abc import Iterable, Iterator
from itertools import islice
from operator import itemgetter
from typing import BinaryIO

import numpy as np

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.geometry.cloud_header import PADDING, Columns


def text_rows(file: BinaryIO) -> Iterator[list[bytes]]:
    """The words of each line that has any."""
    for line in file:
        if words := line.partition(b"#")[0].rstrip(PADDING).split():
            yield words


def text_columns(rows: Iterable[list[bytes]], count: int, width: int, places: list[int]) -> Columns:
    """The numbers at three `places` in the next `count` rows, each of `width` words."""
    values = array("d")
    pick = itemgetter(*places)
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
