"""The plain method's search on OSQP and on PIQP. The barriers must not turn.

Each keeps a solver per horizon, set up ahead, at its default tolerances. Their answers are taken
at their word, unverified, and a probe that ends without a verdict counts as infeasible.
"""

from typing import Any

import numpy as np
from scipy import sparse

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.feedback import softness
from jmls_mpc_ros.core.problem import Plan, Problem, Solver, Stages, Verdict
from jmls_mpc_ros.core.solvers.sparse_form import SparseForm


class _Peer(Solver):
    """A `Solver` on the sparse form. A subclass sets up and calls its library."""

    warm = False  # the search is the plain bisection, whatever the solver keeps

    def __init__(self) -> None:
        self._kept: dict[tuple[object, ...], tuple[SparseForm, Any]] = {}
        self._weights: dict[int, tuple[float, ...]] = {}

    def prepare(self, problem: Problem) -> None:
        for horizon in range(1, problem.horizon + 1):
            for with_cost in (False, True):
                self._solver_for(problem, problem.stages(), horizon, with_cost)

    def ceiling(self, problem: Problem, deadline: float) -> int:
        return problem.horizon

    def probe(self, problem: Problem, horizon: int, deadline: float) -> Verdict:
        stages = problem.stages()
        form, solver = self._solver_for(problem, stages, horizon, with_cost=False)
        solution = self._solve(solver, form.bounds(stages), None, None)
        return Verdict.INFEASIBLE if solution is None else Verdict.FEASIBLE

    def optimise(self, problem: Problem, horizon: int, deadline: float) -> Plan | Verdict:
        stages = problem.stages()
        modes, weights = problem.query
        form, solver = self._solver_for(problem, stages, horizon, with_cost=True)
        hessian, gradient = form.cost(stages, weights)
        changed = self._weights.get(id(solver)) != weights
        self._weights[id(solver)] = weights
        solution = self._solve(solver, form.bounds(stages), hessian if changed else None, gradient)
        if solution is None:
            return Verdict.INFEASIBLE
        return Plan(modes, horizon, form.inputs(stages, solution))

    def _solver_for(
        self, problem: Problem, stages: Stages, horizon: int, with_cost: bool
    ) -> tuple[SparseForm, Any]:
        key = (problem.query.modes, horizon, with_cost, problem.soft)
        if key not in self._kept:
            give = softness(problem.stages(problem.every_mode)) if problem.soft else None
            form = SparseForm(stages, horizon, give)
            hessian, gradient = form.cost(stages, problem.query.weights)
            if not with_cost:
                hessian, gradient = sparse.csc_matrix(hessian.shape), np.zeros_like(gradient)
            self._kept[key] = (form, self._set_up(form, form.bounds(stages), hessian, gradient))
        return self._kept[key]

    def _set_up(
        self, form: SparseForm, bounds: tuple[Array, ...], hessian: Any, gradient: Array
    ) -> Any:
        raise NotImplementedError

    def _solve(
        self, solver: Any, bounds: tuple[Array, ...], hessian: Any, gradient: Array | None
    ) -> Array | None:
        raise NotImplementedError


class OsqpPeer(_Peer):
    """OSQP, which keeps its factorisation, and starts from its last solution."""

    def _set_up(
        self, form: SparseForm, bounds: tuple[Array, ...], hessian: Any, gradient: Array
    ) -> Any:
        import osqp

        solver = osqp.OSQP()
        rows = sparse.vstack([form.equalities, form.ranges], format="csc")
        solver.setup(P=hessian, q=gradient, A=rows, **self._sides(bounds), verbose=False)
        return solver

    def _solve(
        self, solver: Any, bounds: tuple[Array, ...], hessian: Any, gradient: Array | None
    ) -> Array | None:
        solver.update(q=gradient, **self._sides(bounds))
        if hessian is not None:
            solver.update(Px=hessian.data)
        result = solver.solve(raise_error=False)
        # A QP that ran out of iterations still has an iterate to apply.
        usable = result.info.status.startswith(
            "solved" if gradient is None else ("solved", "maximum")
        )
        return np.array(result.x) if usable else None

    @staticmethod
    def _sides(bounds: tuple[Array, ...]) -> dict[str, Array]:
        equal_to, lower, upper = bounds
        return {"l": np.append(equal_to, lower), "u": np.append(equal_to, upper)}


class PiqpPeer(_Peer):
    """PIQP, which keeps its symbolic factorisation, and has no warm start."""

    def _set_up(
        self, form: SparseForm, bounds: tuple[Array, ...], hessian: Any, gradient: Array
    ) -> Any:
        import piqp

        solver = piqp.SparseSolver()
        equal_to, lower, upper = bounds
        solver.setup(hessian, gradient, form.equalities, equal_to, form.ranges, lower, upper)
        return solver

    def _solve(
        self, solver: Any, bounds: tuple[Array, ...], hessian: Any, gradient: Array | None
    ) -> Array | None:
        equal_to, lower, upper = bounds
        solver.update(P=hessian, c=gradient, b=equal_to, h_l=lower, h_u=upper)
        return np.array(solver.result.x) if solver.solve().name == "PIQP_SOLVED" else None
