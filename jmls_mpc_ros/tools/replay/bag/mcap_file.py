"""The messages of one MCAP file, read front to back by mcap's `StreamReader`.

The index is written last, so a power loss takes it. This needs none. The chunks are unpacked here,
so that a damaged one costs only its own messages, and one that is cut short gives those it has.
"""

import io
import struct
import zlib
from collections.abc import Generator, Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import lz4.frame
import zstandard
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.records import Channel, Chunk, Footer, McapRecord, Message, Schema, Statistics
from mcap.stream_reader import StreamReader

from jmls_mpc_ros.tools.replay.contents import Contents, RawMessage, Topic

MAGIC = b"\x89MCAP0\r\n"

_RECORD_HEAD = struct.Struct("<BQ")  # opcode, length
# What mcap and the decompressors raise on bytes that end early, or that give an absurd length.
_UNREADABLE = (
    *(McapError, struct.error, ValueError, OverflowError, MemoryError),
    *(RuntimeError, zstandard.ZstdError),
)


def read_mcap(path: Path, name: str, contents: Contents) -> Generator[RawMessage, None, None]:
    """`name` is what warnings call the file."""
    types: dict[int, tuple[str, str]] = {}
    channels: dict[int, str] = {}
    count = recorded = 0
    is_closed = False
    with path.open("rb") as file:
        for record in _file_records(file):
            if isinstance(record, Message) and record.channel_id in channels:
                count += 1
                yield RawMessage(channels[record.channel_id], record.log_time, record.data)
            elif isinstance(record, Message | None):
                contents.doubt(f"{name} has damaged parts; the messages in them are lost")
            elif isinstance(record, Schema):
                definition = record.data if record.encoding == "ros2msg" else b""
                types[record.id] = record.name, definition.decode(errors="replace")
            elif isinstance(record, Channel):
                channels[record.id] = record.topic
                topic = Topic(*types.get(record.schema_id, ("", "")))
                contents.topics.setdefault(record.topic, topic)
            elif isinstance(record, Statistics):
                recorded = record.message_count
            elif isinstance(record, Footer):
                is_closed = True
    if not is_closed:
        contents.doubt(f"{name} is cut off; read the {count} messages before the cut")
    elif recorded > count:
        contents.doubt(f"{name} recorded {recorded} messages; {count} are readable")


def _file_records(file: BinaryIO) -> Iterator[McapRecord | None]:
    """With those of each chunk in its place. None stands for some that are damaged."""
    start = file.seek(len(MAGIC))
    while True:
        with suppress(*_UNREADABLE):
            for record in _records(file):
                yield from _whole_chunk(record) if isinstance(record, Chunk) else [record]
                if isinstance(record, Footer):
                    return
                start = file.tell()
        # The record at `start` is damaged, or is the one in which the file ends.
        file.seek(start)
        opcode, length = _RECORD_HEAD.unpack(file.read(_RECORD_HEAD.size).ljust(_RECORD_HEAD.size))
        body = file.tell()
        if body + length > file.seek(0, io.SEEK_END):
            break
        start = file.seek(body + length)
        yield None
    if opcode == Opcode.CHUNK:
        file.seek(body)
        with suppress(*_UNREADABLE):
            yield from _records(io.BytesIO(_unpacked(Chunk.read(ReadDataStream(file)))))


def _records(stream: BinaryIO) -> Iterator[McapRecord]:
    return StreamReader(stream, skip_magic=True, emit_chunks=True).records


def _whole_chunk(chunk: Chunk) -> Iterator[McapRecord | None]:
    data = _unpacked(chunk)
    if len(data) != chunk.uncompressed_size or chunk.uncompressed_crc not in (0, zlib.crc32(data)):
        raise ValueError("the chunk is not what was written")
    stream = io.BytesIO(data)
    records = _records(stream)
    while stream.tell() < len(data):
        yield next(records, None)


def _unpacked(chunk: Chunk) -> bytes:
    """As much as it has. mcap's own way gives nothing of a chunk that is cut short."""
    if chunk.compression == "zstd":
        return zstandard.ZstdDecompressor().decompressobj().decompress(chunk.data)
    if chunk.compression == "lz4":
        return lz4.frame.LZ4FrameDecompressor().decompress(chunk.data)
    if chunk.compression:
        raise ValueError(f"unknown compression {chunk.compression}")
    return chunk.data
