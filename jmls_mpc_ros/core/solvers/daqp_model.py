"""A DAQP model of min |v|^2 under two-sided rows, whose bounds change from solve to solve."""

import math
from functools import lru_cache

import daqp
import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.problem import Clock, Verdict

# From DAQP's constants.h.
INFINITY = 1e30
_INFEASIBLE, _TIME_LIMIT = -1, -7
_ACTIVE_AT_LOWER = 3

_SETTINGS = {"primal_tol": 1e-8, "zero_tol": 1e-14}
ITERATION_LIMIT = 10_000
# DAQP reads the clock every 32 iterations, so it is told to stop about half of that time early.
_SECONDS_UNWATCHED_PER_ENTRY = 4e-9


@lru_cache(maxsize=8)
def _identity(size: int) -> Array:
    return np.eye(size)


class DaqpModel:
    """Keeps DAQP's factorised active set between solves.

    Bounds beyond the rows of `matrix` come first, and bound the variables themselves.
    `multipliers` starts as a guess of the active set: above zero at an upper bound.
    """

    def __init__(self, matrix: Array, multipliers: Array, cost_bound: float = INFINITY) -> None:
        self._matrix = matrix
        self._settings = {**_SETTINGS, "fval_bound": cost_bound}
        self._model: daqp.Model | None = None
        self._limits = (0.0, ITERATION_LIMIT)
        self.multipliers, self._restarting = multipliers, True
        self.solution = np.zeros(matrix.shape[1])

    @property
    def memory(self) -> int:
        """Bytes, roughly: the rows here and in DAQP, the identity, and DAQP's factors."""
        rows, columns = self._matrix.shape
        return int(16 * columns * (rows + columns))

    def restart(self, multipliers: Array) -> None:
        """Drop the factorised active set, and start the next solve from this guess."""
        self.multipliers, self._restarting = multipliers, True

    def solve(
        self, lower: Array, upper: Array, clock: Clock, deadline: float, iterations: int
    ) -> Verdict:
        if self._model is not None and not self._restarting:
            flag = self._model.update(bupper=upper, blower=lower)
        elif clock() >= deadline:
            return Verdict.OUT_OF_TIME
        else:
            flag = self._start(lower, upper)
        if self._model is None or flag < 0:
            return Verdict.INFEASIBLE if flag == _INFEASIBLE else Verdict.UNDECIDED

        time_limit = 0.0  # DAQP's value for none
        if deadline < math.inf:
            time_limit = deadline - clock()
            if time_limit <= 0:
                return Verdict.OUT_OF_TIME
            time_limit = max(time_limit - _SECONDS_UNWATCHED_PER_ENTRY * self._matrix.size, 1e-9)
        if (time_limit, iterations) != self._limits:
            self._limits = (time_limit, iterations)
            self._model.settings = {"time_limit": time_limit, "iter_limit": iterations}

        solution, _, flag, info = self._model.solve()
        if flag > 0:
            self.solution, self.multipliers = solution, info["lam"]
            return Verdict.FEASIBLE
        if flag == _INFEASIBLE:
            return Verdict.INFEASIBLE
        return Verdict.OUT_OF_TIME if flag == _TIME_LIMIT else Verdict.UNDECIDED

    def _start(self, lower: Array, upper: Array) -> int:
        self._restarting = False
        sense = np.where(self.multipliers < 0, _ACTIVE_AT_LOWER, self.multipliers > 0).astype(
            np.intc
        )
        if self._model is not None:
            return int(self._model.update(bupper=upper, blower=lower, sense=sense))
        size = self._matrix.shape[1]
        model = daqp.Model()
        model.settings = self._settings
        flag = model.setup(_identity(size), np.zeros(size), self._matrix, upper, lower, sense)[0]
        self._model = model if flag >= 0 else None
        return int(flag)
