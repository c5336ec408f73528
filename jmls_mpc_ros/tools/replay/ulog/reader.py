"""A PX4 ULog, read as a stream (https://docs.px4.io/main/en/dev_log/ulog_file_format).

pyulog holds every sample in memory, and does not tell when a file stops inside a message.
"""

import re
import struct
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import BinaryIO

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.tools.replay.contents import Contents, Topic

MAGIC = b"ULog\x01\x12\x35"

_HEADER_SIZE = 16
_HEAD = struct.Struct("<HB")  # size, kind
_FLAGS, _FORMAT, _PARAMETER, _SUBSCRIPTION, _DATA, _DROPOUT = b"BFPADO"
_KINDS = range(ord("A"), ord("Z") + 1)
_SYNC = b"\x2f\x73\x13\x20\x25\x0c\xbb\x12"
_FIELD = re.compile(r"(\w+)(?:\[(\d{1,5})\])? (\w+)")
_DEEPEST_NESTING = 8
_PUBLISHED, _SAMPLED = "timestamp", "timestamp_sample"
_CODES = {
    **{f"int{8 << size}_t": code for size, code in enumerate("bhiq")},
    **{f"uint{8 << size}_t": code for size, code in enumerate("BHIQ")},
    **{"float": "f", "double": "d", "bool": "B", "char": "B"},
}


class Ulog:
    """Opening reads the whole file once. A topic's later instances are named `topic/1`, ..."""

    def __init__(self, path: Path) -> None:
        self.path, self.contents = path, Contents()
        self.parameters: dict[str, float] = {}  # as they were when logging began
        self.changed_parameters: set[str] = set()
        self._formats: dict[str, str] = {}
        self._names: dict[bytes, str] = {}  # by the two bytes that start a data message
        self._appended: list[int] = []
        self._shifts: dict[int, int] = {}  # us, by the place from which they are added
        dropouts = []
        for kind, body in self._messages(self.contents):
            try:
                if kind == _DATA:
                    self.contents.topics[self._names[body[:2]]].count += 1
                elif kind == _DROPOUT:
                    dropouts.append(struct.unpack("<H", body)[0])
                else:
                    self._define(kind, body)
            except (struct.error, LookupError):
                self._damaged(self.contents)
        if dropouts:
            self.contents.warn(
                f"PX4's logger dropped data {len(dropouts)} times, for {sum(dropouts)} ms in all"
            )

    def has(self, topic: str) -> bool:
        return topic in self.contents.topics and self.contents.topics[topic].count > 0

    def fields(self, topic: str) -> dict[str, tuple[int, struct.Struct]]:
        """Where each field of a plain type is in a data message, and how to unpack it."""
        found, offset = {}, 2
        form = self._formats.get(topic.partition("/")[0], "")
        for type_name, count, name in _FIELD.findall(form):
            if type_name in _CODES:
                found[name] = (offset, struct.Struct(f"<{count}{_CODES[type_name]}"))
            offset += self._size(type_name, _DEEPEST_NESTING) * int(count or 1)
        return found

    def rows(self, topic: str, names: Sequence[str]) -> Iterator[list[float]]:
        """The named fields of each message of a topic, with arrays spread out."""
        return (row for _, _, row in self._rows({topic: names}))

    def stamps(self, topics: Collection[str]) -> Iterator[tuple[int, str, float]]:
        """For each message of these topics: its place in the log, its topic, and its time in us.

        That is when it was sampled, where the log tells, and else when it was published.
        """
        times = {topic: self.time_fields(topic) for topic in topics}
        for place, topic, (published, sampled) in self._rows(times):
            yield place, topic, sampled or published

    def time_fields(self, topic: str) -> list[str]:
        """Those for the times of publishing and of sampling. Some topics have one for both."""
        return [_PUBLISHED, _SAMPLED if _SAMPLED in self.fields(topic) else _PUBLISHED]

    def shift_times(self, place: int, shift: int) -> None:
        """From now on, read the times of all messages from `place` on as `shift` us later."""
        self._shifts[place] = shift

    def _rows(self, names: Mapping[str, Sequence[str]]) -> Iterator[tuple[int, str, list[float]]]:
        layouts = {
            key: self._layout(topic, names[topic])
            for key, topic in self._names.items()
            if topic in names
        }
        shift = 0
        for place, (kind, body) in enumerate(self._messages(Contents())):
            if place in self._shifts:
                shift += self._shifts[place]
            if kind != _DATA or (layout := layouts.get(body[:2])) is None:
                continue
            try:
                # PX4 leaves a time that it does not know at 0.
                row = [
                    value + shift if is_time and value else value
                    for offset, form, is_time in layout
                    for value in form.unpack_from(body, offset)
                ]
            except struct.error:
                self._damaged(self.contents)
                continue
            yield place, self._names[body[:2]], row

    def _layout(self, topic: str, names: Sequence[str]) -> list[tuple[int, struct.Struct, bool]]:
        """Each field's offset and form, and whether it is a time."""
        fields = self.fields(topic)
        if missing := [name for name in names if name not in fields]:
            raise InputError(f"{self.path}: {topic} has no field {', '.join(missing)}")
        return [(*fields[name], name in (_PUBLISHED, _SAMPLED)) for name in names]

    def _size(self, type_name: str, depth: int) -> int:
        if type_name in _CODES:
            return struct.calcsize(f"<{_CODES[type_name]}")
        if depth == 0 or type_name not in self._formats:
            raise InputError(f"{self.path} is damaged: its type {type_name} is not defined")
        parts = _FIELD.findall(self._formats[type_name])
        return sum(self._size(part, depth - 1) * int(count or 1) for part, count, _ in parts)

    def _define(self, kind: int, body: bytes) -> None:
        if kind == _FLAGS and not self._formats:
            incompatible, *offsets = struct.unpack_from("<8x4Q", body)
            if incompatible > 1:
                raise InputError(f"{self.path} uses a ULog feature that this release cannot read")
            self._appended = sorted(filter(None, offsets)) if incompatible else []
        elif kind == _FORMAT:
            name, _, fields = body.decode(errors="replace").partition(":")
            self._formats.setdefault(name, fields)
        elif kind == _SUBSCRIPTION:
            name = body[3:].decode(errors="replace") + (f"/{body[0]}" if body[0] else "")
            self._names[body[1:3]] = name
            self.contents.topics.setdefault(name, Topic(""))
        elif kind == _PARAMETER:
            type_name, _, name = body[1 : 1 + body[0]].decode(errors="replace").partition(" ")
            (value,) = struct.unpack_from(f"<{_CODES[type_name]}", body, 1 + body[0])
            if self.parameters.setdefault(name, value) != value:
                self.changed_parameters.add(name)

    def _messages(self, contents: Contents) -> Iterator[tuple[int, bytes]]:
        size, position, end = self.path.stat().st_size, _HEADER_SIZE, _HEADER_SIZE
        with self.path.open("rb") as file:
            while position < size:
                if position == end:
                    # After a crash, PX4 appends a dump wherever the file had stopped.
                    end = min([size, *(offset for offset in self._appended if offset > position)])
                    file.seek(position)
                length, kind = _HEAD.unpack(file.read(_HEAD.size).ljust(_HEAD.size, b"D"))
                if kind not in _KINDS:
                    self._damaged(contents)
                    position = file.seek(_after_next_sync(file, end))
                elif position + _HEAD.size + length > end:
                    contents.warn(f"{self.path.name} is cut off; read all that is before the cut")
                    position = end
                else:
                    position += _HEAD.size + length
                    yield kind, file.read(length)
                    if kind == _FLAGS:
                        end = position  # it has just told where data is appended

    def _damaged(self, contents: Contents) -> None:
        contents.warn(f"{self.path.name} has damaged parts; the messages in them are lost")


def _after_next_sync(file: BinaryIO, end: int) -> int:
    """PX4 writes a marker twice a second, from which a reader can find its feet again."""
    tail = b""
    while block := file.read(1 << 16):
        window = tail + block
        if (found := window.find(_SYNC)) >= 0:
            return min(file.tell() - len(window) + found + len(_SYNC), end)
        tail = window[1 - len(_SYNC) :]
    return end
