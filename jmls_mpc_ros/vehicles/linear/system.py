"""From a `model` section that lists its modes to a jump linear system."""

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.system import Dynamics, JumpLinearSystem
from jmls_mpc_ros.errors import ScenarioError
from jmls_mpc_ros.schema import limits, shapes
from jmls_mpc_ros.vehicles.linear.schema import LinearModel, ModelWithListedModes


def listed_system(
    model: ModelWithListedModes,
    dynamics: Dynamics,
    continuous: bool,
    H: Array,
    modes: list[str],
    states: tuple[str, ...],
    inputs: tuple[str, ...],
) -> JumpLinearSystem:
    low = shapes.vector(model.input_min, "model.input_min", len(inputs), repeat=True)
    high = shapes.vector(model.input_max, "model.input_max", len(inputs), repeat=True)
    if (low > high).any():
        raise ScenarioError("is above model.input_max; swap the crossed bounds", "model.input_min")
    whole_state = H.shape[1] == len(states) and (np.eye(len(states)) == H).all()
    return JumpLinearSystem(
        dynamics,
        continuous,
        model.dt,
        H,
        shapes.transition(model.transition, "model.transition", len(modes)),
        low,
        high,
        shapes.distinct(modes, "model.modes"),
        states,
        inputs,
        states if whole_state else tuple(f"y{i}" for i in range(H.shape[1])),
    )


def linear_system(model: LinearModel) -> tuple[JumpLinearSystem, tuple[int, ...]]:
    """The system, and its position states."""
    first = model.modes[0]
    n = len(np.atleast_1d(first.A))
    m = np.shape(first.B)[1] if np.ndim(first.B) == 2 else np.size(first.B) // max(n, 1)
    p = n if first.H is None else len(np.atleast_2d(first.H))
    n, m, p = max(n, 1), max(m, 1), max(p, 1)
    shapes.at_most(n, limits.STATES, "states", "model.modes.0.A")
    shapes.at_most(m, limits.INPUTS, "inputs", "model.modes.0.B")
    shapes.at_most(p, limits.STATES, "measurements", "model.modes.0.H")
    A, B, c, H = [], [], [], []
    for index, mode in enumerate(model.modes):
        key = f"model.modes.{index}"
        A.append(shapes.matrix(mode.A, f"{key}.A", n, n))
        B.append(shapes.matrix(mode.B, f"{key}.B", n, m))
        c.append(np.zeros(n) if mode.c is None else shapes.vector(mode.c, f"{key}.c", n))
        H.append(shapes.matrix(np.eye(n) if mode.H is None else mode.H, f"{key}.H", p, n))

    position = model.position_states or list(range(min(3, max(1, n // 2))))
    if len(set(position) & set(range(n))) < len(position):
        raise ScenarioError(f"must be different states, from 0 to {n - 1}", "model.position_states")
    system = listed_system(
        model,
        Dynamics(np.array(A), np.array(B), np.array(c)),
        model.time == "continuous",
        np.array(H),
        [mode.name for mode in model.modes],
        _labels(model.state_names, "x", n, "model.state_names"),
        _labels(model.input_names, "u", m, "model.input_names"),
    )
    return system, tuple(position)


def _labels(given: list[str] | None, prefix: str, count: int, key: str) -> tuple[str, ...]:
    if given is not None and len(given) != count:
        raise ScenarioError(f"has {len(given)} names; give {count}", key)
    return shapes.distinct(given or [f"{prefix}{i}" for i in range(count)], key)
