"""The maps that a suite names in its cases, grid and draws."""

from collections.abc import Callable, Mapping
from typing import Any

from jmls_mpc_ros.scenario.overrides import overridden
from jmls_mpc_ros.scenario.stored_cloud import named_cloud
from jmls_mpc_ros.tools.results.portable import MAP_KEY

Rename = Callable[[str], str]


def with_maps(document: Mapping[str, Any], rename: Rename) -> dict[str, Any]:
    """A copy of a valid suite's document, in which each such map has another name."""
    copy = overridden(document, {})
    for changes in (copy.get("cases") or {}).values():
        changes.update(changes_with_maps(changes, rename))
    choices = [(key, draw.get("choice") or []) for key, draw in (copy.get("draws") or {}).items()]
    for key, values in [*(copy.get("grid") or {}).items(), *choices]:
        values[:] = [_renamed(key, value, rename) for value in values]
    return copy


def changes_with_maps(changes: Mapping[str, Any], rename: Rename) -> dict[str, Any]:
    """The same for one set of changes to a scenario."""
    return {key: _renamed(key, value, rename) for key, value in changes.items()}


def _renamed(key: str, value: Any, rename: Rename) -> Any:
    if key == MAP_KEY and isinstance(value, str) and value:
        return rename(value)
    if name := named_cloud({key: value}):
        return {**value, "file": rename(name)}
    return value
