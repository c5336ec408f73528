"""Which solver a controller gets, and the backstop behind it."""

from typing import Literal, NamedTuple

from jmls_mpc_ros.core import compiled
from jmls_mpc_ros.core.dense_qp import installed_daqp
from jmls_mpc_ros.core.problem import Clock, Plan, Problem, Solver, Verdict
from jmls_mpc_ros.core.solvers.clarabel_solver import ClarabelSolver
from jmls_mpc_ros.core.solvers.native import NativeSolver

SolverName = Literal["native", "daqp", "clarabel"]


class Choice(NamedTuple):
    """The solver that will run, and what to tell the user of it."""

    name: SolverName
    text: str  # what is in use, and if that is not what was asked for, why and how to mend it
    as_asked: bool


def choose_solver(wanted: SolverName) -> Choice:
    """The one wanted, or the quickest that is installed."""
    name = wanted
    shortfalls = []
    if name == "native" and compiled.CORE is None:
        name = "daqp"
        shortfalls.append(compiled.ADVICE)
    has_daqp = installed_daqp() is not None
    if name == "daqp" and not has_daqp:
        name = "clarabel"
        shortfalls.append("daqp is not installed, and Clarabel is too slow to fly")
    if shortfalls:
        return Choice(name, f"{name}, as {'; '.join(shortfalls)}", False)
    text = f"{name}, as controller.solver asks; native is the quickest"
    if name == "native":
        text = f"native ({compiled.VARIANT})"
    if not has_daqp:
        text += (
            "; but daqp is not installed, so set points, steering and the guarantee are left to "
            "Clarabel, which is slower: pip install daqp"
        )
    return Choice(name, text, has_daqp)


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
