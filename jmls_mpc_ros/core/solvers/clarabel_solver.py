"""The paper's solver: the reference path, and the backstop of the fast one."""

import math
from collections.abc import Iterable
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from jmls_mpc_ros.arrays import Array, Mask
from jmls_mpc_ros.core.condensed import Condensed
from jmls_mpc_ros.core.problem import Clock, Modes, Plan, Request, Verdict
from jmls_mpc_ros.core.solvers.sparse_form import SparseForm

# Clarabel's default gap leaves inputs with a small weight loose by more than 1e-2.
_PRECISE_GAP = 1e-13
# Assembly and set-up cannot be interrupted, so they are not begun with less time than this.
_SECONDS_PER_ROW = 2e-5

_VERDICTS = {
    "Solved": Verdict.FEASIBLE,
    "AlmostSolved": Verdict.FEASIBLE,
    "PrimalInfeasible": Verdict.INFEASIBLE,
    "AlmostPrimalInfeasible": Verdict.INFEASIBLE,
    "MaxTime": Verdict.OUT_OF_TIME,
}


class _ConicForm(NamedTuple):
    form: SparseForm
    matrix: sparse.csc_matrix
    closed: Mask  # which of [upper; lower] are finite


class ClarabelSolver:
    """Feasibility LPs and QPs on the sparse form, each from cold.

    Without `precise` it is the plain method exactly: default tolerances, and no second try.
    """

    warm = False

    def __init__(self, condensed: Condensed, clock: Clock, precise: bool = True) -> None:
        self._condensed, self._clock, self._precise = condensed, clock, precise
        self._form = lru_cache(maxsize=2 * condensed.problem.horizon + 8)(self._assemble)

    def prepare(self, cases: Iterable[tuple[Request, int]]) -> None:
        for request, horizon in islice(
            cases, self._condensed.problem.horizon + self._condensed.problem.mode_count
        ):
            self._form(request.query.modes, horizon, False, self._condensed.frame_count)

    def probe(self, request: Request, horizon: int, deadline: float) -> Verdict:
        verdict = self._solve(request, horizon, deadline, with_cost=False)[0]
        if verdict is Verdict.UNDECIDED and self._precise:
            # Near the edge of feasibility the LP can stall where the QP does not.
            verdict = self._solve(request, horizon, deadline, with_cost=True)[0]
        return verdict

    def optimise(
        self, request: Request, horizon: int, deadline: float, hopeful: bool = False
    ) -> Plan | Verdict:
        verdict, inputs = self._solve(request, horizon, deadline, with_cost=True)
        if inputs is None:
            return verdict
        return self._condensed.verified_plan(request, horizon, inputs)

    def _assemble(self, modes: Modes, horizon: int, soft: bool, _frame: int) -> _ConicForm:
        condensed = self._condensed
        softness = condensed.softness()[condensed.plan_size :] if soft else None
        form = SparseForm(condensed.problem, condensed.barriers.normals, modes, horizon, softness)
        sides = [np.tile(side, len(modes)) for side in (condensed.upper, condensed.lower)]
        closed = np.isfinite(np.concatenate(sides))
        inequalities = sparse.vstack([form.ranges, -form.ranges], format="csr")[closed]
        return _ConicForm(form, sparse.vstack([form.equalities, inequalities], "csc"), closed)

    def _solve(
        self, request: Request, horizon: int, deadline: float, with_cost: bool
    ) -> tuple[Verdict, Array | None]:
        condensed, modes = self._condensed, request.query.modes
        least_time = _SECONDS_PER_ROW * max(len(modes) * condensed.row_count, 250)
        if deadline - self._clock() < least_time:
            return Verdict.OUT_OF_TIME, None
        form, matrix, closed = self._form(modes, horizon, request.soft, condensed.frame_count)
        equal_to, lower, upper = form.bounds(request, condensed.barriers)
        size = matrix.shape[1]
        cost = (
            form.cost(request) if with_cost else (sparse.csc_matrix((size, size)), np.zeros(size))
        )
        bounds = np.concatenate([equal_to, np.concatenate([upper, -lower])[closed]])
        cones = [clarabel.ZeroConeT(len(equal_to)), clarabel.NonnegativeConeT(int(closed.sum()))]

        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.max_threads = 1
        if with_cost and self._precise:
            settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = 1e-7
            settings.tol_gap_abs = settings.tol_gap_rel = _PRECISE_GAP
        if deadline < math.inf:
            settings.time_limit = max(deadline - self._clock(), 1e-9)
        solution = clarabel.DefaultSolver(*cost, matrix, bounds, cones, settings).solve()
        verdict = _VERDICTS.get(str(solution.status), Verdict.UNDECIDED)
        if with_cost and verdict is Verdict.FEASIBLE:
            return verdict, form.inputs(np.array(solution.x))
        return verdict, None
