"""The search for the largest feasible consensus horizon, under a deadline."""

import math
from typing import NamedTuple

from jmls_mpc_ros.core.problem import Clock, Plan, Request, Solver, Verdict

# The share of the time left that is kept for the h = 1 plan while there is no plan.
_RESERVE = 0.5


class Found(NamedTuple):
    plan: Plan | None
    verdict: Verdict  # FEASIBLE only when `plan` is the policy's own


class HorizonSearch:
    """Finds the largest feasible h in `lowest..highest`, and its optimal plan.

    h = 1 is the largest problem, so it is solved only when needed. A plan at any h is a valid
    h = 1 plan, and the first solve, at the last step's h, usually gives one. Until it has a
    plan, the search keeps half of its time for the largest h known to be feasible, or for h = 1.
    """

    def __init__(self, solver: Solver, clock: Clock, lowest: int, highest: int) -> None:
        self._solver, self._clock = solver, clock
        self.lowest, self.highest = lowest, highest
        self._start = highest

    def run(self, request: Request, deadline: float) -> Found:
        solver, start = self._solver, self._start
        cutoff = deadline
        if deadline < math.inf and self.highest > 1:
            cutoff -= _RESERVE * (deadline - self._clock())

        # Every h up to `feasible` is feasible, and none from `infeasible` up.
        plan, feasible, infeasible = None, self.lowest - 1, self.highest + 1
        if solver.warm and (start == self.highest or deadline < math.inf):
            outcome = solver.optimise(request, start, cutoff, hopeful=True)
            if isinstance(outcome, Plan):
                plan, feasible = outcome, start
        elif not solver.warm and self.lowest == self.highest and deadline == math.inf:
            feasible = self.highest  # nothing to search: the QP below gives the verdict

        stopped = None
        while infeasible - feasible > 1 and stopped is not Verdict.OUT_OF_TIME:
            horizon = self._next_probe(feasible, infeasible)
            verdict = solver.probe(request, horizon, cutoff if plan is None else deadline)
            if verdict is Verdict.FEASIBLE:
                feasible = horizon
            elif verdict is Verdict.INFEASIBLE:
                infeasible = horizon
            else:
                # With no verdict, the search goes on below, and no longer claims to have h*.
                stopped = verdict
                infeasible = horizon if verdict is Verdict.UNDECIDED else infeasible

        if feasible >= self.lowest:
            self._start = feasible if stopped is None else min(max(start, feasible), infeasible - 1)
        else:
            self._start = max(self.lowest, min(start, infeasible - 1))
            if stopped is None:
                return Found(None, Verdict.INFEASIBLE)
            feasible = 1
        return self._best_plan(request, plan, feasible, stopped, deadline)

    def _best_plan(
        self,
        request: Request,
        plan: Plan | None,
        horizon: int,
        stopped: Verdict | None,
        deadline: float,
    ) -> Found:
        """The plan at `horizon`, or the best below it that time and the solvers allow."""
        while plan is None or plan.consensus_horizon < horizon:
            outcome = self._solver.optimise(request, horizon, deadline)
            if isinstance(outcome, Plan):
                plan = outcome
            elif outcome is Verdict.OUT_OF_TIME:
                return Found(plan, outcome)
            elif horizon == 1 or (outcome is Verdict.INFEASIBLE and horizon == self.lowest):
                return Found(None, outcome)
            else:
                # On the edge of feasibility, a probe and the QP can differ by rounding.
                stopped = outcome if outcome is Verdict.UNDECIDED else stopped
                horizon -= 1
        if stopped is None or plan.consensus_horizon == self.highest:
            return Found(plan, Verdict.FEASIBLE)
        return Found(plan, stopped)

    def _next_probe(self, feasible: int, infeasible: int) -> int:
        """h* mostly stays or moves by one, so a warm solver looks there before it bisects."""
        if self._solver.warm:
            start = self._start
            for horizon in (start + 1, start, start - 1, self.highest, start + 2, start - 2):
                if feasible < horizon < infeasible:
                    return horizon
        return (feasible + infeasible) // 2
