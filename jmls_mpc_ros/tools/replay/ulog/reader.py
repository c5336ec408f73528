"""The topics of a PX4 ULog that replay uses, read by pyulog."""

import io
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
from pyulog import ULog

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.tools.replay.contents import Contents, Topic

MAGIC = ULog.HEADER_BYTES

RATES = "vehicle_angular_velocity"
ATTITUDE = "vehicle_attitude"
POSITION = "vehicle_local_position"
SETPOINT = "vehicle_local_position_setpoint"
MOTORS = "actuator_motors"
OUTPUTS = "actuator_outputs"
LAND = "vehicle_land_detected"
ARMING = "actuator_armed"
_TOPICS = [RATES, ATTITUDE, POSITION, SETPOINT, MOTORS, OUTPUTS, LAND, ARMING]
_TIMES = ("timestamp", "timestamp_sample")  # us, of publishing and of sampling
_MOST_ENDS = 100  # reads that meet the file's end; on damaged definitions pyulog can loop


class _WatchedFile(io.BufferedReader):
    """Notes how the reading ended. pyulog does not tell of a cut, nor that it gave up early."""

    short_reads = 0  # each met the end of the file inside a message
    read_to = 0  # bytes
    _ends_met = 0

    def read(self, size: int | None = -1) -> bytes:
        data = super().read(size)
        if len(data) < (size or 0):
            self.short_reads += bool(data)
            self._ends_met += 1
            if self._ends_met > _MOST_ENDS:
                raise EOFError("its definitions cannot be read")
        return data

    def close(self) -> None:
        if not self.closed:
            self.read_to = self.tell()
        super().close()


class Ulog:
    """Each topic as arrays, in the log's order. Its later instances are named `topic/1`, ...

    Raises InputError. Whatever is lost of the file is in `contents.warnings`.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.contents = Contents()
        parsed = self._parse()
        self.parameters: dict[str, float] = {
            name: value
            for name, value in parsed.initial_parameters.items()
            if isinstance(value, int | float)  # damage can make it bytes
        }
        self.changed_parameters = {
            name
            for _, name, value in parsed.changed_parameters
            if value != self.parameters.get(name)
        }
        self._columns: dict[str, dict[str, Array]] = {}
        for topic in parsed.data_list:
            name = f"{topic.name}/{topic.multi_id}" if topic.multi_id else topic.name
            self._columns[name] = topic.data
            self.contents.topics[name] = Topic("", count=len(self.values(name, ["timestamp"])))

    def has(self, topic: str) -> bool:
        return topic in self._columns

    def fields(self, topic: str) -> set[str]:
        return {name.partition("[")[0] for name in self._columns.get(topic, ())}

    def values(self, topic: str, names: Sequence[str]) -> Array:
        """A row for each message, with the named fields. An array has a column for each item."""
        if missing := [name for name in names if name not in self.fields(topic)]:
            raise InputError(f"{self.path}: {topic} has no field {', '.join(missing)}")
        columns = self._columns[topic]
        chosen = [columns[key] for name in names for key in columns if key.split("[")[0] == name]
        with np.errstate(invalid="ignore"):  # damage can make a signalling NaN
            return np.array(chosen, dtype=float).T

    def times(self, topic: str) -> Array:
        """us: when each message was sampled, or else when it was published."""
        both = self.values(topic, [name for name in _TIMES if name in self.fields(topic)])
        return np.where(both[:, -1] > 0, both[:, -1], both[:, 0])

    def shift_times(self, topic: str, first: int, shift: float) -> None:
        """Make the times of a topic `shift` us later, from its message number `first` on."""
        columns = self._columns[topic]
        for name in columns.keys() & _TIMES:
            times = columns[name] = columns[name].astype(float)
            times[first:] += shift * (times[first:] > 0)  # PX4 leaves an unknown time at 0

    def _parse(self) -> ULog:
        name = self.path.name
        size = self.path.stat().st_size
        with _WatchedFile(io.FileIO(self.path)) as file, redirect_stdout(io.StringIO()):
            try:
                parsed = ULog(file, _TOPICS)
            except Exception as error:  # its kind differs between pyulog's releases
                raise InputError(f"{self.path} is cut off or damaged ({error})") from error
        if parsed.file_corruption:
            self.contents.doubt(f"{name} has damaged parts; the messages in them are lost")
        if file.read_to < size:
            self.contents.doubt(f"{name} is damaged at byte {file.read_to}; the rest is not read")
        elif file.short_reads:
            self.contents.doubt(f"{name} is cut off; read all that is before the cut")
        if dropouts := [dropout.duration for dropout in parsed.dropouts]:
            self.contents.warn(
                f"PX4's logger dropped data {len(dropouts)} times, for {sum(dropouts)} ms in all"
            )
        return parsed
