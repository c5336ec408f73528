"""The consensus QP as a tree of stages: a trunk of shared inputs, then a branch per mode.

A stage spans several steps, and the states inside it are eliminated. This is the partial condensing
that acados applies before it calls a solver.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.problem import Stages


class ConsensusQp(NamedTuple):
    """One step's problem, at a known consensus horizon."""

    data: Stages
    weights: Array
    consensus_horizon: int


class Span(NamedTuple):
    """The modes and steps of one stage. The root's parent is -1."""

    parent: int
    modes: range
    steps: range


class Stage(NamedTuple):
    """One stage's part of the QP.

    Over z = [the inputs of its steps; its modes' states at its first step, unless at the root],
    the cost is z' hessian z / 2 + gradient' z, and lower <= rows z <= upper. Its states are
    `transition` times its parent's z, plus `drift`.
    """

    parent: int
    input_min: Array
    input_max: Array
    hessian: Array
    gradient: Array
    rows: Array
    lower: Array
    upper: Array
    transition: Array
    drift: Array


def spans(qp: ConsensusQp, trunk_steps: int, branch_steps: int) -> tuple[Span, ...]:
    """Stages of at most these many steps, each after its parent."""
    modes, horizon = qp.data.c.shape[:2]
    shared = qp.consensus_horizon if modes > 1 else horizon
    if not 1 <= shared <= horizon:
        raise ValueError(f"the consensus horizon is {shared}, expected 1 to {horizon}")
    tree: list[Span] = []
    for steps in _split(0, shared, trunk_steps):
        tree.append(Span(len(tree) - 1, range(modes), steps))
    fork = len(tree) - 1
    for mode in range(modes):
        for steps in _split(shared, horizon, branch_steps):
            parent = fork if steps.start == shared else len(tree) - 1
            tree.append(Span(parent, range(mode, mode + 1), steps))
    return tuple(tree)


def stages(qp: ConsensusQp, tree: tuple[Span, ...]) -> list[Stage]:
    built: list[Stage] = []
    last_states: list[dict[int, Array]] = []
    for span in tree:
        paths = {mode: _path(qp, span, mode) for mode in span.modes}
        last_states.append({mode: path[-1] for mode, path in paths.items()})
        cost = sum((_cost(qp, span, *item) for item in paths.items()), np.zeros(1))
        rows = np.vstack([_barrier_rows(qp, span, *item) for item in paths.items()])
        lower, upper = (
            side[span.modes][:, span.steps].ravel() - rows[:, -1]
            for side in (qp.data.lower, qp.data.upper)
        )
        entry = np.zeros((0, 1))
        if span.parent >= 0:
            entry = np.vstack([last_states[span.parent][mode] for mode in span.modes])
        built.append(
            Stage(
                parent=span.parent,
                input_min=np.tile(qp.data.input_min, len(span.steps)),
                input_max=np.tile(qp.data.input_max, len(span.steps)),
                hessian=cost[:-1, :-1],
                gradient=cost[:-1, -1],
                rows=rows[:, :-1],
                lower=lower,
                upper=upper,
                transition=entry[:, :-1],
                drift=entry[:, -1],
            )
        )
    return built


def _split(start: int, stop: int, longest: int) -> list[range]:
    edges = np.linspace(start, stop, math.ceil((stop - start) / longest) + 1)
    return [range(round(first), round(last)) for first, last in pairwise(edges)]


def _path(qp: ConsensusQp, span: Span, mode: int) -> Array:
    """One mode's states, from the stage's first to the next stage's, as matrices on [z; 1]."""
    n, m = qp.data.B.shape[2:]
    inputs = len(span.steps) * m
    states = len(span.modes) * n if span.parent >= 0 else 0
    path = np.zeros((len(span.steps) + 1, n, inputs + states + 1))
    if states:
        path[0] = np.eye(n, path.shape[2], inputs + span.modes.index(mode) * n)
    else:
        path[0, :, -1] = qp.data.state
    for index, step in enumerate(span.steps):
        path[index + 1] = qp.data.A[mode, step] @ path[index]
        path[index + 1, :, index * m : (index + 1) * m] += qp.data.B[mode, step]
        path[index + 1, :, -1] += qp.data.c[mode, step]
    return path


def _cost(qp: ConsensusQp, span: Span, mode: int, path: Array) -> Array:
    """One mode's weighted cost, as a quadratic form in [z; 1]."""
    horizon, size = qp.data.c.shape[1], path.shape[2]
    # A stage's last state is charged to the next stage, where its cost keeps the Hessian definite.
    last = horizon if span.steps.stop == horizon else span.steps.stop - 1
    cost = np.zeros((size, size))
    for step in range(max(span.steps.start, 1), last + 1):
        error = path[step - span.steps.start].copy()
        error[:, -1] -= qp.data.target[mode, step - 1]
        cost += error.T @ (qp.data.terminal if step == horizon else qp.data.Q)[mode] @ error
    trim = qp.data.trim[mode, span.steps].ravel()
    effort = np.eye(len(trim), size)
    effort[:, -1] = -trim
    cost += effort.T @ np.kron(np.eye(len(span.steps)), qp.data.R) @ effort
    return qp.weights[mode] * cost


def _barrier_rows(qp: ConsensusQp, span: Span, mode: int, path: Array) -> Array:
    values = qp.data.normals[mode, span.steps.start : span.steps.stop + 1] @ path
    return (values[1:] - qp.data.keep[mode, span.steps, :, None] * values[:-1]).reshape(
        -1, path.shape[2]
    )
