"""The small, strictly convex QPs inside a control step: set points, steering and the guarantee.

DAQP solves them. Where it cannot be imported Clarabel does, more slowly.
"""

import math
from importlib import import_module
from types import ModuleType
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array, Mask
from jmls_mpc_ros.core.problem import Verdict
from jmls_mpc_ros.core.small_qp import SOLVED, clarabel_solution

_DAQP_INFEASIBLE = -1  # its exit flag


def installed_daqp() -> ModuleType | None:
    """None if it is missing, or if it was built for another Python and fails to load."""
    try:
        return import_module("daqp")
    except ImportError:
        return None


_DAQP = installed_daqp()


class Optimum(NamedTuple):
    """A QP's minimiser, and its active set."""

    point: Array
    active: Mask  # the rows that hold the point back, each at one of its bounds


def solve_dense_qp(
    hessian: Array,
    gradient: Array,
    rows: Array,
    upper: Array,
    lower: Array | None = None,
    seconds: float = math.inf,
    **daqp_tolerances: float,
) -> Optimum | Verdict:
    """Minimise z'Hz/2 + g'z with lower <= rows z <= upper, in at most so many `seconds`.

    With no optimum, the verdict is INFEASIBLE if the solver proved that, and else UNDECIDED.
    """
    if _DAQP is None:
        return _with_clarabel(hessian, gradient, rows, upper, lower, seconds)
    time_limit = seconds if seconds < math.inf else 0  # to DAQP, 0 means none
    point, _, flag, details = _DAQP.solve(
        hessian, gradient, rows, upper, lower, time_limit=time_limit, **daqp_tolerances
    )
    if flag < 0:
        return Verdict.INFEASIBLE if flag == _DAQP_INFEASIBLE else Verdict.UNDECIDED
    return Optimum(np.asarray(point), details["lam"] != 0)


def _with_clarabel(
    hessian: Array, gradient: Array, rows: Array, upper: Array, lower: Array | None, seconds: float
) -> Optimum | Verdict:
    lower = np.full(len(rows), -np.inf) if lower is None else lower
    no_equalities = (rows[:0], upper[:0])
    solution = clarabel_solution(hessian, gradient, no_equalities, (rows, lower, upper), seconds)
    if (status := str(solution.status)) not in SOLVED:
        return Verdict.INFEASIBLE if status == "PrimalInfeasible" else Verdict.UNDECIDED
    # An interior-point method leaves no exact zeros. Of a bound's multiplier and its slack, the
    # one that tends to zero is the smaller.
    at_bound = np.zeros((2, len(rows)), dtype=bool)
    at_bound[np.isfinite([upper, lower])] = np.greater(solution.z, solution.s)
    return Optimum(np.array(solution.x), np.logical_or(*at_bound))
