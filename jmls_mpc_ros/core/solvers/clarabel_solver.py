"""The paper's solver: the reference path, and the backstop of the others."""

import math
import operator
from typing import Any, Literal, NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from jmls_mpc_ros.arrays import Array, Mask
from jmls_mpc_ros.core.checks import checked_plan, proves_infeasible
from jmls_mpc_ros.core.feedback import riccati, softness
from jmls_mpc_ros.core.problem import Clock, Plan, Problem, Solver, Stages, Verdict
from jmls_mpc_ros.core.solvers.sparse_form import SparseForm

# `plain` is the paper's method exactly: default tolerances, and no second try. A `backstop` takes
# the hard cases, so even its proofs of infeasibility are checked.
Role = Literal["plain", "precise", "backstop"]

# Clarabel's default gap leaves inputs with a small weight loose by more than 1e-2.
_PRECISE_GAP = 1e-13
# A large violation costs so much that Clarabel stalls, unless the cost is scaled down to this.
_MODEST_COST = 100.0
# Of the way to the boundary. Its usual 0.99 can cycle until the iterations run out.
_SHORT_STEP = 0.9
# Assembly and set-up cannot be interrupted, so they are not begun with less time than they take.
_SETUP_PER_ROW = 4e-5  # s for each input bound and barrier row
_LEAST_SETUP = 0.01  # s, however small the problem

_VERDICTS = {
    "Solved": Verdict.FEASIBLE,
    "AlmostSolved": Verdict.FEASIBLE,
    "PrimalInfeasible": Verdict.INFEASIBLE,
    "AlmostPrimalInfeasible": Verdict.INFEASIBLE,
    "MaxTime": Verdict.OUT_OF_TIME,
}


class _ConicForm(NamedTuple):
    """A sparse form's constraints as Clarabel takes them: matrix z + s = b, with s in a cone."""

    form: SparseForm
    matrix: sparse.csc_matrix
    closed: Mask  # which of [upper; lower] are finite


class ClarabelSolver(Solver):
    """Feasibility LPs and QPs on the sparse form, each from cold."""

    warm = False

    def __init__(self, clock: Clock, role: Role = "precise") -> None:
        self._clock, self._role = clock, role
        self._forms: dict[tuple[object, ...], _ConicForm] = {}
        self._source: tuple[object, ...] = (None,) * 3

    def prepare(self, problem: Problem) -> None:
        stages = problem.stages()
        riccati(stages)
        for horizon in range(1, problem.horizon + 1):
            self._form(problem, stages, horizon)

    def ceiling(self, problem: Problem, deadline: float) -> int:
        return problem.horizon

    def probe(self, problem: Problem, horizon: int, deadline: float) -> Verdict:
        outcome = self._solve(problem, horizon, deadline, with_cost=False)
        if outcome is Verdict.UNDECIDED and self._role != "plain":
            # Near the edge of feasibility the LP can stall where the QP does not.
            outcome = self._solve(problem, horizon, deadline, with_cost=True)
        return outcome if isinstance(outcome, Verdict) else Verdict.FEASIBLE

    def optimise(self, problem: Problem, horizon: int, deadline: float) -> Plan | Verdict:
        outcome = self._solve(problem, horizon, deadline, with_cost=True)
        if isinstance(outcome, Verdict):
            return outcome
        return checked_plan(problem, problem.stages(), horizon, outcome)

    def _form(self, problem: Problem, stages: Stages, horizon: int) -> _ConicForm:
        source = (problem.dynamics, problem.cost, problem.barriers)
        changed = not all(map(operator.is_, source, self._source))
        if changed or len(self._forms) > 2 * problem.horizon + 8:
            self._forms = {}
            self._source = source
        open_sides = np.isinf(stages.lower).tobytes() + np.isinf(stages.upper).tobytes()
        key = (problem.query.modes, horizon, problem.soft, open_sides)
        if key not in self._forms:
            give = softness(problem.stages(problem.every_mode)) if problem.soft else None
            form = SparseForm(stages, horizon, give)
            _, lower, upper = form.bounds(stages)
            closed = np.isfinite(np.concatenate([upper, lower]))
            inequalities = sparse.vstack([form.ranges, -form.ranges], format="csr")[closed]
            matrix = sparse.vstack([form.equalities, inequalities], "csc")
            self._forms[key] = _ConicForm(form, matrix, closed)
        return self._forms[key]

    def _solve(
        self, problem: Problem, horizon: int, deadline: float, with_cost: bool
    ) -> Array | Verdict:
        """The inputs, per planned mode and step."""
        per_step = len(problem.cost.R) + problem.barriers.keep.shape[2]
        rows = len(problem.query.modes) * problem.horizon * per_step
        if deadline - self._clock() < max(_SETUP_PER_ROW * rows, _LEAST_SETUP):
            return Verdict.OUT_OF_TIME
        stages = problem.stages() if self._role == "plain" else problem.stages().centred()
        form, matrix, closed = self._form(problem, stages, horizon)
        equal_to, lower, upper = form.bounds(stages)
        size = matrix.shape[1]
        cost = (
            form.cost(stages, problem.query.weights)
            if with_cost
            else (sparse.csc_matrix((size, size)), np.zeros(size))
        )
        bounds = np.concatenate([equal_to, np.concatenate([upper, -lower])[closed]])
        cones = [clarabel.ZeroConeT(len(equal_to)), clarabel.NonnegativeConeT(int(closed.sum()))]

        def solve(scale: float, short_steps: bool = False) -> Any:
            settings = self._settings(with_cost, problem.soft, deadline)
            if short_steps:
                settings.max_step_fraction = _SHORT_STEP
            scaled = cost if scale == 1 else (scale * cost[0], scale * cost[1])
            return clarabel.DefaultSolver(*scaled, matrix, bounds, cones, settings).solve()

        solution = solve(1.0)
        stalled = problem.soft and str(solution.status) not in _VERDICTS and self._role != "plain"
        if stalled and _MODEST_COST < solution.obj_val < math.inf:
            solution = solve(_MODEST_COST / solution.obj_val)
        elif str(solution.status) == "MaxIterations" and self._role != "plain":
            solution = solve(1.0, short_steps=True)
        verdict = _VERDICTS.get(str(solution.status), Verdict.UNDECIDED)
        if verdict is Verdict.FEASIBLE:
            return form.inputs(stages, np.array(solution.x))
        if verdict is Verdict.INFEASIBLE and self._role == "backstop":
            sides = np.zeros(len(closed))
            sides[closed] = solution.z[len(equal_to) :]
            y = form.barrier_part(stages, sides[: len(upper)] - sides[len(upper) :])
            return verdict if proves_infeasible(stages, horizon, y) else Verdict.UNDECIDED
        return verdict

    def _settings(self, with_cost: bool, soft: bool, deadline: float) -> Any:
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.max_threads = 1
        if with_cost and self._role != "plain":
            settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = 1e-7
            settings.tol_gap_abs = settings.tol_gap_rel = _PRECISE_GAP
        if soft and self._role != "plain":
            # It has a solution, whose large multipliers can pass for a proof that it has none.
            settings.tol_infeas_abs = settings.tol_infeas_rel = 0.0
            settings.reduced_tol_infeas_abs = settings.reduced_tol_infeas_rel = 0.0
        if deadline < math.inf:
            settings.time_limit = max(deadline - self._clock(), 1e-9)
        return settings
