"""The four policies, and recovery when a policy's problem is infeasible."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from jmls_mpc_ros.core.command import Status
from jmls_mpc_ros.core.problem import Clock, Plan, Problem, Query, Solver, Verdict
from jmls_mpc_ros.core.search import Found, HorizonSearch

Recovery = Literal["likeliest_mode", "all_modes"]
Policy = Literal["adaptive", "first_step", "full_step", "non_robust"]
Eased = Callable[[], Problem]

_REASONS = {Verdict.OUT_OF_TIME: "out of time", Verdict.UNDECIDED: "no solver gave a verdict"}


class Decision(NamedTuple):
    """A step's plan, if it has one, and the status to report."""

    plan: Plan | None
    status: Status
    detail: str = ""


class Planner:
    """Applies a policy: it chooses the consensus horizon h, and recovers if there is no plan.

    `cap` is the largest h that `adaptive` looks for.
    """

    def __init__(
        self,
        solver: Solver,
        clock: Clock,
        policy: Policy,
        horizon: int,
        cap: int,
        recovery: Recovery,
    ) -> None:
        self.solver = solver
        self._recovery = recovery
        self._adapts = policy == "adaptive"
        bounds = {"adaptive": (1, cap), "first_step": (1, 1)}.get(policy, (horizon, horizon))
        self._search = HorizonSearch(solver, clock, *bounds)

    def set_cap(self, cap: int) -> None:
        if self._adapts and cap != self._search.highest:
            self._search.set_highest(cap)

    def decide(
        self, problem: Problem, deadline: float, recovers: bool = True, eased: Eased | None = None
    ) -> Decision:
        """`eased` gives the problem with less strict barriers, for the last of the recovery."""
        plan, verdict = self._plan(problem, deadline)
        if verdict is Verdict.FEASIBLE:
            return Decision(plan, Status.OPTIMAL)
        if verdict is Verdict.INFEASIBLE:
            if recovers:
                return self._recover(problem, deadline, eased)
            return Decision(None, Status.RECOVERY)
        if plan is None:
            return Decision(None, Status.HELD, _REASONS[verdict])
        status = Status.DEADLINE if plan.consensus_horizon > 1 else Status.FALLBACK
        return Decision(plan, status, _REASONS[verdict])

    def _plan(self, problem: Problem, deadline: float) -> Found:
        if len(problem.query.modes) > 1:
            return self._search.run(problem, deadline)
        # One mode agrees with itself, so every horizon is the same problem.
        outcome = self.solver.optimise(problem, self._search.highest, deadline)
        return (
            Found(outcome, Verdict.FEASIBLE) if isinstance(outcome, Plan) else Found(None, outcome)
        )

    def _recover(self, problem: Problem, deadline: float, eased: Eased | None) -> Decision:
        modes = problem.query.modes
        alone = problem._replace(query=Query((problem.query.likeliest,), (1.0,)))
        if len(modes) > 1 and self._recovery == "all_modes":
            # A violation counts the same in every mode, however unlikely.
            evenly = problem._replace(query=Query(modes, (1.0,) * len(modes)), soft=True)
            outcome = self.solver.optimise(evenly, self._search.lowest, deadline)
            if isinstance(outcome, Plan):
                return Decision(
                    outcome, Status.RECOVERY, "minimising every mode's barrier violation"
                )
        if len(modes) > 1 and self.solver.ceiling(alone, deadline):
            plan, _ = self._plan(alone, deadline)
            if plan is not None:
                return Decision(plan, Status.RECOVERY, "planning for the likeliest mode alone")
        if eased is not None:
            alone = eased()._replace(query=alone.query)
            if isinstance(outcome := self.solver.optimise(alone, problem.horizon, deadline), Plan):
                return Decision(
                    outcome, Status.RECOVERY, "easing the barriers' rate and the limits"
                )
        outcome = self.solver.optimise(alone._replace(soft=True), problem.horizon, deadline)
        if isinstance(outcome, Plan):
            return Decision(outcome, Status.RECOVERY, "minimising the barrier violation")
        reason = _REASONS.get(outcome, _REASONS[Verdict.UNDECIDED])
        return Decision(
            None, Status.HELD, f"the problem is infeasible, and recovery ended: {reason}"
        )
