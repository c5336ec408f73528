"""The launch descriptions, in launch_ros."""

import atexit
import shutil
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml
from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    LogInfo,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
)
from launch.event_handlers import OnProcessIO
from launch.logging import get_logger
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.utilities import prefix_namespace

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.process import launcher_environment
from jmls_mpc_ros.ros.launch import claims, graph
from jmls_mpc_ros.ros.launch.agent import agent_command
from jmls_mpc_ros.ros.launch.arguments import LAUNCH_ARGUMENTS
from jmls_mpc_ros.ros.launch.graph import NodeSpec, Options, flag
from jmls_mpc_ros.ros.launch.loopback import listener_advice, loopback_environment
from jmls_mpc_ros.ros.launch.parameter_file import (
    ByNode,
    as_ros_document,
    for_flight_node,
    read_parameter_file,
)
from jmls_mpc_ros.ros.launch.transport import flight_environment
from jmls_mpc_ros.scenario.reading import bundled_folder
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.text import printable
from jmls_mpc_ros.tools.results.folder import default_folder, prepare_folder

Values = Mapping[str, str]

_SHUTDOWN_TIME = "60"  # s; for a damaged vehicle to land, and for the recorder to write its report
# Arguments that are short for an override.
_SCENARIO_KEYS = {
    "policy": "controller.policy",
    "duration": "simulation.duration",
    "seed": "simulation.seed",
    "lockstep": "simulation.lockstep",
}


def simulation_launch(launch_file: str) -> LaunchDescription:
    def nodes(options: Options, scenario: Scenario, _: Values) -> list[NodeSpec]:
        return graph.simulation_nodes(options, scenario, supervised=False)

    return describe(launch_file, nodes)


def onboard_launch() -> LaunchDescription:
    def nodes(options: Options, _: Scenario, values: Values) -> list[NodeSpec]:
        return graph.onboard_nodes(options, {"use_sim_time": flag(values, "use_sim_time")})

    return describe("onboard", nodes)


def describe(
    launch_file: str, make_nodes: Callable[[Options, Scenario, Values], Sequence[NodeSpec]]
) -> LaunchDescription:
    """That file's arguments, then the nodes that their values call for."""
    arguments = LAUNCH_ARGUMENTS[launch_file]

    def start(context: Any) -> list[Any]:
        values = {name: context.launch_configurations[name].strip() for name in arguments}
        for warning in graph.near_misses(context.launch_configurations, arguments):
            get_logger("jmls_mpc_ros").warning(printable(warning))
        # A launch file that includes this one may have pushed a namespace.
        pushed = context.launch_configurations.get("ros_namespace")
        namespace = prefix_namespace(pushed, values["namespace"] or None) or "/"
        from_file: ByNode = {}
        if values["params_file"]:
            from_file = read_parameter_file(Path(values["params_file"]).expanduser(), namespace)
        values["scenario"] = str(
            from_file.get("controller", {}).get("scenario", values["scenario"])
        )
        if not values["scenario"]:
            raise InputError("give your vehicle's scenario file, as scenario:=FILE")
        options = _options(values)
        scenario = options.load()
        specs = make_nodes(options, scenario, values)
        environment = _environment(values)
        if any(spec.executable.endswith("flight_node") for spec in specs):
            from_file = for_flight_node(from_file)
        files = [_temporary_file(as_ros_document(from_file, namespace))] if from_file else []
        actions = [_node(spec, options, files, environment) for spec in specs]
        if values.get("agent"):
            actions.insert(0, _agent(values["agent"], namespace, environment))
        held = claims.claim_namespace(claims.current_domain(), namespace, graph.sources_of(specs))
        atexit.register(held.close)
        if options.record is not None:
            prepare_folder(options.record)
        actions.append(RegisterEventHandler(OnProcessIO(on_stdout=_stop_when_finished)))
        return actions + (_rviz(options.namespace, environment) if options.display else [])

    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=start)])


def _options(values: Values) -> Options:
    overrides = [
        f"{key}={values[name]}" for name, key in _SCENARIO_KEYS.items() if values.get(name)
    ]
    record: Path | None = Path(values["record"]).expanduser()
    if values["record"].lower() in ("", "false", "0"):
        record = None
    elif values["record"].lower() in ("true", "1"):
        record = default_folder(Path(values["scenario"]).stem)
    try:
        deadline = float(values["deadline"]) if values["deadline"] else None
    except ValueError:
        raise InputError(f"deadline:={values['deadline']} must be a time in seconds") from None
    return Options(
        values["scenario"],
        [*filter(None, values["overrides"].split(";")), *overrides],
        values["namespace"],
        deadline,
        record,
        flag(values, "rviz"),
    )


def _temporary_file(document: dict[str, Any]) -> str:
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", suffix=".yaml", delete=False) as file:
        yaml.safe_dump(document, file, allow_unicode=True)
    atexit.register(Path(file.name).unlink, missing_ok=True)
    return file.name


def _environment(values: Values) -> dict[str, str]:
    if "localhost_only" not in values or not flag(values, "localhost_only"):
        return flight_environment() | launcher_environment()
    for advice in listener_advice():
        get_logger("jmls_mpc_ros").warning(advice)
    return loopback_environment() | launcher_environment()


def _agent(arguments: str, namespace: str, environment: dict[str, str]) -> ExecuteProcess:
    return ExecuteProcess(
        cmd=agent_command(arguments, namespace),
        name="agent",
        additional_env=environment,
        output="screen",
        sigterm_timeout=_SHUTDOWN_TIME,
        on_exit=[Shutdown(reason="the agent has ended")],
    )


def _node(spec: NodeSpec, options: Options, files: list[str], environment: dict[str, str]) -> Node:
    # Without a type, launch would read a string such as "a.b=[1, 2]" as YAML.
    parameters = {
        name: ParameterValue(value, value_type=type(value))
        for name, value in spec.parameters.items()
    }
    return Node(
        package="jmls_mpc_ros",
        executable=spec.executable,
        namespace=options.namespace or None,
        parameters=[parameters, *files],
        remappings=list(spec.remappings.items()),
        additional_env=environment,
        output="screen",
        sigterm_timeout=_SHUTDOWN_TIME,
        on_exit=[Shutdown(reason=f"{spec.executable} has ended")] if spec.ends_run else None,
    )


def _stop_when_finished(event: Any) -> Shutdown | None:
    ours = "simulator_node" in event.process_name
    finished = ours and event.text.startswith(graph.FINISHED.encode())
    return Shutdown(reason="the simulation has finished") if finished else None


def _rviz(namespace: str, environment: dict[str, str]) -> list[Any]:
    if shutil.which("rviz2") is None:
        return [
            LogInfo(msg="rviz2 is not installed: the markers are published, and nothing shows them")
        ]
    return [
        Node(
            package="rviz2",
            executable="rviz2",
            namespace=namespace or None,
            arguments=["-d", str(bundled_folder() / "jmls_mpc_ros.rviz")],
            additional_env=environment,
        )
    ]
