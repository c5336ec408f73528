"""DAQP on the dense problem: the path that needs no compiler."""

import math
import operator
from typing import Any

import daqp
import numpy as np
from numpy.typing import NDArray

from jmls_mpc_ros.arrays import Array, Mask
from jmls_mpc_ros.core import checks
from jmls_mpc_ros.core.feedback import Feedback, free_optimum, responses, riccati, softness
from jmls_mpc_ros.core.problem import Clock, Plan, Problem, Stages, Verdict
from jmls_mpc_ros.core.solvers.least_distance import LeastDistance, Whitened

# From DAQP's constants.h.
_INFINITY, _ACTIVE_AT_LOWER = 1e30, 3
_VERDICTS = {-1: Verdict.INFEASIBLE, -7: Verdict.OUT_OF_TIME}

_SETTINGS = {"primal_tol": 1e-9, "zero_tol": 1e-14, "iter_limit": 10_000}
_ROW_TOLERANCE = checks.PLAN_TOLERANCE / 100


class _Matrices:
    """For every mode, what depends on neither the state, the targets, the bounds nor the belief."""

    def __init__(self, problem: Problem) -> None:
        self._source, self._barriers = (
            (problem.dynamics, problem.cost, problem.box),
            problem.barriers,
        )
        stages = problem.stages(problem.every_mode)
        self.feedback = riccati(stages)
        K, W, _ = self.feedback
        self._with_cost = responses(stages, K, W)
        # A probe looks for the plan nearest the middle of the input box.
        half_range = (stages.input_max - stages.input_min) / 2
        units = np.broadcast_to(np.diag(np.where(half_range > 0, half_range, 1.0)), W.shape)
        self._in_box = responses(stages, np.zeros_like(K), units)
        self._ranges = np.tile(2.0 * (half_range > 0), problem.horizon)  # in those units
        self._take_barriers(stages)

    def follow(self, problem: Problem) -> "_Matrices":
        """Those of this problem. New barriers alone cost little."""
        if not all(map(operator.is_, (problem.dynamics, problem.cost, problem.box), self._source)):
            return _Matrices(problem)
        if problem.barriers is not self._barriers:
            self._barriers = problem.barriers
            self._take_barriers(problem.stages(problem.every_mode))
        return self

    def _take_barriers(self, stages: Stages) -> None:
        self.for_cost, self.for_probe = self._with_cost.rows(stages), self._in_box.rows(stages)
        self.softness = softness(stages, self.for_cost)
        self.immovable = np.abs(self.for_probe) @ self._ranges < checks.IMMOVABLE
        self.immovable[:, : len(self._ranges)] = False


class DaqpSolver:
    """DAQP gets the rows that mattered last, and then any that its solution breaks.

    That is exact: a subset's optimum that obeys every row is the whole problem's.
    """

    warm = True

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._multipliers: dict[bool, Array] = {}  # by mode and row, with and without the cost

    def prepare(self, problem: Problem) -> None:
        self._matrices = _Matrices(problem)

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
            self._matrices = matrices = self._matrices.follow(problem)
            form = _least_distance(problem, stages, matrices, shared, with_cost)
        except np.linalg.LinAlgError:
            return Verdict.UNDECIDED
        lower = _rows(np.broadcast_to(stages.input_min, shape), stages.lower)
        upper = _rows(np.broadcast_to(stages.input_max, shape), stages.upper)
        soft, skipped = with_cost and problem.soft, matrices.immovable[modes]
        misses = np.maximum(form.origin - upper, lower - form.origin)
        if not soft and (misses[skipped] > checks.PLAN_TOLERANCE).any():
            return Verdict.INFEASIBLE
        skipped[1:, :shared] = True  # a shared input is bounded once
        give = np.zeros(lower.shape)
        if soft:
            give = _rows(np.zeros(shape), matrices.softness * np.ones(stages.keep.shape))
            give /= np.sqrt(problem.query.weights)[:, None]

        remembered = self._multipliers.setdefault(with_cost, np.zeros(matrices.immovable.shape))
        multipliers = np.where(
            np.isfinite(np.where(remembered[modes] > 0, upper, lower)), remembered[modes], 0.0
        )
        held, values = (multipliers != 0) & ~skipped, form.origin
        while True:
            if held.any():
                outcome = self._solve_held(form, held, lower, upper, give, multipliers, deadline)
                if isinstance(outcome, Verdict):
                    remembered[modes] = 0.0
                    return outcome
                values = form.values(outcome)
            broken = (
                (np.maximum(values - upper, lower - values) > _ROW_TOLERANCE) & ~held & ~skipped
            )
            if not broken.any():
                remembered[modes] = multipliers * held
                return values[:, : shape[1] * shape[2]].reshape(shape)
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
        sides = (
            np.clip((side - form.origin)[held] * (stretch / lengths), -_INFINITY, _INFINITY)
            for side in (upper, lower)
        )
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


def _least_distance(
    problem: Problem, stages: Stages, matrices: _Matrices, shared: int, with_cost: bool
) -> LeastDistance:
    modes = list(problem.query.modes)
    if with_cost:
        inputs = free_optimum(stages, Feedback(*(part[modes] for part in matrices.feedback)))
        matrix, weights = matrices.for_cost[modes], np.array(problem.query.weights)
    else:
        inputs = np.broadcast_to((stages.input_min + stages.input_max) / 2, stages.trim.shape)
        matrix, weights = matrices.for_probe[modes], np.ones(len(modes))
    origin = _rows(inputs, checks.barrier_values(stages, checks.rollout(stages, inputs)))
    return LeastDistance(Whitened(origin, matrix), weights, shared)


def _rows(inputs: NDArray[Any], barriers: NDArray[Any]) -> NDArray[Any]:
    """Per mode, its inputs step by step, and then its barriers step by step."""
    return np.hstack([inputs.reshape(len(inputs), -1), barriers.reshape(len(inputs), -1)])
