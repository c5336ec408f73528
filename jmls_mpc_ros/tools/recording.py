"""Writing a rosbag2 folder in MCAP."""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.scenario.reading import dump_yaml, parse_yaml
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.scenario.stored_cloud import named_cloud
from jmls_mpc_ros.tools.replay.bag.decoding import Decoder
from jmls_mpc_ros.tools.replay.bag.mcap_file import read_mcap
from jmls_mpc_ros.tools.replay.contents import Contents
from jmls_mpc_ros.tools.results.portable import MAP_STEM, portable
from jmls_mpc_ros.tools.results.writing import WriteError

_STRING = "std_msgs/msg/String"
_HEADER_SIZE = 64  # bytes at the start of an MCAP file, in which it names its writer


class Recording:
    """Takes messages already serialised, as a raw subscription delivers them.

    If the disk refuses, the call raises WriteError and later calls do nothing. The bag then ends
    at the last flush, as after a power cut, or is removed if that leaves nothing.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._types = get_typestore(Stores.ROS2_JAZZY)
        self._writer = Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP)
        self._connections: dict[str, Any] = {}
        self._storage: Any = None
        self._flushed = 0  # bytes
        self.failed = False
        with self._ending_on_failure():
            self._writer.open()
            self._storage = self._writer.storage
            # `ros2 bag reindex`, which mends the bag of a crash, only finds numbered files.
            self._storage.path = self._storage.path.rename(folder / f"{folder.name}_0.mcap")

    def write(self, topic: str, type_name: str, time: int, data: bytes | memoryview) -> None:
        if self.failed:
            return
        with self._ending_on_failure():
            if topic not in self._connections:
                self._connections[topic] = self._writer.add_connection(
                    topic, type_name, typestore=self._types
                )
            self._writer.write(self._connections[topic], time, data)

    def keep_map(self, scenario: Scenario) -> str:
        """Copy its map, if any, into the folder. Gives its text, which names the copy."""
        document, maps = portable(scenario)
        with self._ending_on_failure():
            for name, source in maps.items():
                shutil.copyfile(source, self._folder / name)
        return dump_yaml(document)

    def write_scenario(self, namespace: str, time: int, text: str) -> None:
        """Keep the scenario with the flight, so that the bag can be replayed on its own."""
        data = self._types.serialize_cdr(self._types.types[_STRING](text), _STRING)
        self.write(f"{namespace.rstrip('/')}/{topics.SCENARIO}", _STRING, time, data)

    def flush(self) -> None:
        """Put all that is written on the disk. rosbags would hold it until a chunk is 1 MiB."""
        if self.failed or not self._connections:
            return
        with self._ending_on_failure():
            storage = self._storage
            if storage.chunk.msgs:
                storage.close_chunk()
            if storage.bio.tell() > self._flushed:
                storage.bio.flush()
                os.fsync(storage.bio.fileno())
                self._flushed = storage.bio.tell()

    def close(self) -> None:
        self.flush()
        if not self.failed:
            with self._ending_on_failure():
                self._writer.close()

    @contextmanager
    def _ending_on_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failed = True
            with suppress(OSError):
                if self._storage is not None:
                    self._storage.bio.close()  # this tries once more to write what it holds
            if not self._flushed:
                shutil.rmtree(self._folder, ignore_errors=True)
                raise WriteError(self._folder, error) from error
            with suppress(OSError):
                os.truncate(self._storage.path, self._flushed)
                for half_written in self._folder.glob("metadata.yaml*"):
                    half_written.unlink()
            raise WriteError(self._folder, error, "the recording ends here") from error


def recorded_files(folder: Path) -> list[Path]:
    """The files of a bag that a `Recording` began, whether or not it was closed; else none.

    Ours is written by rosbags, and its first message is the scenario.
    """
    names = (f"{folder.name}_0.mcap", f"{folder.name}.mcap")
    file = next((folder / name for name in names if (folder / name).is_file()), None)
    if file is None:
        return []
    with file.open("rb") as opened:
        header = opened.read(_HEADER_SIZE)
    if header and not re.search(rb"ros2.{4}rosbags-", header, re.DOTALL):
        return []
    contents = Contents()
    with closing(read_mcap(file, file.name, contents)) as messages:
        first = next(messages, None)
    files = [file, folder / "metadata.yaml"]
    if first is None:  # the recorder ended before it heard anything
        is_blank = not contents.topics and not any("damaged" in text for text in contents.warnings)
        return [*files, *folder.glob(f"{MAP_STEM}.*")] if is_blank else []
    if first.topic.rpartition("/")[2] != topics.SCENARIO:
        return []
    try:
        document = parse_yaml(Decoder(contents).decode(first).data)
    except (InputError, AttributeError):
        return []
    if not (isinstance(document, dict) and "model" in document):
        return []
    return [*files, *(folder / name for name in filter(None, [named_cloud(document)]))]
