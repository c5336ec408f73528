"""The consensus that a vehicle can keep up for good.

The search for h* takes any shared inputs that are feasible. Past the h at which staying put is one
of them, it finds others, such as a dive, and then falls back, over and over. So h is capped there.
"""

import math

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.checks import barrier_values
from jmls_mpc_ros.core.problem import Bounds, Problem, Query, Solver, Verdict
from jmls_mpc_ros.core.system import Dynamics

# The share of each barrier's room that may be used. The rest is for noise and model error.
_USABLE = 0.8


def steady_consensus(solver: Solver, at_rest: Problem, trim: Array, mode: int, cap: int) -> int:
    """The most steps, up to `cap`, for which `mode` can take `trim` and still have a plan."""
    stages = at_rest.stages((mode,))
    resting = barrier_values(stages, np.tile(at_rest.state, (1, at_rest.horizon + 1, 1)))
    bounds = Bounds(
        *(resting + _USABLE * (side - resting) for side in (stages.lower, stages.upper))
    )
    # A plan that takes `trim` for some steps also takes it for fewer. The cap mostly holds.
    feasible = 0
    infeasible = cap + 1
    steps = cap
    while infeasible - feasible > 1:
        B, c = stages.B.copy(), stages.c.copy()
        c[:, :steps] += B[:, :steps] @ trim
        B[:, :steps] = 0.0
        problem = at_rest._replace(
            dynamics=Dynamics(stages.A, B, c), bounds=bounds, query=Query((mode,), (1.0,))
        )
        if solver.probe(problem, 1, math.inf) is Verdict.FEASIBLE:
            feasible = steps
        else:
            infeasible = steps
        steps = (feasible + infeasible) // 2
    return feasible
