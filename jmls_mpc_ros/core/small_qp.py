"""One-off quadratic programs in Clarabel, for work outside the control step."""

import math
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from jmls_mpc_ros.arrays import Array

SOLVED = ("Solved", "AlmostSolved")  # of Clarabel's statuses


def solve_small_qp(
    hessian: Array,
    gradient: Array,
    equalities: tuple[Array, Array],
    ranges: tuple[Array, Array, Array],
) -> Array | None:
    """Minimise z'Hz/2 + g'z with E z = e and lower <= G z <= upper; None with no solution."""
    solution = clarabel_solution(hessian, gradient, equalities, ranges)
    return np.array(solution.x) if str(solution.status) in SOLVED else None


def clarabel_solution(
    hessian: Array,
    gradient: Array,
    equalities: tuple[Array, Array],
    ranges: tuple[Array, Array, Array],
    seconds: float = math.inf,
) -> Any:
    """Its slacks and multipliers are of the equalities, the finite uppers, the finite lowers."""
    equality_rows, equality_values = equalities
    rows, lower, upper = ranges
    bounds = np.concatenate([upper, -lower])
    finite = np.isfinite(bounds)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.time_limit = seconds
    return clarabel.DefaultSolver(
        sparse.csc_matrix(np.triu(hessian)),
        gradient,
        sparse.csc_matrix(np.vstack([equality_rows, np.vstack([rows, -rows])[finite]])),
        np.concatenate([equality_values, bounds[finite]]),
        [clarabel.ZeroConeT(len(equality_values)), clarabel.NonnegativeConeT(int(finite.sum()))],
        settings,
    ).solve()
