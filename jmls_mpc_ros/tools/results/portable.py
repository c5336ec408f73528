"""A scenario as files that can be moved to another computer."""

from pathlib import Path
from typing import Any

from jmls_mpc_ros.scenario.overrides import overridden
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.scenario.stored_cloud import named_cloud

MAP_KEY = "obstacles.file"
MAP_STEM = "obstacles"


def portable(scenario: Scenario) -> tuple[dict[str, Any], dict[str, Path]]:
    """Its document, which names a copy of the map beside it; and the map, by the copy's name."""
    if (name := named_cloud(scenario.document)) is None:
        return scenario.document, {}
    copy = MAP_STEM + Path(name).suffix
    return overridden(scenario.document, {MAP_KEY: copy}), {copy: Path(name)}


def input_files(scenario: Scenario) -> list[Path]:
    """The file that the scenario was read from, and its map."""
    return [Path(scenario.source), *portable(scenario)[1].values()]
