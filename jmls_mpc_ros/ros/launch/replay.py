"""The launch description of a live replay."""

import atexit
import math
import shutil
import tempfile
from pathlib import Path
from typing import Any

from launch import LaunchDescription
from launch.actions import OpaqueFunction

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.ros.launch import shadow_graph
from jmls_mpc_ros.ros.launch.descriptions import Values, describe
from jmls_mpc_ros.ros.launch.graph import NodeSpec, Options, flag
from jmls_mpc_ros.scenario.overrides import parse_overrides
from jmls_mpc_ros.scenario.scenario import Scenario, read_scenario
from jmls_mpc_ros.tools.replay.opening import open_flight


def replay_launch() -> LaunchDescription:
    player: dict[str, Any] = {}

    def prepare(context: Any) -> None:
        """Check the log before any node starts, and give the nodes its scenario as a file."""
        values = context.launch_configurations
        namespace = f"{values['namespace'].strip().rstrip('/')}/{shadow_graph.NAMESPACE}"
        shadow_graph.check_namespace(namespace)
        values["namespace"] = namespace
        player.update(rate=_rate(values["rate"]), loop=flag(values, "loop"), remap=values["remap"])
        overrides = parse_overrides(shadow_graph.listed(values["overrides"]))
        flight = open_flight(
            Path(values["bag"]),
            values["scenario"].strip(),
            overrides,
            shadow_graph.listed(values["remap"]),
        )
        player["bag"] = str(flight.path.resolve())
        given = values["scenario"].strip()
        # Fitted, taken from the bag, or adapted to the log.
        if not given or overrides or flight.scenario.document != read_scenario(given).document:
            folder = Path(tempfile.mkdtemp(prefix="jmls_mpc_replay_"))
            atexit.register(shutil.rmtree, folder, ignore_errors=True)
            file = folder / f"{flight.scenario.name}.yaml"
            file.write_text(flight.scenario.to_yaml(), encoding="utf-8")
            values["scenario"] = str(file)

    def nodes(options: Options, _: Scenario, __: Values) -> list[NodeSpec]:
        return shadow_graph.shadow_nodes(options, player)

    *declarations, start = describe("replay", nodes).entities
    return LaunchDescription([*declarations, OpaqueFunction(function=prepare), start])


def _rate(text: str) -> float:
    try:
        rate = float(text)
    except ValueError:
        rate = math.nan
    if not 0 < rate < math.inf:
        raise InputError(f"rate:={text} must be a number above 0")
    return rate
