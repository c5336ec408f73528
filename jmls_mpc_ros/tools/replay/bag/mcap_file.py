"""The messages of one MCAP file, read front to back (https://mcap.dev/spec).

The index is written last, so a power loss takes it. This reader needs none, and also gives the
whole messages of a chunk that was cut short.
"""

import io
import struct
import zlib
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import BinaryIO

import lz4.frame
import zstandard

from jmls_mpc_ros.tools.replay.contents import Contents, RawMessage, Topic

MAGIC = b"\x89MCAP0\r\n"

_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _STATISTICS = 2, 3, 4, 5, 6, 11
_RECORD = struct.Struct("<BQ")  # opcode, length
_MESSAGE_HEAD = struct.Struct("<H4xQ8x")  # channel, log time
_CHUNK_HEAD = struct.Struct("<16xQI")  # uncompressed size, CRC
_LARGEST_RECORD = 1 << 30  # bytes; a longer one is a damaged length


def read_mcap(path: Path, name: str, contents: Contents) -> Generator[RawMessage, None, None]:
    """`name` is what warnings call the file."""
    parser = _Parser(name, contents)
    with path.open("rb") as file:
        file.seek(len(MAGIC))
        yield from parser.messages(file, path.stat().st_size)
    if not parser.closed:
        contents.warn(f"{name} is cut off; read the {parser.count} messages before the cut")
    elif parser.recorded is not None and parser.recorded > parser.count:
        contents.warn(f"{name} recorded {parser.recorded} messages; {parser.count} are readable")


class _Parser:
    def __init__(self, name: str, contents: Contents) -> None:
        self._name, self._contents = name, contents
        self._schemas: dict[int, tuple[str, str]] = {}
        self._channels: dict[int, str] = {}
        self.count, self.closed = 0, False
        self.recorded: int | None = None

    def messages(self, stream: BinaryIO, end: int, in_chunk: bool = False) -> Iterator[RawMessage]:
        while stream.tell() < end and len(head := stream.read(_RECORD.size)) == _RECORD.size:
            opcode, length = _RECORD.unpack(head)
            if opcode == 0 or length > _LARGEST_RECORD:
                if in_chunk:
                    self._damaged()
                return
            # A file that is still being recorded can have grown past `end`.
            body = stream.read(max(min(length, end - stream.tell()), 0))
            whole = len(body) == length
            try:
                if opcode == _CHUNK and not in_chunk:
                    records = _chunk_records(body, whole)
                    yield from self.messages(io.BytesIO(records), len(records), in_chunk=True)
                elif whole and opcode == _MESSAGE:
                    channel, time = _MESSAGE_HEAD.unpack_from(body)
                    topic = self._channels[channel]
                    self.count += 1
                    yield RawMessage(topic, time, body[_MESSAGE_HEAD.size :])
                elif whole and opcode == _FOOTER and not in_chunk:
                    self.closed = True
                    return
                elif whole:
                    self._note(opcode, body)
            except (struct.error, KeyError, ValueError, RuntimeError, zstandard.ZstdError):
                if whole:
                    self._damaged()

    def _note(self, opcode: int, body: bytes) -> None:
        if opcode == _SCHEMA:
            type_name, encoding, definition = _strings(body, 2, 3)
            key = int.from_bytes(body[:2], "little")
            self._schemas[key] = (type_name, definition if encoding == "ros2msg" else "")
        elif opcode == _CHANNEL:
            channel, schema = struct.unpack_from("<HH", body)
            (topic,) = _strings(body, 4, 1)
            self._channels[channel] = topic
            self._contents.topics.setdefault(topic, Topic(*self._schemas.get(schema, ("", ""))))
        elif opcode == _STATISTICS:
            (self.recorded,) = struct.unpack_from("<Q", body)

    def _damaged(self) -> None:
        self._contents.warn(f"{self._name} has damaged parts; the messages in them are lost")


def _chunk_records(body: bytes, whole: bool) -> bytes:
    size, checksum = _CHUNK_HEAD.unpack_from(body)
    (compression,) = _strings(body, _CHUNK_HEAD.size, 1)
    start = _CHUNK_HEAD.size + 4 + len(compression) + 8
    (length,) = struct.unpack_from("<Q", body, start - 8)
    records = body[start : start + length]  # a later version of the format may add fields
    if compression == "zstd":
        records = zstandard.ZstdDecompressor().decompressobj().decompress(records)
    elif compression == "lz4":
        records = lz4.frame.LZ4FrameDecompressor().decompress(records)
    elif compression:
        raise ValueError(f"unknown compression {compression}")
    if whole and (len(records) != size or checksum not in (0, zlib.crc32(records))):
        raise ValueError("the chunk is not what was written")
    return records


def _strings(body: bytes, offset: int, count: int) -> list[str]:
    found = []
    for _ in range(count):
        (length,) = struct.unpack_from("<I", body, offset)
        offset += 4 + length
        found.append(body[offset - length : offset].decode(errors="replace"))
    return found
