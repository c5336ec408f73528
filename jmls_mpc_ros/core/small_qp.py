"""Quadratic programs of a few variables."""

from importlib import import_module
from importlib.util import find_spec

import clarabel
import numpy as np
from scipy import sparse

from jmls_mpc_ros.arrays import Array

_DAQP = import_module("daqp") if find_spec("daqp") else None


def solve_small_qp(
    hessian: Array,
    gradient: Array,
    equalities: tuple[Array, Array],
    ranges: tuple[Array, Array, Array],
) -> Array | None:
    """Minimise z'Hz/2 + g'z with E z = e and lower <= G z <= upper; None with no solution.

    This is Clarabel, which is for work outside the control step.
    """
    equality_rows, equality_values = equalities
    rows, lower, upper = ranges
    bounds = np.concatenate([upper, -lower])
    finite = np.isfinite(bounds)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    solution = clarabel.DefaultSolver(
        sparse.csc_matrix(np.triu(hessian)),
        gradient,
        sparse.csc_matrix(np.vstack([equality_rows, np.vstack([rows, -rows])[finite]])),
        np.concatenate([equality_values, bounds[finite]]),
        [clarabel.ZeroConeT(len(equality_values)), clarabel.NonnegativeConeT(int(finite.sum()))],
        settings,
    ).solve()
    return np.array(solution.x) if str(solution.status) in ("Solved", "AlmostSolved") else None


def solve_least_squares(
    matrix: Array, wanted: Array, ranges: tuple[Array, Array, Array]
) -> Array | None:
    """Minimise |M z - wanted| with lower <= G z <= upper, in microseconds. M has full rank."""
    hessian, gradient = matrix.T.dot(matrix), -wanted.dot(matrix)
    if _DAQP is not None:
        rows, lower, upper = ranges
        solution, _, flag, _ = _DAQP.solve(hessian, gradient, rows, upper, lower)
        if flag > 0:
            return np.asarray(solution)
    return solve_small_qp(hessian, gradient, (matrix[:0], wanted[:0]), ranges)
