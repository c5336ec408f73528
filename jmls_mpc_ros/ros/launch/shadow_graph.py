"""The nodes of a live replay, kept apart from any that fly.

They run in a namespace of their own, with their own clock, and nothing in it is named `control`.
"""

from dataclasses import replace

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.ros.launch.graph import NodeSpec, Options, Parameters, onboard_nodes

NAMESPACE = "replay"
CLOCK = "clock"
RECORDED_CONTROL = "recorded_control"  # what the vehicle was sent
SHADOW_CONTROL = "shadow_control"  # what the controller would send


def shadow_nodes(options: Options, player: Parameters) -> list[NodeSpec]:
    def shadowed(node: NodeSpec) -> NodeSpec:
        estimator = node.executable == "estimator_node"
        remappings = {
            "/clock": CLOCK,
            "/tf": "tf",
            topics.DIAGNOSTICS: topics.DIAGNOSTICS.lstrip("/"),
            topics.CONTROL: RECORDED_CONTROL if estimator else SHADOW_CONTROL,
        }
        # The player waits for these, so it must not outlive them.
        needed = node.executable in ("player_node", "estimator_node", "controller_node")
        return replace(node, remappings=remappings, ends_run=needed)

    nodes = onboard_nodes(options, {"use_sim_time": True})
    nodes.append(
        NodeSpec(
            "player_node", {**options.shared_parameters(), **options.recorder_wait(), **player}
        )
    )
    return [shadowed(node) for node in nodes]


def check_namespace(namespace: str) -> None:
    """Elsewhere, a flying estimator could take the played measurements for its vehicle's."""
    parts = namespace.split("/")
    if parts[-1] != NAMESPACE or "fmu" in parts:
        raise InputError(
            f"a replay runs in a namespace that ends in /{NAMESPACE}, outside PX4's /fmu; "
            f"this is {namespace}"
        )


def listed(text: str) -> list[str]:
    return [part for part in text.split(";") if part.strip()]
