"""The launch description of a live replay."""

import atexit
import math
import shutil
import tempfile
from pathlib import Path
from typing import Any

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.ros.launch import shadow_graph
from jmls_mpc_ros.ros.launch.descriptions import Arguments, Values, describe
from jmls_mpc_ros.ros.launch.graph import NodeSpec, Options, flag
from jmls_mpc_ros.scenario.overrides import parse_overrides
from jmls_mpc_ros.scenario.scenario import Scenario, read_scenario
from jmls_mpc_ros.tools.replay.opening import open_flight

_ARGUMENTS: Arguments = {
    "scenario": ("", "A bundled name, or a path. Default: the bag's, or one fitted to the ULog"),
    "namespace": ("", f"Every node and topic is in NAMESPACE/{shadow_graph.NAMESPACE}"),
    "rate": ("1", "Log time per wall time, as far as the nodes keep up"),
    "loop": ("false", "Start again at the end"),
    "remap": ("", "NAME:=TOPIC pairs for the bag's topics, separated by ';'"),
    "localhost_only": ("true", "Keep DDS on this computer"),
}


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

    *declarations, start = describe("", _ARGUMENTS, nodes).entities
    bag = DeclareLaunchArgument("bag", description="A bag folder, or a .mcap, .db3 or .ulg file")
    return LaunchDescription([bag, *declarations, OpaqueFunction(function=prepare), start])


def _rate(text: str) -> float:
    try:
        rate = float(text)
    except ValueError:
        rate = math.nan
    if not 0 < rate < math.inf:
        raise InputError(f"rate:={text} must be a number above 0")
    return rate
