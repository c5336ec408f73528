"""The nodes that fly PX4."""

from collections.abc import Mapping
from dataclasses import replace

from jmls_mpc_ros.errors import ScenarioError
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.onboard.px4.settings import PARAMETERS, read_settings
from jmls_mpc_ros.ros.launch.graph import NodeSpec, Options, onboard_nodes
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.vehicles.motor_map import MotorMap

APPLIED_CONTROL = "applied_control"  # what went to the motors; empty once PX4 has them back


def motor_map_of(scenario: Scenario) -> MotorMap:
    if scenario.motor_map is None:
        problem = "is missing; add it, with PX4's motor number for each rotor (docs/px4.md)"
        raise ScenarioError(problem, "px4", scenario.source)
    try:
        scenario.vehicle.check_can_fly()
    except ScenarioError as error:
        raise error.in_file(scenario.source) from None
    return scenario.motor_map


def px4_nodes(
    options: Options, scenario: Scenario, values: Mapping[str, str], sitl: bool = False
) -> list[NodeSpec]:
    """`values` holds the bridge's parameters, which are checked before any node starts."""
    motor_map_of(scenario)
    read_settings(values)
    bridge = NodeSpec(
        "px4_sitl_node" if sitl else "px4_bridge_node",
        {**options.shared_parameters(), **{name: values[name] for name in PARAMETERS}},
        ends_run=True,
    )
    estimator, *others = onboard_nodes(options, {})
    return [replace(estimator, remappings={topics.CONTROL: APPLIED_CONTROL}), *others, bridge]
