"""The search for the largest feasible consensus horizon, under a deadline."""

import math
from typing import NamedTuple

from jmls_mpc_ros.core.problem import Clock, Plan, Problem, Solver, Verdict

# The share of the time left that is kept for the h = 1 plan while there is no plan.
_RESERVE = 0.5
# Far above h*, a probe is slow. So a search starts no higher than this, and climbs by doubling.
_FIRST_TRY = 8


class Found(NamedTuple):
    """The best plan that a search found, and why it ended."""

    plan: Plan | None
    verdict: Verdict  # FEASIBLE only when `plan` is the policy's own


class HorizonSearch:
    """Finds the largest feasible h in `lowest..highest`, and its optimal plan.

    h = 1 is the largest problem, so it is solved only when needed: a plan at any h is a valid
    h = 1 plan. Until it has a plan, the search keeps half of its time for the QP at the largest h
    known to be feasible, or at h = 1.
    """

    def __init__(self, solver: Solver, clock: Clock, lowest: int, highest: int) -> None:
        self._solver, self._clock = solver, clock
        self.lowest, self.highest = lowest, highest
        self._start = max(lowest, min(highest, _FIRST_TRY))
        self._has_run = False

    def set_highest(self, highest: int) -> None:
        self.highest, self._start = highest, min(self._start, highest)

    def run(self, problem: Problem, deadline: float) -> Found:
        solver = self._solver
        start = self._start
        hurried = deadline < math.inf
        cutoff = deadline
        if hurried and self.highest > 1:
            cutoff -= _RESERVE * (deadline - self._clock())

        # Every h up to `feasible` is feasible, and none from `infeasible` up.
        plan = None
        feasible = self.lowest - 1
        stopped = None
        ceiling = min(self.highest, solver.ceiling(problem, cutoff))
        infeasible = ceiling + 1
        if not solver.warm and self.lowest == self.highest and not hurried:
            feasible = self.highest  # nothing to search: the QP below gives the verdict
        while infeasible - feasible > 1 and stopped is not Verdict.OUT_OF_TIME:
            horizon, plan_at_once = self._next_try(feasible, infeasible, ceiling, hurried)
            attempt = solver.optimise if plan_at_once else solver.probe
            outcome = attempt(problem, horizon, cutoff if plan is None else deadline)
            if isinstance(outcome, Plan):
                plan, feasible = outcome, horizon
            elif outcome is Verdict.FEASIBLE:
                feasible = horizon
            elif outcome is Verdict.INFEASIBLE:
                infeasible = min(horizon, solver.ceiling(problem, deadline) + 1)
            else:
                # With no verdict, the search goes on below, and no longer claims to have h*.
                stopped = outcome
                infeasible = horizon if outcome is Verdict.UNDECIDED else infeasible

        self._has_run = True
        # On the edge of feasibility, a probe's rounding can pass what a certificate rules out.
        feasible = min(feasible, max(infeasible - 1, plan.consensus_horizon if plan else 0))
        if feasible >= self.lowest:
            self._start = feasible if stopped is None else max(min(start, infeasible - 1), feasible)
        else:
            self._start = max(self.lowest, min(start, infeasible - 1))
            if stopped is None:
                return Found(None, Verdict.INFEASIBLE)
            feasible = 1
        return self._best_plan(problem, plan, feasible, stopped, deadline)

    def _next_try(
        self, feasible: int, infeasible: int, ceiling: int, hurried: bool
    ) -> tuple[int, bool]:
        """An h between the two, and whether to solve its QP at once in place of a probe.

        A probe takes a fraction of a QP's time, and is much quicker to prove infeasibility.
        """
        start = self._start
        top = infeasible - 1
        middle = (feasible + infeasible) // 2
        if not self._solver.warm:
            return middle, False
        # h* mostly stays, or falls by one as a plan is played out.
        falling = self._has_run and top == start - 1 and not hurried
        likely = falling or top == start == self.highest
        if feasible < self.lowest and likely:
            return top, True
        # In a hurry, some h that is known to be feasible comes first.
        near = (start, start + 1) if hurried else (start + 1, start)
        for horizon in (*near, top if top in (start - 2, ceiling) else 0):
            if feasible < horizon < infeasible:
                return min(horizon, max(2 * feasible, start + 1, _FIRST_TRY)), False
        return middle, False

    def _best_plan(
        self,
        problem: Problem,
        plan: Plan | None,
        horizon: int,
        stopped: Verdict | None,
        deadline: float,
    ) -> Found:
        """The plan at `horizon`, or the best below it that time and the solvers allow."""
        while plan is None or plan.consensus_horizon < horizon:
            outcome = self._solver.optimise(problem, horizon, deadline)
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
