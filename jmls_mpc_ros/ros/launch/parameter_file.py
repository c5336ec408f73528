"""A `params_file`, checked and sorted by node. ROS itself ignores whatever matches nothing."""

import difflib
import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard.px4.settings import PARAMETERS as PX4_PARAMETERS
from jmls_mpc_ros.ros.launch.claims import full_name
from jmls_mpc_ros.scenario.reading import parse_yaml

_SHARED = (
    *("scenario", "overrides", "lockstep", "frame_id", "timeout", "priority"),
    "allow_shared_memory",
    *("wait_for_recorder", "wait_for_simulator", "use_sim_time", "start_type_description_service"),
)
# By the node's name. A test holds this to what the nodes declare.
NODE_PARAMETERS = {
    "estimator": (*_SHARED, "body_frame", "tf_frame", "twist_frame"),
    "controller": (*_SHARED, "body_frame", "deadline"),
    "simulator": (*_SHARED, "progress"),
    "recorder": (*_SHARED, "folder", "simulated", "report"),
    "display": _SHARED,
    "player": (*_SHARED, "bag", "rate", "loop", "remap"),
    "px4_bridge": (*_SHARED, *PX4_PARAMETERS),
}
_PX4_FLIGHT = ("px4_bridge", "estimator", "controller")
# What a key may end in, and the nodes that it then means: a node's name, or an executable's.
_NODES_OF = {
    **{key: (name,) for name in NODE_PARAMETERS for key in (name, f"{name}_node")},
    "px4_sitl_node": ("px4_bridge",),
    "px4_flight_node": _PX4_FLIGHT,
    "px4_sitl_flight_node": _PX4_FLIGHT,
}
_SECTION = "ros__parameters"

ByNode = dict[str, dict[str, Any]]


def read_parameter_file(path: Path, namespace: str) -> ByNode:
    """The values for each node in `namespace`. Of two keys that match a node, the later wins."""
    try:
        by_node: ByNode = {}
        for key, values in _sections(parse_yaml(path.read_text(encoding="utf-8"))):
            nodes = _nodes_matching(key, namespace)
            for name, value in values.items():
                for node in _takers(name, nodes, key):
                    by_node.setdefault(node, {})[name] = value
        return by_node
    except (OSError, UnicodeError, InputError) as error:
        raise InputError(f"params_file {path}: {error}") from None


def for_flight_node(by_node: ByNode) -> ByNode:
    """PX4's flight node is named px4_bridge, and is the estimator and the controller too."""
    merged: dict[str, Any] = {}
    for node in _PX4_FLIGHT:
        for name, value in by_node.get(node, {}).items():
            if merged.setdefault(name, value) != value:
                raise InputError(
                    f"params_file gives {name} as {merged[name]} and as {value}, and "
                    f"{', '.join(_PX4_FLIGHT)} are one node; give one value"
                )
    return {**by_node, "px4_bridge": merged} if merged else by_node


def as_ros_document(by_node: ByNode, namespace: str) -> dict[str, Any]:
    return {full_name(namespace, node): {_SECTION: values} for node, values in by_node.items()}


def keys_in(path: Path) -> list[str]:
    """The nodes that a file names, or none if it cannot be read."""
    try:
        return [key for key, _ in _sections(parse_yaml(path.read_text(encoding="utf-8")))]
    except (OSError, UnicodeError, InputError):
        return []


def _sections(part: object, key: str = "") -> Iterator[tuple[str, Mapping[str, Any]]]:
    """Each node's key, with its values. A namespace may be written as a level of its own."""
    if not (isinstance(part, dict) and part):
        raise InputError(f"it must have each node's name, then {_SECTION}, then the values")
    for name, inner in part.items():
        if name == _SECTION and key and isinstance(inner, dict):
            yield key, inner
        else:
            yield from _sections(inner, f"{key}/{name}" if key else str(name))


def _nodes_matching(key: str, namespace: str) -> set[str]:
    """As in ROS, * is one part of a name and ** any number. A bare name is in any namespace."""
    wildcards = {"*": "/[^/]+", "**": "(/[^/]+)*"}
    parts = filter(None, (key if "/" in key else f"**/{key}").split("/"))
    pattern = "".join(wildcards.get(part, "/" + re.escape(part)) for part in parts)
    matches = [name for name in _NODES_OF if re.fullmatch(pattern, full_name(namespace, name))]
    if not matches:
        names = ", ".join(full_name(namespace, name) for name in NODE_PARAMETERS)
        raise InputError(f"the key '{key}' matches no node; the nodes are {names}")
    return {node for name in matches for node in _NODES_OF[name]}


def _takers(parameter: str, nodes: Collection[str], key: str) -> list[str]:
    if takers := [node for node in nodes if parameter in NODE_PARAMETERS[node]]:
        return takers
    owners = [node for node, names in NODE_PARAMETERS.items() if parameter in names]
    known = sorted({name for node in nodes for name in NODE_PARAMETERS[node]})
    if owners:
        hint = f"it belongs to {' and '.join(owners)}"
    elif close := difflib.get_close_matches(str(parameter), known, n=1):
        hint = f"did you mean {close[0]}?"
    else:
        hint = f"there are {', '.join(known)}"
    raise InputError(f"'{key}' has no parameter {parameter}; {hint}")
