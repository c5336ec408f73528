"""Salvaging messages from the pages of a sqlite file (https://sqlite.org/fileformat.html).

The pages that lead to the rows can lie far behind them in the file. Once those are cut off, sqlite
finds no row, though the rows are all there.
"""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

Row = tuple[int, int, int, bytes]  # id, topic id, time, data

_TABLE_LEAF = b"\x0d"
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8, 8: 0, 9: 0}  # by type; 8 is 0, and 9 is 1
_FIRST_BLOB_TYPE = 12  # sqlite's serial type for an empty blob; each byte adds 2


def page_size(header: bytes) -> int:
    size = int.from_bytes(header[16:18], "big")
    return size if size >= 512 else 65536


def salvaged_rows(path: Path, after: int) -> Iterator[Row]:
    """Every whole row that has the form of a message and an id above `after`, in order."""
    with path.open("rb") as file:
        pages = _Pages(file)
        numbers = range(2, path.stat().st_size // pages.size + 1)
        firsts = [(row[0], number) for number in numbers if (row := next(pages.rows(number), None))]
        for _, number in sorted(firsts):
            for row in pages.rows(number):
                if row[0] > after:
                    after = row[0]
                    yield row


class _Pages:
    """Reads the rows of a table's leaf pages, and follows their overflow pages."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.size = page_size(file.read(18))

    def rows(self, number: int) -> Iterator[Row]:
        page = self._read(number)
        count = int.from_bytes(page[3:5], "big")
        if not page.startswith(_TABLE_LEAF) or 8 + 2 * count > len(page):
            return
        for offset in struct.unpack_from(f">{count}H", page, 8):
            try:
                length, offset = _varint(page, offset)
                key, offset = _varint(page, offset)
                row = (key, *_message(self._payload(page, offset, length)))
            except (LookupError, ValueError):
                continue  # another table's row, or one that is not whole
            yield row

    def _read(self, number: int) -> bytes:
        self._file.seek((number - 1) * self.size)
        return self._file.read(self.size)

    def _payload(self, page: bytes, offset: int, length: int) -> bytes:
        """What does not fit in the page continues in a chain of others."""
        most, least = self.size - 35, (self.size - 12) * 32 // 255 - 23
        if length <= most:
            return page[offset : offset + length]
        local = least + (length - least) % (self.size - 4)
        end = offset + (local if local <= most else least)
        payload, link, seen = bytearray(page[offset:end]), page[end : end + 4], {0}
        while len(payload) < length:
            if (number := int.from_bytes(link, "big")) in seen:
                raise ValueError("the chain is broken")
            seen.add(number)
            more = self._read(number)
            link = more[:4]
            payload += more[4:]
        return bytes(payload[:length])


def _message(record: bytes) -> tuple[int, int, bytes]:
    start, offset = _varint(record, 0)
    types: list[int] = []
    while offset < start and len(types) < 5:
        code, offset = _varint(record, offset)
        types.append(code)
    key, *integers, blob = types
    values = []
    for code in integers:
        end = start + _INTEGER_BYTES[code]
        values.append(int.from_bytes(record[start:end], "big", signed=True) + (code == 9))
        start = end
    topic, time = values
    if key != 0 or blob != _FIRST_BLOB_TYPE + 2 * len(record[start:]):
        raise ValueError("it is not a message")
    return topic, time, record[start:]


def _varint(data: bytes, offset: int) -> tuple[int, int]:
    """The value, and the offset after it. No length or id here needs sqlite's ninth byte."""
    value = 0
    for index in range(offset, offset + 8):
        value = value << 7 | data[index] & 0x7F
        if data[index] < 0x80:
            return value, index + 1
    raise ValueError("the number is too long")
