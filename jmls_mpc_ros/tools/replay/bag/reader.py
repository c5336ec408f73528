"""A rosbag2 folder or one of its files: MCAP or sqlite3, split or compressed, whole or cut off.

The storage files are what counts. metadata.yaml is only checked against them.
"""

import errno
import re
import tempfile
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import yaml
import zstandard

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.tools.replay.bag import mcap_file, sqlite_file
from jmls_mpc_ros.tools.replay.contents import Contents, RawMessage, Topic
from jmls_mpc_ros.tools.results.writing import WriteError

_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_LFS_POINTER = b"version https://git-lfs.github.com/spec/"
_NOT_FETCHED = "is a Git LFS pointer, and not the log itself; fetch that with `git lfs pull`"
_STORAGE_NAME = re.compile(r".*\.(mcap|db3)(\.zstd)?", re.DOTALL)
_BLOCK = 1 << 14  # bytes of a compressed file at a time


class Bag:
    """The messages of a bag. Opening reads it all once, to fill `contents`. Raises InputError."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.contents = Contents()
        self._scratch: tempfile.TemporaryDirectory[str] | None = None
        try:
            files = _storage_files(path) if path.is_dir() else [path]
            pointers = [file for file in files if starts_with(file, _LFS_POINTER)]
            if len(pointers) == len(files):
                raise InputError(f"{pointers[0]} {_NOT_FETCHED}")
            for file in pointers:
                self.contents.doubt(f"{file.name} {_NOT_FETCHED}")
            files = [file for file in files if file not in pointers]
            self._files = [(file.name, *self._prepare(file)) for file in files]
            if not path.is_dir() and not self._files[0][2]:
                raise InputError(
                    f"{path} is not an MCAP, sqlite3 or ULog file, or is cut to nothing"
                )
            for message in self._read(self.contents):
                self.contents.topics[message.topic].count += 1
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                scratch = Path(tempfile.gettempdir())
                raise WriteError(
                    scratch, error, f"set TMPDIR to unpack {path} elsewhere"
                ) from error
            raise InputError(
                f"{error.filename or path} cannot be read: {error.strerror}"
            ) from error
        # Of the storage files. What metadata.yaml then shows to be lacking only follows from it.
        self.damage = list(self.contents.warnings)
        if path.is_dir():
            self._check_against_metadata()

    def messages(self, topics: Collection[str]) -> Iterator[RawMessage]:
        """In the order of recording."""
        for message in self._read(Contents()):
            if message.topic not in topics:
                continue
            if message.data.startswith(_ZSTD_MAGIC):  # CDR starts with a zero
                try:
                    data = zstandard.ZstdDecompressor().decompressobj().decompress(message.data)
                except zstandard.ZstdError:
                    data = b""  # whoever decodes it counts it as unreadable
                message = message._replace(data=data)
            yield message

    def _read(self, contents: Contents) -> Iterator[RawMessage]:
        for name, file, storage in self._files:
            if storage == "mcap":
                yield from mcap_file.read_mcap(file, name, contents)
            elif storage == "sqlite3":
                yield from sqlite_file.read_sqlite(file, name, contents)
            else:
                contents.doubt(f"{name} is cut to nothing, or is not MCAP or sqlite3; left it out")

    def _prepare(self, file: Path) -> tuple[Path, str]:
        """A file that can be read, and its storage format if it has one."""
        name = file.name
        if starts_with(file, _ZSTD_MAGIC):
            file = self._decompressed(file)
        if starts_with(file, sqlite_file.MAGIC):
            return sqlite_file.readable_copy(file, name, self._folder(), self.contents), "sqlite3"
        return file, "mcap" if starts_with(file, mcap_file.MAGIC) else ""

    def _decompressed(self, file: Path) -> Path:
        plain = self._folder() / file.name
        stream = zstandard.ZstdDecompressor().decompressobj()
        with file.open("rb") as source, plain.open("wb") as target:
            try:
                while not stream.eof and (block := source.read(_BLOCK)):
                    target.write(stream.decompress(block))
            except zstandard.ZstdError as error:
                self.contents.doubt(f"{file.name} is damaged ({error}); read what comes before")
        return plain

    def _folder(self) -> Path:
        """For copies, which last as long as this object."""
        self._scratch = self._scratch or tempfile.TemporaryDirectory(prefix="jmls_mpc_bag_")
        return Path(self._scratch.name)

    def _check_against_metadata(self) -> None:
        contents = self.contents
        try:
            text = (self.path / "metadata.yaml").read_bytes()
            metadata: Any = yaml.safe_load(text)["rosbag2_bagfile_information"]
            listed = {_plain_name(Path(name).name) for name in metadata["relative_file_paths"]}
            recorded: dict[str, Topic] = {}
            for entry in metadata["topics_with_message_count"]:
                about = entry["topic_metadata"]
                topic = recorded.setdefault(str(about["name"]), Topic(str(about["type"])))
                topic.count += int(entry["message_count"])
        except (OSError, yaml.YAMLError, LookupError, TypeError, ValueError):
            contents.warn(
                "metadata.yaml is missing or unreadable, as when a recording is cut off, "
                "so the recorded counts are unknown"
            )
            return
        found = {_plain_name(name) for name, _, _ in self._files}
        for name in sorted(listed - found):
            contents.doubt(f"{name} is listed in metadata.yaml, and is missing")
        for name in sorted(found - listed):
            contents.warn(f"{name} is not listed in metadata.yaml; read it too")
        for name, topic in recorded.items():
            read = contents.topics.setdefault(name, Topic(topic.type)).count
            if read < topic.count:
                contents.doubt(f"{name} recorded {topic.count} messages; {read} are readable")


def starts_with(file: Path, magic: bytes) -> bool:
    with file.open("rb") as opened:
        return opened.read(len(magic)) == magic


def _plain_name(name: str) -> str:
    return name.removesuffix(".zstd")


def _storage_files(folder: Path) -> list[Path]:
    """In the order of their numbers. Of a file and its compressed twin, the first is whole."""
    names = {file.name for file in folder.iterdir() if _STORAGE_NAME.fullmatch(file.name)}
    names -= {f"{name}.zstd" for name in names}
    if not names:
        raise InputError(f"{folder} is not a bag: it has no .mcap or .db3 file")
    ordered = sorted(names, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(20), name))
    return [folder / name for name in ordered]
