"""The nodes that fly PX4."""

from collections.abc import Mapping
from dataclasses import replace

from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.onboard.px4.settings import PARAMETERS, PRIORITY, motor_map_of, read_settings
from jmls_mpc_ros.ros.launch.graph import NodeSpec, Options, Parameters, flag, onboard_nodes
from jmls_mpc_ros.scenario.scenario import Scenario


def px4_nodes(
    options: Options, scenario: Scenario, values: Mapping[str, str], sitl: bool = False
) -> list[NodeSpec]:
    """`values` holds the launch's arguments, which are checked before any node starts."""
    motor_map_of(scenario)
    read_settings(values)
    shared = options.shared_parameters() | options.recorder_wait()
    parameters = shared | {name: values[name] for name in PARAMETERS}
    estimator, controller, *others = onboard_nodes(options, {}, {"simulated": True})
    if not flag(values, "separate"):
        executable = "px4_sitl_flight_node" if sitl else "px4_flight_node"
        return [*others, NodeSpec(executable, controller.parameters | parameters, ends_run=True)]
    urgent: Parameters = {"priority": PRIORITY}
    return [
        NodeSpec(
            estimator.executable,
            estimator.parameters | urgent,
            {topics.CONTROL: topics.APPLIED_CONTROL},
        ),
        replace(controller, parameters=controller.parameters | urgent),
        *others,
        NodeSpec("px4_sitl_node" if sitl else "px4_bridge_node", parameters, ends_run=True),
    ]
