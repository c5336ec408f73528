"""Which nodes run, with which parameters. The launch files and `jmls-mpc sim` both start these."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.scenario.overrides import parse_overrides
from jmls_mpc_ros.scenario.scenario import Scenario, load_scenario

# Lines on the simulator's standard output start with these. At the second, the other nodes are
# stopped at once, before they would report its silence.
PROGRESS, FINISHED = "time", "finished"

Parameters = dict[str, str | float | bool]


@dataclass(frozen=True)
class NodeSpec:
    executable: str
    parameters: Parameters
    remappings: dict[str, str] = field(default_factory=dict)
    ends_run: bool = False  # when it exits, the others are stopped


@dataclass(frozen=True)
class Options:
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
        scenario = load_scenario(self.scenario, parse_overrides(self.overrides))
        if self.deadline is not None and not 0 < self.deadline <= scenario.dt:
            raise InputError(
                f"the deadline is {self.deadline:g} s; give one within the {scenario.dt:g} s period"
            )
        return scenario

    def shared_parameters(self) -> Parameters:
        return {"scenario": self.scenario, "overrides": ";".join(self.overrides)}


def onboard_nodes(
    options: Options, extra: Parameters, recorder: Parameters | None = None
) -> list[NodeSpec]:
    """The estimator and the controller, and the recorder and display if asked for."""
    shared = {**options.shared_parameters(), **extra}
    deadline = {} if options.deadline is None else {"deadline": options.deadline}
    nodes = [
        NodeSpec("estimator_node", shared),
        NodeSpec("controller_node", {**shared, **deadline}),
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
    timing: Parameters = {"lockstep": lockstep, "use_sim_time": lockstep}
    simulator: Parameters = {
        **options.shared_parameters(),
        "lockstep": lockstep,
        "wait_for_recorder": options.record is not None,
        "progress": supervised,
    }
    others = onboard_nodes(options, timing, {"simulated": True, "report": not supervised})
    # The simulator waits for the recorder, so it would wait for ever for one that has failed.
    others = [replace(node, ends_run=node.executable == "recorder_node") for node in others]
    return [*others, NodeSpec("simulator_node", simulator, ends_run=True)]
