"""A mode's matrices as a program gives them: arrays, or an object such as python-control's
`StateSpace`. That is known by its attributes, so its library is never imported."""

import math
from functools import cache
from typing import Any

import numpy as np

from jmls_mpc_ros.arrays import Array, magnitude, numbers
from jmls_mpc_ros.core.system import Dynamics, discretised
from jmls_mpc_ros.errors import InputError, ScenarioError
from jmls_mpc_ros.schema.fields import choice


def is_state_space(value: Any) -> bool:
    return hasattr(value, "dt") and all(hasattr(value, name) for name in "ABCD")


def _period(system: Any) -> float | None:
    """0 in continuous time, and None in discrete time with no stated period."""
    return None if system.dt is True else float(system.dt or 0.0)


def with_matrices(model: dict[str, Any]) -> dict[str, Any]:
    """The `model` section with each `StateSpace` written out. Raises ScenarioError.

    One stands in place of a mode, or as a mode's `system`. It also gives `time`, and `dt` if it is
    discrete.
    """
    if not isinstance(model.get("modes"), list):
        return model
    model = {**model, "modes": list(model["modes"])}
    for index, entry in enumerate(model["modes"]):
        key = f"model.modes.{index}"
        mode = dict(entry) if isinstance(entry, dict) else {"system": entry}
        if not is_state_space(system := mode.pop("system", None)):
            continue
        if twice := {"A", "B", "H"} & set(mode):
            raise ScenarioError("is also in the mode's system; give it once", f"{key}.{min(twice)}")
        if np.any(system.D):
            raise ScenarioError("has a D that is not 0; a measurement is y = C x alone", key)
        period = _period(system)
        time = "continuous" if period == 0 else "discrete"
        if choice(model.setdefault("time", time)) != time:
            raise ScenarioError(f"is {time}, unlike model.time or an earlier mode", key)
        if period and not _is_close(model.setdefault("dt", period), period):
            raise ScenarioError(f"has the period {period:g} s, unlike model.dt", key)
        matrices = {"A": system.A, "B": system.B, "H": system.C}
        model["modes"][index] = {
            "name": getattr(system, "name", f"mode_{index}"),
            **{name: np.asarray(matrix).tolist() for name, matrix in matrices.items()},
            **mode,
        }
    return model


def _is_close(given: Any, period: float) -> bool:
    return isinstance(given, int | float) and math.isclose(given, period, rel_tol=1e-6)


def given_dynamics(A: Any, B: Any, c: Any, shape: tuple[int, int, int], step: float) -> Dynamics:
    """Stacked by step: one, or one for each. `shape` is H, n and m. Raises InputError."""
    (horizon, n, m), period = shape, None
    if is_state_space(A):
        if B is not None:
            raise InputError("B is also in the system; give it once")
        A, B, period = A.A, A.B, _period(A)
        if period and not _is_close(step, period):
            raise InputError(f"the system's period is {period:g} s, and a step is {step:g} s")
    elif B is None:
        raise InputError("B is missing")
    parts = [
        _stack(A, "A", horizon, n, n),
        _stack(B, "B", horizon, n, m),
        np.zeros((1, n)) if c is None else _stack(c, "c", horizon, n, 1)[..., 0],
    ]
    steps = max(map(len, parts))
    if steps > 1:
        parts = [part if len(part) == steps else part.repeat(steps, axis=0) for part in parts]
    return discretised(Dynamics(*parts), step) if period == 0 else Dynamics(*parts)


@cache
def _shapes(horizon: int, rows: int, columns: int) -> list[tuple[int, ...]]:
    """A matrix of one row or one column may be given as a vector, and once or for each step."""
    once: list[tuple[int, ...]] = [(rows, columns)]
    if 1 in (rows, columns):
        once.append((rows * columns,))
    if rows * columns == 1:
        once.append(())
    return once + [(horizon, *shape) for shape in once]


def _stack(values: Any, name: str, horizon: int, rows: int, columns: int) -> Array:
    given = numbers(values, name)
    if given.shape not in _shapes(horizon, rows, columns):
        shown = " x ".join(map(str, given.shape)) or "one number"
        wanted = f"{rows} values" if name == "c" else f"{rows} x {columns}"
        raise InputError(f"{name} is {shown}; give {wanted}, or that for each of {horizon} steps")
    if not magnitude(given) < math.inf:
        raise InputError(f"{name} has a value that is not finite")
    return given.reshape(-1, rows, columns)
