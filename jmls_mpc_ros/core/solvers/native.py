"""The default solver: a dual active-set method in C. `c/solver.h` is the way in."""

import math
import operator
from types import ModuleType
from typing import Any

import numpy as np

from jmls_mpc_ros.arrays import floats
from jmls_mpc_ros.core.problem import Clock, Plan, Problem, Solver, Verdict
from jmls_mpc_ros.core.system import Dynamics

_VERDICTS = tuple(Verdict)
# A long solve pushes Python out of the caches, so it stops early enough for a slow return.
_RETURN_SHARE = 0.03  # of the time left
_RETURN_TIME = 1.5e-4  # s, at most


class NativeSolver(Solver):
    """Hands problems to the C solver, which takes all its memory in `prepare`, for those sizes."""

    warm = True

    def __init__(self, compiled: ModuleType, clock: Clock) -> None:
        self._compiled, self._clock = compiled, clock
        self.workspace: Any = None
        self._posed: tuple[object, ...] = ()

    def prepare(self, problem: Problem) -> None:
        n, m = problem.dynamics.B.shape[2:]
        barriers = problem.barriers.keep.shape[2]
        self.workspace = self._compiled.Workspace(
            len(problem.cost.Q), problem.horizon, n, m, barriers
        )
        self._plan_shape = (problem.horizon, m)
        self._posed = (None,) * len(problem)
        self._pose(problem)
        if _VERDICTS[self.workspace.prepare()] is Verdict.UNDECIDED:
            raise np.linalg.LinAlgError("the curvature of the cost is numerically singular")

    def ceiling(self, problem: Problem, deadline: float) -> int:
        return self.workspace.ceiling(self._seconds_for(problem, deadline))

    def probe(self, problem: Problem, horizon: int, deadline: float) -> Verdict:
        seconds = self._seconds_for(problem, deadline)
        if seconds <= 0:
            return Verdict.OUT_OF_TIME
        return _VERDICTS[self.workspace.probe(seconds, horizon)]

    def optimise(self, problem: Problem, horizon: int, deadline: float) -> Plan | Verdict:
        seconds = self._seconds_for(problem, deadline)
        if seconds <= 0:
            return Verdict.OUT_OF_TIME
        modes = problem.query.modes
        inputs = np.empty((len(modes), *self._plan_shape))
        failure = self.workspace.optimise(seconds, horizon, inputs)
        return _VERDICTS[failure] if failure else Plan(modes, horizon, inputs)

    def _seconds_for(self, problem: Problem, deadline: float) -> float:
        if problem is not self._posed:
            self._pose(problem)
        if deadline == math.inf:
            return deadline
        seconds = deadline - self._clock()
        return seconds - min(_RETURN_SHARE * seconds, _RETURN_TIME)

    def _pose(self, problem: Problem) -> None:
        """Hand over the parts that are new. C copies them as it needs them, under a deadline."""
        workspace = self.workspace
        _, dynamics, cost, box, barriers, bounds, targets, state, query, soft = problem
        # If a part is refused, nothing counts as handed over.
        last = self._posed
        self._posed = (None,) * len(problem)
        if dynamics is not last[1]:
            if isinstance(last[1], Dynamics) and all(map(operator.is_, dynamics[:2], last[1])):
                workspace.set_drift(floats(dynamics.c))  # which keeps the factorisation
            else:
                workspace.set_dynamics(*map(floats, dynamics))
        if cost is not last[2]:
            workspace.set_cost(*map(floats, cost))
        if box is not last[3]:
            workspace.set_box(*map(floats, box))
        if barriers is not last[4]:
            workspace.set_normals(*map(floats, barriers))
        if bounds is not last[5]:
            workspace.set_bounds(*map(floats, bounds))
        if targets is not last[6]:
            workspace.set_targets(*map(floats, targets))
        workspace.pose(state, *query, soft)
        self._posed = problem
