"""`key.path=value` changes to a scenario or suite."""

from collections.abc import Iterable, Mapping
from pathlib import PurePath
from typing import Any

import numpy as np

from jmls_mpc_ros.errors import ScenarioError
from jmls_mpc_ros.scenario.reading import parse_yaml
from jmls_mpc_ros.schema import limits, shapes

_SCALARS = frozenset([float, int, str, bool, type(None)])
_SEQUENCES = (list, tuple, range)


def parse_overrides(assignments: Iterable[str]) -> dict[str, Any]:
    """Values are YAML, so `controller.Q=[10, 1]` is a list."""
    overrides = {}
    for assignment in filter(str.strip, assignments):
        key, equals, value = (part.strip() for part in assignment.partition("="))
        if not (key and equals):
            raise ScenarioError("is not of the form key.path=value", assignment)
        try:
            overrides[key] = parse_yaml(value)
        except ScenarioError as error:
            raise ScenarioError(error.problem, key) from None
    return overrides


def overridden(document: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with the changes made. A number in a path indexes a list, from 0."""
    result: dict[str, Any] = plain(document)
    for key, value in overrides.items():
        parent: Any = result
        *steps, last = key.split(".")
        for step in steps:
            place = _place(parent, step, key)
            if isinstance(parent, dict) and parent.get(place) is None:
                parent[place] = {}
            parent = parent[place]
        parent[_place(parent, last, key)] = plain(value)
    return result


def value_at(document: Mapping[str, Any], key: str) -> Any:
    """The value at a key path. Raises LookupError if there is none."""
    value: Any = document
    for step in key.split("."):
        if isinstance(value, list) and step.isdecimal():
            value = value[int(step)]
        elif isinstance(value, Mapping):
            value = value[step]
        else:
            raise KeyError(key)
    return value


def plain(value: Any, depth: int = 0) -> Any:
    """A copy in built-in types that shares nothing, not even what YAML aliases share.

    An object that numpy cannot read as numbers is left for the schema to take or to refuse.
    """
    if type(value) in _SCALARS:
        return value
    if depth > limits.NESTING:
        raise ScenarioError(f"is nested more than {limits.NESTING} levels deep, or holds itself")
    if isinstance(value, _SEQUENCES):
        return [item if type(item) in _SCALARS else plain(item, depth + 1) for item in value]
    if type(value) is np.ndarray and value.dtype.kind == "f" and value.size <= limits.VALUES:
        return value.tolist()  # as below, and several times quicker
    if type(value) is dict or isinstance(value, Mapping):
        return {key: plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, PurePath):
        return str(value)
    try:
        array = value.toarray() if hasattr(value, "toarray") else np.asarray(value)  # scipy.sparse
        shapes.at_most(array.size, limits.VALUES, "values in one array", "")
        return (array.astype(float) if array.dtype == object else array).tolist()
    except ScenarioError:
        raise
    except (TypeError, ValueError):
        return value


def _place(parent: Any, step: str, key: str) -> Any:
    if isinstance(parent, dict):
        return step
    if not isinstance(parent, list):
        raise ScenarioError(f"'{step}' is inside a value that has no parts", key)
    if not (step.isdecimal() and int(step) < len(parent)):
        raise ScenarioError(f"'{step}' is not an index into a list of {len(parent)}, from 0", key)
    return int(step)
