"""Writing a rosbag2 folder in MCAP."""

import os
import shutil
from pathlib import Path
from typing import Any

from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.scenario.overrides import overridden
from jmls_mpc_ros.scenario.reading import dump_yaml
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.scenario.stored_cloud import named_cloud


class Recording:
    """Takes messages already serialised, as a raw subscription delivers them."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._types = get_typestore(Stores.ROS2_JAZZY)
        self._writer = Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP)
        self._writer.open()
        self._connections: dict[str, Any] = {}

    def write(self, topic: str, type_name: str, time: int, data: bytes | memoryview) -> None:
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(
                topic, type_name, typestore=self._types
            )
        self._writer.write(self._connections[topic], time, data)

    def keep_map(self, scenario: Scenario) -> str:
        """Copy its map, if any, into the folder. Gives its text, which names the copy."""
        if (name := named_cloud(scenario.document)) is None:
            return scenario.to_yaml()
        copy = f"obstacles{Path(name).suffix}"
        shutil.copyfile(name, self._folder / copy)
        return dump_yaml(overridden(scenario.document, {"obstacles.file": copy}))

    def write_scenario(self, namespace: str, time: int, text: str) -> None:
        """Keep the scenario with the flight, so that the bag can be replayed on its own."""
        type_name = "std_msgs/msg/String"
        data = self._types.serialize_cdr(self._types.types[type_name](text), type_name)
        self.write(f"{namespace.rstrip('/')}/{topics.SCENARIO}", type_name, time, data)

    def flush(self) -> None:
        """Put all that is written on the disk. rosbags would hold it until a chunk is 1 MiB."""
        storage: Any = self._writer.storage
        if storage.chunk.msgs:
            storage.close_chunk()
            storage.bio.flush()
            os.fsync(storage.bio.fileno())

    def close(self) -> None:
        self._writer.close()
