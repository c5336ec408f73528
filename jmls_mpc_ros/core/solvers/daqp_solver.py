"""DAQP on the dense problem: the path that needs no compiler."""

import math

import daqp
import numpy as np

from jmls_mpc_ros.arrays import Array, Mask
from jmls_mpc_ros.core import checks
from jmls_mpc_ros.core.problem import Clock, Plan, Problem, Solver, Stages, Verdict
from jmls_mpc_ros.core.solvers.least_distance import Condensed, LeastDistance

# From DAQP's constants.h.
_INFINITY = 1e30  # a bound that DAQP takes as open
_ACTIVE_AT_LOWER = 3  # a row's `sense`, to start with it held at its lower bound
_VERDICTS = {-1: Verdict.INFEASIBLE, -7: Verdict.OUT_OF_TIME}

_SETTINGS = {"primal_tol": 1e-9, "zero_tol": 1e-14, "iter_limit": 10_000}
_ROW_TOLERANCE = checks.PLAN_TOLERANCE / 100  # a row's units; well inside the plan's check


class DaqpSolver(Solver):
    """Solves the least-distance form with DAQP, on as few of its rows as it can.

    DAQP gets the rows that mattered last, and then any that its solution breaks. That is exact: a
    subset's optimum that obeys every row is the whole problem's.
    """

    warm = True

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._multipliers: dict[bool, Array] = {}  # by mode and row, with and without the cost

    def prepare(self, problem: Problem) -> None:
        self._condensed = Condensed(problem)
        self._multipliers.clear()

    def ceiling(self, problem: Problem, deadline: float) -> int:
        return problem.horizon

    def probe(self, problem: Problem, horizon: int, deadline: float) -> Verdict:
        outcome = self._solve(problem, problem.stages(), horizon, deadline, with_cost=False)
        return outcome if isinstance(outcome, Verdict) else Verdict.FEASIBLE

    def optimise(self, problem: Problem, horizon: int, deadline: float) -> Plan | Verdict:
        stages = problem.stages()
        outcome = self._solve(problem, stages, horizon, deadline, with_cost=True)
        if not isinstance(outcome, Verdict):
            return checks.checked_plan(problem, stages, horizon, outcome)
        # The cost can be badly conditioned, so its solve is never believed on infeasibility.
        return Verdict.UNDECIDED if outcome is Verdict.INFEASIBLE else outcome

    def _solve(
        self, problem: Problem, stages: Stages, horizon: int, deadline: float, with_cost: bool
    ) -> Array | Verdict:
        """The inputs, per planned mode and step."""
        if self._clock() >= deadline:
            return Verdict.OUT_OF_TIME
        modes, shape = list(problem.query.modes), stages.trim.shape
        shared = (horizon if len(modes) > 1 else 1) * shape[2]
        try:
            self._condensed = condensed = self._condensed.follow(problem)
            form, origin = condensed.form(problem.query, stages, shared, with_cost)
        except np.linalg.LinAlgError:
            return Verdict.UNDECIDED
        # From here on, the rows count from their origin.
        lower = _rows(np.full(shape, stages.input_min), stages.lower) - origin
        upper = _rows(np.full(shape, stages.input_max), stages.upper) - origin
        soft, skipped = with_cost and problem.soft, condensed.immovable[modes]
        if not soft and (np.maximum(-upper, lower)[skipped] > checks.PLAN_TOLERANCE).any():
            return Verdict.INFEASIBLE
        skipped[1:, :shared] = True  # a shared input is bounded once
        give = np.zeros(lower.shape)
        if soft:
            give = _rows(np.zeros(shape), np.full(stages.keep.shape, condensed.softness()))
            give /= np.sqrt(problem.query.weights)[:, None]

        remembered = self._multipliers.setdefault(with_cost, np.zeros(condensed.immovable.shape))
        multipliers = remembered[modes]
        multipliers[np.isinf(np.where(multipliers > 0, upper, lower))] = 0.0
        held, moves = (multipliers != 0) & ~skipped, np.zeros(lower.shape)
        while True:
            if held.any():
                outcome = self._solve_held(form, held, lower, upper, give, multipliers, deadline)
                if isinstance(outcome, Verdict):
                    # After a time-out, the next solve goes on from what this one had found.
                    remembered[modes] = multipliers * (outcome is Verdict.OUT_OF_TIME)
                    return outcome
                moves = form.moves(outcome)
            broken = (np.maximum(moves - upper, lower - moves) > _ROW_TOLERANCE) & ~(held | skipped)
            if not broken.any():
                remembered[modes] = multipliers * held
                return (origin + moves)[:, : shape[1] * shape[2]].reshape(shape)
            held |= broken

    def _solve_held(
        self,
        form: LeastDistance,
        held: Mask,
        lower: Array,
        upper: Array,
        give: Array,
        multipliers: Array,
        deadline: float,
    ) -> Array | Verdict:
        """v. `multipliers` is a guess of the active rows, and is replaced by the solution's."""
        rows = form.rows(*np.nonzero(held))
        used = np.flatnonzero(rows.any(axis=0))
        matrix = np.hstack([rows[:, used], np.diag(give[held])[:, give[held] > 0]])
        # DAQP takes a very short row for a zero one.
        lengths = np.maximum(np.linalg.norm(matrix, axis=1), 1e-100)
        stretch = lengths.max()  # of v, so that DAQP's tolerance holds for the longest row too
        sides = np.array([upper[held], lower[held]]) * (stretch / lengths)
        sides = np.minimum(np.maximum(sides, -_INFINITY), _INFINITY)
        sense = np.where(multipliers[held] < 0, _ACTIVE_AT_LOWER, multipliers[held] > 0)
        seconds = deadline - self._clock()
        if seconds <= 0:
            return Verdict.OUT_OF_TIME
        model, size = daqp.Model(), matrix.shape[1]
        model.settings = {**_SETTINGS, "time_limit": seconds if seconds < math.inf else 0.0}
        matrix = np.ascontiguousarray(matrix / lengths[:, None])
        flag = model.setup(np.eye(size), np.zeros(size), matrix, *sides, sense.astype(np.intc))[0]
        if flag >= 0:
            solution, _, flag, details = model.solve()
        if flag <= 0 or not np.isfinite(solution).all():
            return _VERDICTS.get(flag, Verdict.UNDECIDED)
        multipliers[held] = details["lam"]
        v = np.zeros(form.size)
        v[used] = solution[: len(used)] / stretch
        return v


def _rows(inputs: Array, barriers: Array) -> Array:
    """Per mode, its inputs step by step, and then its barriers step by step."""
    return np.concatenate([part.reshape(len(inputs), -1) for part in (inputs, barriers)], axis=1)
