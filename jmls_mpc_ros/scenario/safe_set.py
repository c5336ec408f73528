"""The rows of `safe_set`, from a file or from a running program."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.errors import ScenarioError
from jmls_mpc_ros.scenario.overrides import plain
from jmls_mpc_ros.schema import limits, shapes
from jmls_mpc_ros.schema.fields import validated
from jmls_mpc_ros.schema.sections import Barrier
from jmls_mpc_ros.vehicles.vehicle import Vehicle

_SEQUENCES = (list, tuple)


def safe_set_of(rows: Sequence[Barrier], vehicle: Vehicle) -> SafeSet:
    """Raises ScenarioError."""
    normals, bounds = [], []
    for index, row in enumerate(rows):
        normals.append(_normal(row.a, index, vehicle))
        lower = -math.inf if row.min is None else row.min
        upper = math.inf if row.max is None else row.max
        _check_bounds(lower, upper, index)
        if not 0 < row.gamma <= 1:
            problem = f"is {row.gamma:g}; give a value in (0, 1]"
            raise ScenarioError(problem, f"safe_set.{index}.gamma")
        bounds.append((lower, upper, row.gamma))
    lowers, uppers, gammas = np.array(bounds).reshape(-1, 3).T
    return SafeSet(np.array(normals).reshape(-1, vehicle.plant_size), lowers, uppers, gammas)


def _normal(value: Any, index: int, vehicle: Vehicle) -> Array:
    key = f"safe_set.{index}.a"
    normal = vehicle.read_normal(value, key)
    if not any(normal.tolist()):
        raise ScenarioError("is all zeros; give the direction to bound", key)
    return normal


def _check_bounds(lower: float, upper: float, index: int) -> None:
    if lower > upper or lower == math.inf or upper == -math.inf:
        problem = f"is above max ({upper:g}); swap the crossed bounds"
        raise ScenarioError(problem, f"safe_set.{index}.min")
    if lower == -math.inf and upper == math.inf:
        raise ScenarioError("bounds nothing; give min, max or both", f"safe_set.{index}")


class SafeSetReader:
    """Reads the rows that a program gives again and again, between steps.

    The schema's check takes longer than a control step, so it is passed over where the rows are
    the last ones with other plain numbers for their directions and their bounds.
    """

    def __init__(self, vehicle: Vehicle) -> None:
        self._vehicle = vehicle
        self._rows: list[dict[str, Any]] = []  # a copy of the last, in built-in types
        self._walls = safe_set_of([], vehicle)

    def read(self, rows: Any) -> SafeSet:
        """From a list of mappings, as a file has them. Raises ScenarioError."""
        if not isinstance(rows, _SEQUENCES):
            raise ScenarioError("must be a list of rows, each with a and min or max", "safe_set")
        if (changed := self._changed(rows)) is None:
            shapes.at_most(len(rows), limits.BARRIERS, "rows", "safe_set")
            given = plain(rows)
            checked = [validated(Barrier, row, f"safe_set.{i}") for i, row in enumerate(given)]
            changed = given, safe_set_of(checked, self._vehicle)
        self._rows, self._walls = changed
        return self._walls

    def _changed(self, rows: Sequence[Any]) -> tuple[list[dict[str, Any]], SafeSet] | None:
        """Their copy, and the last set with its closed sides moved or turned, if that is all."""
        if len(rows) != len(self._rows):
            return None
        last, copies = self._walls, []
        normals, lowers, uppers = last.normals, last.lower.tolist(), last.upper.tolist()
        for index, (row, before) in enumerate(zip(rows, self._rows, strict=True)):
            if type(row) is not dict or row.keys() != before.keys():
                return None
            copies.append(copy := before.copy())
            for key, given in row.items():
                value = given if type(given) is float else plain(given)
                if value == before[key]:
                    continue
                copy[key] = value
                if key in ("min", "max") and _are_numbers([value, before[key]]):
                    (lowers if key == "min" else uppers)[index] = value
                elif key == "a" and _are_numbers(value):
                    normals = normals.copy()
                    normals[index] = _normal(value, index, self._vehicle)
                else:
                    return None
            _check_bounds(lowers[index], uppers[index], index)
        return copies, last.moved(np.array(lowers, float), np.array(uppers, float), normals)


def _are_numbers(values: Any) -> bool:
    if type(values) is not list:
        return False
    for each in values:
        if type(each) not in (float, int) or not abs(each) <= limits.MAGNITUDE:
            return False
    return True
