"""The problem with its states eliminated, as: minimise |v|^2 under dense rows.

The variables are v = [shared inputs; the first mode's later ones; the second's; ...]. The native
solver works in the same coordinates, and forms no matrix.
"""

import operator

import numpy as np

from jmls_mpc_ros.arrays import Array, Indices, apply, transposed
from jmls_mpc_ros.core.checks import IMMOVABLE
from jmls_mpc_ros.core.feedback import responses, riccati, softness
from jmls_mpc_ros.core.problem import Problem, Query, Stages


class LeastDistance:
    """Joins the planned modes' variables w into one v, in which the cost is |v|^2.

    Per mode, `matrix` takes w to its rows (inputs, then barriers), at a cost of weight |w|^2.
    The modes meet only in the shared inputs, so only their Hessian is left to factorise.
    """

    def __init__(self, matrix: Array, weights: Array, shared: int) -> None:
        self._shared, self._own = shared, matrix.shape[2] - shared
        self.size = shared + len(weights) * self._own
        self._own_rows = matrix[:, :, shared:] / np.sqrt(weights)[:, None, None]

        # Shared inputs s cost sum_i weight_i |whiten_i (s - best_i)|^2.
        whiten: Array = np.asarray(np.linalg.inv(matrix[:, :shared, :shared]), np.float64)
        hessians = weights[:, None, None] * transposed(whiten) @ whiten
        basis = np.linalg.inv(np.linalg.cholesky(hessians.sum(axis=0))).T
        self._pulls = basis @ basis.T @ hessians
        self._by_input = matrix[:, :, :shared] @ whiten
        self._shared_rows = self._by_input @ basis

    def origin(self, best: Array) -> Array:
        """Every mode's rows at v = 0, from those at its own w = 0."""
        apart = best[:, : self._shared] - best[0, : self._shared]
        return best + apply(self._by_input, apply(self._pulls, apart).sum(axis=0) - apart)

    def moves(self, v: Array) -> Array:
        """How far v moves every mode's rows."""
        own = v[self._shared :].reshape(len(self._own_rows), self._own)
        return self._shared_rows @ v[: self._shared] + apply(self._own_rows, own)

    def rows(self, modes: Indices, numbers: Indices) -> Array:
        """The derivative of these rows by v."""
        own = np.zeros((len(modes), len(self._own_rows), self._own))
        own[np.arange(len(modes)), modes] = self._own_rows[modes, numbers]
        return np.hstack([self._shared_rows[modes, numbers], own.reshape(len(modes), -1)])


class Condensed:
    """For every mode, the matrices that depend on no state, target, bound or belief."""

    def __init__(self, problem: Problem) -> None:
        self._source = (problem.dynamics, problem.cost, problem.box)
        stages = problem.stages(problem.every_mode)
        K, W = riccati(stages)
        self._size, self._with_cost = stages.trim[0].size, responses(stages, K, W)
        self._optimum = self._with_cost.optimum(stages)
        # A probe looks for the plan nearest the middle of the input box.
        half_range = (stages.input_max - stages.input_min) / 2
        units = np.broadcast_to(np.diag(np.where(half_range > 0, half_range, 1.0)), W.shape)
        self._in_box = responses(stages, np.zeros_like(K), units, stages.input_min + half_range)
        self._ranges = np.tile(2.0 * (half_range > 0), problem.horizon)  # in those units
        self._take_barriers(problem)

    def follow(self, problem: Problem) -> "Condensed":
        """Those of this problem. New barriers alone cost little."""
        if not all(map(operator.is_, (problem.dynamics, problem.cost, problem.box), self._source)):
            return Condensed(problem)
        if problem.barriers is not self._problem.barriers:
            self._take_barriers(problem)
        return self

    def softness(self) -> Array:
        return softness(self._problem.stages(self._problem.every_mode), self._rows[True])

    def form(
        self, query: Query, stages: Stages, shared: int, with_cost: bool
    ) -> tuple[LeastDistance, Array]:
        """Over the planned modes, with the rows' values at v = 0."""
        modes, size = list(query.modes), self._size
        key = (query if with_cost else query.modes, shared)
        if self._forms.get(with_cost, (None,))[0] != key:
            rows, weights = self._rows[with_cost][modes], np.array(query.weights) ** with_cost
            form = LeastDistance(rows[:, :, :size], weights, shared)
            self._forms[with_cost] = (key, form, rows, self._optimum[modes])
        _, form, rows, optimum = self._forms[with_cost]

        start = np.tile([*stages.state.tolist(), 1.0], (len(modes), 1))
        w = np.zeros((len(modes), size))
        if with_cost:
            goals = [part.reshape(len(modes), -1) for part in (stages.target, stages.trim)]
            w = apply(optimum, np.concatenate([*goals, start], axis=1))
        return form, form.origin(apply(rows, np.concatenate([w, start], axis=1)))

    def _take_barriers(self, problem: Problem) -> None:
        self._problem = problem
        stages = problem.stages(problem.every_mode)
        self._rows = {True: self._with_cost.rows(stages), False: self._in_box.rows(stages)}
        self._forms: dict[bool, tuple[object, LeastDistance, Array, Array]] = {}  # the last of each
        self.immovable = np.abs(self._rows[False][:, :, : self._size]) @ self._ranges < IMMOVABLE
        self.immovable[:, : self._size] = False
