"""Which solver a controller gets, and the backstop behind it."""

from importlib.util import find_spec
from typing import Literal, NamedTuple

from jmls_mpc_ros.core import compiled
from jmls_mpc_ros.core.problem import Clock, Plan, Problem, Solver, Verdict
from jmls_mpc_ros.core.solvers.clarabel_solver import ClarabelSolver
from jmls_mpc_ros.core.solvers.native import NativeSolver

SolverName = Literal["native", "daqp", "clarabel"]


class Choice(NamedTuple):
    name: SolverName
    text: str  # what is in use, and if that is not what was asked for, why and how to mend it
    as_asked: bool


def choose_solver(wanted: SolverName) -> Choice:
    """The one wanted, or the quickest that is installed."""
    if wanted == "native" and compiled.CORE is not None:
        return Choice("native", f"native ({compiled.VARIANT})", True)
    reasons = [compiled.ADVICE] if wanted == "native" else []
    name: SolverName = "clarabel"
    if wanted != "clarabel" and find_spec("daqp") is not None:
        name = "daqp"
    elif wanted != "clarabel":
        reasons.append("daqp is not installed, and Clarabel is too slow to fly")
    if not reasons:
        return Choice(name, f"{name}, as controller.solver asks; native is the quickest", True)
    return Choice(name, f"{name}, as {'; '.join(reasons)}", False)


def make_solver(name: SolverName, clock: Clock) -> Solver:
    if name == "clarabel":
        return ClarabelSolver(clock)
    if name == "native":
        assert compiled.CORE is not None
        return Backstopped(NativeSolver(compiled.CORE, clock), clock)
    from jmls_mpc_ros.core.solvers.daqp_solver import DaqpSolver

    return Backstopped(DaqpSolver(clock), clock)


class Backstopped(Solver):
    """A quick solver, with Clarabel for whatever that leaves undecided."""

    warm = True

    def __init__(self, quick: Solver, clock: Clock) -> None:
        self.quick, self._backstop = quick, ClarabelSolver(clock, "backstop")

    def prepare(self, problem: Problem) -> None:
        self.quick.prepare(problem)

    def ceiling(self, problem: Problem, deadline: float) -> int:
        return self.quick.ceiling(problem, deadline)

    def probe(self, problem: Problem, horizon: int, deadline: float) -> Verdict:
        verdict = self.quick.probe(problem, horizon, deadline)
        if verdict is not Verdict.UNDECIDED:
            return verdict
        self.backstop_calls += 1
        return self._backstop.probe(problem, horizon, deadline)

    def optimise(self, problem: Problem, horizon: int, deadline: float) -> Plan | Verdict:
        outcome = self.quick.optimise(problem, horizon, deadline)
        if outcome is not Verdict.UNDECIDED:
            return outcome
        if not problem.soft:
            verdict = self.probe(problem, horizon, deadline)
            if verdict is not Verdict.FEASIBLE:
                return verdict
        self.backstop_calls += 1
        return self._backstop.optimise(problem, horizon, deadline)
