"""One-off quadratic programs in Clarabel, for work outside the control step."""

import clarabel
import numpy as np
from scipy import sparse

from jmls_mpc_ros.arrays import Array


def solve_small_qp(
    hessian: Array,
    gradient: Array,
    equalities: tuple[Array, Array],
    ranges: tuple[Array, Array, Array],
) -> Array | None:
    """Minimise z'Hz/2 + g'z with E z = e and lower <= G z <= upper; None with no solution."""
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
