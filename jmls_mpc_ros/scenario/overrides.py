"""`key.path=value` changes to a scenario or suite."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from jmls_mpc_ros.errors import ScenarioError
from jmls_mpc_ros.scenario.reading import parse_yaml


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
    result: dict[str, Any] = _plain(document)
    for key, value in overrides.items():
        parent: Any = result
        *steps, last = key.split(".")
        for step in steps:
            place = _place(parent, step, key)
            if isinstance(parent, dict) and parent.get(place) is None:
                parent[place] = {}
            parent = parent[place]
        parent[_place(parent, last, key)] = _plain(value)
    return result


def _plain(value: Any) -> Any:
    """A copy in built-in types that shares nothing, not even what YAML aliases share."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value


def _place(parent: Any, step: str, key: str) -> Any:
    if isinstance(parent, dict):
        return step
    if not isinstance(parent, list):
        raise ScenarioError(f"'{step}' is inside a value that has no parts", key)
    if not (step.isdecimal() and int(step) < len(parent)):
        raise ScenarioError(f"'{step}' is not an index into a list of {len(parent)}, from 0", key)
    return int(step)
