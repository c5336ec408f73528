"""The optimal plan at one consensus horizon and one belief, on a warm DAQP model."""

import numpy as np

from jmls_mpc_ros.arrays import Array, Mask
from jmls_mpc_ros.core.condensed import Condensed
from jmls_mpc_ros.core.problem import Barriers, Clock, Plan, Query, Verdict
from jmls_mpc_ros.core.solvers.daqp_model import INFINITY, DaqpModel
from jmls_mpc_ros.core.solvers.least_distance import LeastDistance

# An iteration costs rows x variables. Holding every row beats adding them while that product is
# small. It also does once these shares of the rows are active or wanted, up to a moderate size.
_SMALL_PROBLEM, _MODERATE_PROBLEM = 70_000, 2_500_000
_MANY_ACTIVE, _MANY_WANTED = 0.18, 0.35
# Rows that no longer matter are let go when there are this many held per active one.
_HELD_PER_ACTIVE = 8
# DAQP takes a much shorter row than this for a zero row.
_SHORTEST_ROW = 1e-5


class Workspace:
    """Solves for new parameters from the last active set, and verifies every plan.

    A large problem gives DAQP only the rows that have mattered, and adds any that a solution
    breaks. That is exact: a subset's optimum that obeys every row is the whole problem's.
    """

    def __init__(
        self, condensed: Condensed, query: Query, horizon: int, soft: bool, guess: Array
    ) -> None:
        self._condensed, self.horizon, self._soft = condensed, horizon, soft
        self._values = np.empty((len(query.modes), condensed.row_count, 1))
        self.rebuild(query, guess)

    def rebuild(self, query: Query, guess: Array) -> None:
        """Follow new weights or new barrier normals, from a guess like `active_set`."""
        condensed = self._condensed
        self.query, self.frame_count = query, condensed.frame_count
        self._form = form = LeastDistance(condensed, query, self.horizon)
        self._input_map = form.affine[:, : condensed.plan_size]
        everyone = len(query.modes) == condensed.problem.mode_count
        direct = condensed.direct if everyone else condensed.direct[list(query.modes)]
        self._barrier_map = direct[:, condensed.plan_size :]
        self._arguments = form.arguments()[:, :, None]
        self._point = np.zeros(condensed.parameter_size + form.size)  # [p; v]
        self._softness = condensed.softness() if self._soft else None
        self._needed_rows = np.flatnonzero(form.needed)
        self._entries = len(self._needed_rows) * form.size
        self._holds_all = False
        self.start_from(guess)

    @property
    def memory(self) -> int:
        return int(self._form.affine.nbytes + self._model.memory)

    def active_set(self) -> Array:
        """Per planned mode and row, the multiplier of the last plan: above zero at `upper`."""
        multipliers = np.zeros(self._values.shape[:2])
        multipliers.ravel()[self._held] = self._model.multipliers
        return multipliers

    def start_from(self, guess: Array) -> None:
        self._hold(self._form.needed & (guess.ravel() != 0), guess)

    def solve(
        self, parameters: Array, clock: Clock, deadline: float, iterations: int
    ) -> Plan | Verdict:
        self._point[: len(parameters)] = parameters
        if self._entries > _SMALL_PROBLEM:
            active = np.count_nonzero(self._model.multipliers)
            if len(self._held) > _HELD_PER_ACTIVE * (active + 5):
                self.start_from(self.active_set())
        while True:
            if len(self._held):
                verdict = self._solve_held_rows(parameters, clock, deadline, iterations)
                if verdict is not Verdict.FEASIBLE:
                    return verdict
            satisfied = self._check()
            if satisfied.all():
                return self._plan()
            wanted = ~satisfied.ravel() & self._form.needed
            wanted[self._held] = False
            if not wanted.any():
                inputs_hold = self._soft and satisfied[:, : self._condensed.plan_size].all()
                return self._plan() if inputs_hold else Verdict.UNDECIDED
            if clock() >= deadline:
                return Verdict.OUT_OF_TIME
            wanted[self._held] = True
            self._hold(wanted, self.active_set())

    def _hold(self, wanted: Mask, guess: Array) -> None:
        """Give DAQP these rows or all of them, and the variables that they touch."""
        rows = np.flatnonzero(wanted)
        count = len(self._needed_rows)
        crowded = np.count_nonzero(guess) > _MANY_ACTIVE * count or len(rows) > _MANY_WANTED * count
        if self._entries <= (_MODERATE_PROBLEM if crowded else _SMALL_PROBLEM):
            rows = self._needed_rows
            if self._holds_all:
                self._model.restart(guess.ravel()[rows])
                return
        self._holds_all = rows is self._needed_rows
        self._offsets, matrix = self._form.rows(rows)
        self._held, self._kinds = rows, rows % self._condensed.row_count
        used = np.flatnonzero(matrix.any(axis=0))
        self._columns = used + self._condensed.parameter_size
        self._point[self._condensed.parameter_size :] = 0.0
        if len(used) < matrix.shape[1]:
            matrix = matrix.take(used, axis=1)
        if self._softness is not None:
            softness = self._softness[self._kinds]
            matrix = np.hstack([matrix, np.diag(softness)[:, softness > 0]])
        shortest = np.einsum("ij,ij->i", matrix, matrix).min(initial=1.0) ** 0.5
        self._scale = max(1.0, _SHORTEST_ROW / max(shortest, 1e-12))
        if self._scale > 1.0:
            matrix *= self._scale
        self._model: DaqpModel = DaqpModel(matrix, guess.ravel()[rows])
        self._barriers: Barriers | None = None

    def _solve_held_rows(
        self, parameters: Array, clock: Clock, deadline: float, iterations: int
    ) -> Verdict:
        condensed = self._condensed
        if self._barriers is not condensed.barriers:
            self._barriers = condensed.barriers
            self._lower = np.maximum(condensed.lower[self._kinds], -INFINITY)
            self._upper = np.minimum(condensed.upper[self._kinds], INFINITY)
        offsets = self._offsets @ parameters
        verdict = self._model.solve(
            self._lower - offsets, self._upper - offsets, clock, deadline, iterations
        )
        if verdict is Verdict.FEASIBLE:
            self._point[self._columns] = self._scale * self._model.solution[: len(self._columns)]
        return verdict

    def _check(self) -> Mask:
        """Turn the solution into inputs, simulate those, and say which rows they obey."""
        condensed, shared = self._condensed, self._form.shared
        plan_size = condensed.plan_size
        arguments = self._point[self._arguments]
        inputs = self._values[:, :plan_size]
        np.matmul(self._input_map, arguments, out=inputs)
        inputs[1:, :shared] = inputs[0, :shared]
        arguments[:, condensed.parameter_size :] = inputs
        np.matmul(self._barrier_map, arguments, out=self._values[:, plan_size:])
        satisfied = condensed.satisfied(self._values[:, :, 0])
        satisfied[:, :plan_size] |= self._form.idle
        return satisfied

    def _plan(self) -> Plan:
        problem, modes = self._condensed.problem, self.query.modes
        inputs = self._values[:, : self._condensed.plan_size].reshape(
            len(modes), problem.horizon, -1
        )
        clipped = np.minimum(np.maximum(inputs, problem.input_min), problem.input_max)
        return Plan(modes, self.horizon, clipped)
