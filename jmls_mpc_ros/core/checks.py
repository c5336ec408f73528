"""Checks on a solver's answer, by plain simulation. The native solver has its own, in C."""

import numpy as np

from jmls_mpc_ros.arrays import Array, apply, transposed
from jmls_mpc_ros.core.problem import Plan, Problem, Stages, Verdict

# A plan may miss a row by this much, or by this share of an input's mean effect on it if more.
# That is over the input's range, or over 1 plus its largest size in the plan if that is less.
PLAN_TOLERANCE = 1e-6
# A row that all the inputs together move by less than this depends on the state alone.
IMMOVABLE = PLAN_TOLERANCE / 2
_ROUNDING = 1e-13  # share of a sum's terms that rounding may leave; a proof must clear it


def rollout(stages: Stages, inputs: Array) -> Array:
    """x_0..x_H of each mode, under its inputs."""
    states = np.empty((inputs.shape[1] + 1, *stages.c[:, 0].shape, 1))  # by step, as columns
    states[0, :, :, 0] = stages.state
    states[1:, :, :, 0] = (apply(stages.B, inputs) + stages.c).swapaxes(0, 1)
    for A, now, following in zip(stages.A.swapaxes(0, 1), states, states[1:], strict=False):
        following += A @ now
    return states[..., 0].swapaxes(0, 1)


def barrier_values(stages: Stages, states: Array) -> Array:
    levels = apply(stages.normals, states)
    return levels[:, 1:] - stages.keep * levels[:, :-1]


def reach(stages: Stages, spans: Array) -> Array:
    """Per mode, step and barrier: sum |d row / d u| over all inputs, times these spans."""
    modes, steps, barriers = stages.keep.shape
    total = np.zeros((modes, steps * barriers))
    costates = np.zeros((modes, steps * barriers, len(stages.state)))
    for k in reversed(range(steps)):
        own, later = slice(k * barriers, (k + 1) * barriers), slice(k * barriers, None)
        costates[:, own] = stages.normals[:, k + 1]
        total[:, later] += np.abs(costates[:, later] @ stages.B[:, k]) @ spans
        costates[:, later] = costates[:, later] @ stages.A[:, k]
        costates[:, own] -= stages.keep[:, k, :, None] * stages.normals[:, k]
    return total.reshape(stages.keep.shape)


def checked_plan(problem: Problem, stages: Stages, horizon: int, inputs: Array) -> Plan | Verdict:
    """A plan from inputs per mode and step, if they obey every row once clipped and shared."""
    inputs = np.minimum(np.maximum(inputs, stages.input_min), stages.input_max)
    inputs[1:, :horizon] = inputs[0, :horizon]
    if not np.isfinite(inputs).all():
        return Verdict.UNDECIDED
    if not problem.soft:
        values = barrier_values(stages, rollout(stages, inputs))
        misses = np.maximum(values - stages.upper, stages.lower - values) / PLAN_TOLERANCE
        if not (misses <= 1).all():
            spans = np.minimum(
                stages.input_max - stages.input_min, 1 + np.abs(inputs).max(axis=(0, 1))
            )
            if not (misses <= np.maximum(1, reach(stages, spans) / inputs[0].size)).all():
                return Verdict.UNDECIDED
    return Plan(problem.query.modes, horizon, inputs)


def proves_infeasible(stages: Stages, horizon: int, y: Array) -> bool:
    """Farkas's test. `y` is per mode, step and barrier: above zero for an upper bound.

    Every plan has y.rows <= y.bounds. The left side is affine in the inputs, so there is no plan
    if even its least value over the input box is more.
    """
    effects = np.zeros(stages.trim.shape)
    costate = np.zeros(stages.c[:, 0].shape)
    for k in reversed(range(y.shape[1])):
        costate = costate + apply(transposed(stages.normals[:, k + 1]), y[:, k])
        effects[:, k] = apply(transposed(stages.B[:, k]), costate)
        costate = apply(transposed(stages.A[:, k]), costate)
        costate -= apply(transposed(stages.normals[:, k]), stages.keep[:, k] * y[:, k])
    effects[0, :horizon] = effects[:, :horizon].sum(axis=0)
    effects[1:, :horizon] = 0.0
    terms = np.concatenate(
        [
            y * barrier_values(stages, rollout(stages, np.zeros_like(effects))),
            np.minimum(effects * stages.input_min, effects * stages.input_max),
            -y * np.where(y > 0, stages.upper, np.where(y < 0, stages.lower, 0.0)),
        ],
        axis=None,
    )
    return bool(terms.sum() > _ROUNDING * np.abs(terms).sum())
