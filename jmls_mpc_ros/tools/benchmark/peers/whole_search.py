"""The plain method's search on OSQP and on PIQP. Only the benchmark uses these.

Each keeps a solver per horizon, set up ahead, at its default tolerances. Their answers are taken
at their word, unverified, and a probe that ends without a verdict counts as infeasible.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import sparse

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.condensed import Condensed
from jmls_mpc_ros.core.problem import Plan, Request, Verdict
from jmls_mpc_ros.core.solvers.sparse_form import SparseForm


class _Peer:
    warm = False  # the search is the plain bisection, whatever the solver keeps

    def __init__(self, condensed: Condensed) -> None:
        self._condensed = condensed
        self._kept: dict[tuple[object, ...], tuple[SparseForm, Any]] = {}
        self._weights: dict[int, tuple[float, ...]] = {}

    def prepare(self, cases: Iterable[tuple[Request, int]]) -> None:
        for request, horizon in cases:
            for with_cost in (False, True):
                self._solver_for(request, horizon, with_cost)

    def probe(self, request: Request, horizon: int, deadline: float) -> Verdict:
        form, solver = self._solver_for(request, horizon, with_cost=False)
        solution = self._solve(solver, form.bounds(request, self._condensed.barriers), None, None)
        return Verdict.INFEASIBLE if solution is None else Verdict.FEASIBLE

    def optimise(
        self, request: Request, horizon: int, deadline: float, hopeful: bool = False
    ) -> Plan | Verdict:
        form, solver = self._solver_for(request, horizon, with_cost=True)
        hessian, gradient = form.cost(request)
        changed = self._weights.get(id(solver)) != request.query.weights
        self._weights[id(solver)] = request.query.weights
        bounds = form.bounds(request, self._condensed.barriers)
        solution = self._solve(solver, bounds, hessian if changed else None, gradient)
        if solution is None:
            return Verdict.INFEASIBLE
        shape = (len(request.query.modes), self._condensed.problem.horizon, -1)
        return Plan(request.query.modes, horizon, form.inputs(solution).reshape(shape))

    def _solver_for(
        self, request: Request, horizon: int, with_cost: bool
    ) -> tuple[SparseForm, Any]:
        condensed, modes = self._condensed, request.query.modes
        key = (modes, horizon, with_cost, request.soft)
        if key not in self._kept:
            softness = condensed.softness()[condensed.plan_size :] if request.soft else None
            form = SparseForm(
                condensed.problem, condensed.barriers.normals, modes, horizon, softness
            )
            hessian, gradient = form.cost(request)
            if not with_cost:
                hessian, gradient = sparse.csc_matrix(hessian.shape), np.zeros_like(gradient)
            bounds = form.bounds(request, condensed.barriers)
            self._kept[key] = (form, self._set_up(form, bounds, hessian, gradient))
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
    """Keeps its factorisation, and starts from its last solution."""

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
    """Keeps its symbolic factorisation. As an interior-point method, it has no warm start."""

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
