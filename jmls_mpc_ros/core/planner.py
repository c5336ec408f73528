"""The four policies, and recovery when a policy's problem is infeasible."""

import logging
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.command import Status
from jmls_mpc_ros.core.condensed import Condensed
from jmls_mpc_ros.core.problem import Clock, Plan, Query, Request, Solver, Verdict
from jmls_mpc_ros.core.search import Found, HorizonSearch
from jmls_mpc_ros.core.solvers.clarabel_solver import ClarabelSolver

Recovery = Literal["likeliest_mode", "all_modes"]
Policy = Literal["adaptive", "first_step", "full_step", "non_robust"]

_log = logging.getLogger("jmls_mpc_ros")
_REASONS = {Verdict.OUT_OF_TIME: "out of time", Verdict.UNDECIDED: "no solver gave a verdict"}


class Decision(NamedTuple):
    plan: Plan | None
    status: Status
    detail: str = ""


def make_solver(name: str, condensed: Condensed, clock: Clock) -> Solver:
    reference = ClarabelSolver(condensed, clock)
    if name == "clarabel":
        return reference
    try:
        from jmls_mpc_ros.core.solvers.fast_solver import FastSolver
    except ImportError:
        _log.warning("daqp is not installed, so the controller uses Clarabel, which is far slower")
        return reference
    return FastSolver(condensed, clock, reference)


class Planner:
    """`cap` is the largest consensus horizon that `adaptive` looks for."""

    def __init__(
        self,
        condensed: Condensed,
        solver: Solver,
        clock: Clock,
        policy: Policy,
        cap: int,
        recovery: Recovery,
    ) -> None:
        self._condensed, self.solver, self._recovery = condensed, solver, recovery
        self._horizon = horizon = condensed.problem.horizon
        bounds = {"adaptive": (1, cap), "first_step": (1, 1)}.get(policy, (horizon, horizon))
        self._search = HorizonSearch(solver, clock, *bounds)

    def prepare(self, parameters: Array, queries: Sequence[Query]) -> None:
        """Have the solver build ahead what these beliefs will need, the likeliest first."""

        def cases() -> Iterator[tuple[Request, int]]:
            search = self._search
            lower = sorted(
                {1, *range(search.lowest, search.highest)} - {search.highest}, reverse=True
            )
            for query in queries:
                yield (
                    Request(parameters, query),
                    search.highest if len(query.modes) > 1 else self._horizon,
                )
            for query in (query for query in queries if len(query.modes) > 1):
                for horizon in lower:
                    yield Request(parameters, query), horizon

        self.solver.prepare(cases())

    def decide(self, parameters: Array, query: Query, deadline: float) -> Decision:
        request = Request(parameters, query)
        plan, verdict = self._plan(request, deadline)
        if verdict is Verdict.INFEASIBLE:
            return self._recover(request, deadline)
        if plan is None:
            return Decision(None, Status.HELD, _REASONS[verdict])
        if verdict is Verdict.FEASIBLE:
            return Decision(plan, Status.OPTIMAL)
        status = Status.DEADLINE if plan.consensus_horizon > 1 else Status.FALLBACK
        return Decision(plan, status, _REASONS[verdict])

    def _plan(self, request: Request, deadline: float) -> Found:
        if self._condensed.breaks_fixed_row(request):
            return Found(None, Verdict.INFEASIBLE)
        if len(request.query.modes) > 1:
            return self._search.run(request, deadline)
        # One mode agrees with itself, so every horizon is the same problem.
        outcome = self._optimise_alone(request, deadline)
        if isinstance(outcome, Plan):
            return Found(outcome._replace(consensus_horizon=self._search.highest), Verdict.FEASIBLE)
        return Found(None, outcome)

    def _optimise_alone(self, request: Request, deadline: float) -> Plan | Verdict:
        if self.solver.warm:
            outcome = self.solver.optimise(request, self._horizon, deadline, hopeful=True)
            if isinstance(outcome, Plan):
                return outcome
            verdict = self.solver.probe(request, self._horizon, deadline)
            if verdict is not Verdict.FEASIBLE:
                return verdict
        return self.solver.optimise(request, self._horizon, deadline)

    def _recover(self, request: Request, deadline: float) -> Decision:
        modes, weights = request.query
        alone = Request(request.parameters, Query((modes[weights.index(1.0)],), (1.0,)))
        if len(modes) > 1 and self._recovery == "all_modes":
            # A violation counts the same in every mode, however unlikely.
            evenly = Request(request.parameters, Query(modes, (1.0,) * len(modes)), soft=True)
            outcome = self.solver.optimise(evenly, self._search.lowest, deadline)
            if isinstance(outcome, Plan):
                return Decision(
                    outcome, Status.RECOVERY, "minimising every mode's barrier violation"
                )
        if len(modes) > 1:
            plan, _ = self._plan(alone, deadline)
            if plan is not None:
                return Decision(plan, Status.RECOVERY, "planning for the likeliest mode alone")
        outcome = self.solver.optimise(alone._replace(soft=True), self._horizon, deadline)
        if isinstance(outcome, Plan):
            return Decision(outcome, Status.RECOVERY, "minimising the barrier violation")
        reason = _REASONS.get(outcome, _REASONS[Verdict.UNDECIDED])
        return Decision(
            None, Status.HELD, f"the problem is infeasible, and recovery ended: {reason}"
        )
