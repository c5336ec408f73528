"""From checked numbers to arrays of the shape that the model needs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import ScenarioError


def wrong_shape(array: Array, key: str, wanted: str) -> ScenarioError:
    kinds = ("one number", f"a list of {array.size}", " x ".join(map(str, array.shape)))
    hint = " (a decimal comma splits a number in two)" if array.ndim else ""
    return ScenarioError(
        f"has the wrong shape: it is {kinds[array.ndim]}; give {wanted}{hint}", key
    )


def vector(value: Any, key: str, *sizes: int, repeat: bool = False) -> Array:
    """A list of one of `sizes`. With `repeat`, one number stands for all."""
    array = np.array(value, dtype=np.float64)
    if array.ndim == 0 and (repeat or sizes[0] == 1):
        return np.full(sizes[0], array)
    if array.size not in sizes or array.size not in array.shape:
        counts = " or ".join(map(str, sorted(set(sizes))))
        raise wrong_shape(array, key, f"{'one number or ' if repeat else ''}a list of {counts}")
    return array.ravel()


def state(value: Any, key: str, size: int, *shorter: int) -> Array:
    """A list of `size`, or one of the `shorter` sizes with zeros after it. None is all zeros."""
    given = np.zeros(size) if value is None else vector(value, key, size, *shorter)
    return given if len(given) == size else np.concatenate([given, np.zeros(size - len(given))])


def matrix(value: Any, key: str, rows: int, columns: int) -> Array:
    array = np.array(value, dtype=np.float64)
    if array.ndim < 2 and 1 in (rows, columns) and array.size == rows * columns:
        return array.reshape(rows, columns)
    if array.shape != (rows, columns):
        raise wrong_shape(array, key, f"a {rows} x {columns} matrix, as a list of rows")
    return array


def weight(value: Any, key: str, size: int, definite: bool = False) -> Array:
    """A symmetric positive (semi)definite matrix, from itself, its diagonal, or one number."""
    array = np.array(value, dtype=np.float64)
    if array.shape in ((), (size,)):
        array = np.eye(size) * array
    if array.shape != (size, size):
        raise wrong_shape(array, key, f"a diagonal of {size}, or a {size} x {size} matrix")
    largest = np.abs(array).max()
    if np.abs(array - array.T).max() > 1e-9 * largest:
        raise ScenarioError("is not symmetric; make it equal to its transpose", key)
    array = (array + array.T) / 2
    least = np.linalg.eigvalsh(array)[0]
    if least <= 1e-15 * largest if definite else least < -1e-12 * largest:
        kind, bound = ("definite", "above") if definite else ("semidefinite", "at or above")
        problem = f"is not positive {kind}: it has the eigenvalue {least:.3g}; keep all {bound} 0"
        raise ScenarioError(problem, key)
    return array


def probabilities(value: Any, key: str, size: int) -> Array:
    array = vector(value, key, size)
    if array.min() < 0 or abs(array.sum() - 1) > 2e-3:
        raise ScenarioError(f"must be probabilities that sum to 1, not {array.sum():.6g}", key)
    return array / array.sum()


def transition(value: Any, key: str, size: int) -> Array:
    if value is None:
        stay = 0.99 if size > 1 else 1.0
        return np.where(np.eye(size, dtype=bool), stay, (1 - stay) / max(size - 1, 1))
    array = matrix(value, key, size, size)
    row_error, column_error = (np.abs(array.sum(axis=axis) - 1).max() for axis in (1, 0))
    if row_error > 1e-9 >= column_error:
        problem = "has columns that sum to 1, and its rows must (row i: from mode i); transpose it"
        raise ScenarioError(problem, key)
    return np.array([probabilities(row, f"{key}.{i}", size) for i, row in enumerate(array)])


def distinct(names: Sequence[str], key: str) -> tuple[str, ...]:
    for index, name in enumerate(names):
        if name in names[:index]:
            raise ScenarioError(f"the name '{name}' is repeated; give each its own", key)
    return tuple(names)


def at_most(count: float, limit: int, what: str, key: str) -> None:
    if count > limit:
        raise ScenarioError(f"gives {count:,.0f} {what}, over the limit of {limit:,}", key)
