"""Which nodes run, with which parameters. The launch files and `jmls-mpc sim` both start these."""

import difflib
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.ros.launch.parameter_file import NODE_PARAMETERS
from jmls_mpc_ros.scenario.overrides import parse_overrides
from jmls_mpc_ros.scenario.scenario import Scenario, read_scenario
from jmls_mpc_ros.text import packed

# Lines on the simulator's standard output start with these. At the second, the other nodes are
# stopped at once, before they would report its silence.
PROGRESS, FINISHED = "time", "finished"

Parameters = dict[str, str | float | bool]


@dataclass(frozen=True)
class NodeSpec:
    """One process to start."""

    executable: str
    parameters: Parameters
    remappings: dict[str, str] = field(default_factory=dict)
    ends_run: bool = False  # when it exits, the others are stopped

    def __post_init__(self) -> None:
        """A ROS parameter must be UTF-8, and a file's name need not be. The node unpacks it."""
        for name, value in self.parameters.items():
            if isinstance(value, str):
                self.parameters[name] = packed(value)


@dataclass(frozen=True)
class Options:
    """What the user has chosen for a run, and all of its nodes share."""

    scenario: str
    overrides: Sequence[str] = ()
    namespace: str = ""
    deadline: float | None = None
    record: Path | None = None
    display: bool = False

    def load(self) -> Scenario:
        """Check what the nodes will be given, before any of them starts."""
        if not re.fullmatch(r"/?([A-Za-z_]\w*(/[A-Za-z_]\w*)*)?", self.namespace, re.ASCII):
            raise InputError(
                f"the namespace '{self.namespace}' is not a ROS name; use letters, digits and _"
            )
        if any(";" in override for override in self.overrides):
            raise InputError("';' separates overrides, so a value cannot contain one")
        scenario = read_scenario(self.scenario, parse_overrides(self.overrides))
        if self.deadline is not None and not 0 < self.deadline <= scenario.dt:
            raise InputError(
                f"the deadline is {self.deadline:g} s; give one within the {scenario.dt:g} s period"
            )
        return scenario

    def shared_parameters(self) -> Parameters:
        return {"scenario": self.scenario, "overrides": ";".join(self.overrides)}

    def recorder_wait(self) -> Parameters:
        return {"wait_for_recorder": self.record is not None}


def sources_of(nodes: Iterable[NodeSpec]) -> list[str]:
    """The topics of the control loop that these nodes publish."""
    plants = ("simulator", "player", "px4")
    has_plant = any(node.executable.startswith(plants) for node in nodes)
    sources = [topics.STATE_ESTIMATE, topics.CONTROL]
    return [topics.MEASUREMENT, *sources] if has_plant else sources


def flag(values: Mapping[str, str], name: str) -> bool:
    if values[name].lower() not in ("true", "false", "1", "0"):
        raise InputError(f"{name}:={values[name]} must be true or false")
    return values[name].lower() in ("true", "1")


def near_misses(given: Iterable[str], arguments: Collection[str]) -> list[str]:
    """Launch ignores an argument that is not declared. One that is like none may be a parent's."""
    warnings = []
    for name in (name for name in given if name not in arguments):
        if any(name in names for names in NODE_PARAMETERS.values()):
            warnings.append(f"{name}:= is ignored: it is a node's parameter, for params_file")
        for close in difflib.get_close_matches(name, arguments, n=1, cutoff=0.75):
            warnings.append(f"{name}:= is ignored; did you mean {close}?")
    return warnings


def onboard_nodes(
    options: Options, extra: Parameters, recorder: Parameters | None = None
) -> list[NodeSpec]:
    """The estimator and the controller, and the recorder and display if asked for."""
    shared = {**options.shared_parameters(), **extra}
    deadline = {} if options.deadline is None else {"deadline": options.deadline}
    nodes = [
        NodeSpec("estimator_node", shared | options.recorder_wait()),
        NodeSpec("controller_node", {**shared, **options.recorder_wait(), **deadline}),
    ]
    if options.record is not None:
        nodes.append(
            NodeSpec("recorder_node", {**shared, "folder": str(options.record), **(recorder or {})})
        )
    if options.display:
        nodes.append(NodeSpec("display_node", shared))
    return nodes


def simulation_nodes(options: Options, scenario: Scenario, supervised: bool) -> list[NodeSpec]:
    """A `supervised` run has a parent that shows its progress and writes its report."""
    lockstep = scenario.spec.simulation.lockstep
    shared: Parameters = {"lockstep": lockstep, "wait_for_simulator": True}
    simulator: Parameters = {
        **options.shared_parameters(),
        **shared,
        **options.recorder_wait(),
        "progress": supervised,
    }
    others = onboard_nodes(options, shared, {"simulated": True, "report": not supervised})
    # The simulator waits for the recorder, so it would wait for ever for one that has failed.
    others = [replace(node, ends_run=node.executable == "recorder_node") for node in others]
    return [*others, NodeSpec("simulator_node", simulator, ends_run=True)]
