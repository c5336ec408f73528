"""From a path to a flight, whatever the log's format."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.scenario.scenario import Scenario, read_scenario
from jmls_mpc_ros.tools.replay.bag.flight import bag_flight
from jmls_mpc_ros.tools.replay.bag.reader import Bag, starts_with
from jmls_mpc_ros.tools.replay.flight import Flight
from jmls_mpc_ros.tools.replay.ulog import reader as ulog_file
from jmls_mpc_ros.tools.replay.ulog.flight import ulog_flight


def open_flight(
    path: Path,
    scenario: Scenario | str = "",
    overrides: Mapping[str, Any] | None = None,
    remappings: Sequence[str] = (),
    twist_frame: str = "",
) -> Flight:
    """Without `scenario`, a bag must hold one, and a ULog's is fitted. Raises InputError."""
    given = None
    if overrides and any(key.split(".")[0] == "model" for key in overrides):
        # A replay simulates nothing, so the new model need not have the simulation's modes.
        overrides = {"simulation.switches": [], "simulation.initial_mode": None, **overrides}
    if scenario:
        given = read_scenario(scenario, overrides) if isinstance(scenario, str) else scenario
    try:
        path = path.expanduser()
        if path.name == "metadata.yaml":
            path = path.parent
        elif (path / "bag").is_dir() and not (path / "metadata.yaml").exists():
            path = path / "bag"  # the results folder of a recording
        if not path.exists():
            raise InputError(f"{path} does not exist")
        if not (path.is_dir() or path.is_file()):
            raise InputError(f"{path} is not a file or a folder; a log is read more than once")
        if path.is_dir() or not starts_with(path, ulog_file.MAGIC):
            return bag_flight(Bag(path), given, overrides or {}, remappings, twist_frame)
        if remappings or twist_frame:
            option = "remapping" if remappings else "twist's frame"
            raise InputError(f"{path} is a ULog, whose topics are fixed; leave the {option} out")
        return ulog_flight(ulog_file.Ulog(path), given, overrides or {})
    except OSError as error:
        raise InputError(f"{error.filename or path} cannot be read: {error.strerror}") from error
