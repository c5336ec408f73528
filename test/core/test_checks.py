import math
import time

import numpy as np
import pytest

from jmls_mpc_ros.core import checks
from jmls_mpc_ros.core.problem import Plan, Verdict
from jmls_mpc_ros.core.solvers.clarabel_solver import ClarabelSolver
from support.problems import RandomProblems, clarabel_input

PROBLEMS = [RandomProblems(seed, "time_varying").next()[1] for seed in range(40)]


def test_the_backstops_proofs_pass_and_nothing_proves_a_feasible_problem_infeasible():
    random, verdicts = np.random.default_rng(0), []
    for problem in PROBLEMS:
        stages, h = problem.stages(), problem.horizon
        verdicts.append(ClarabelSolver(time.perf_counter, "backstop").probe(problem, h, math.inf))
        feasible = clarabel_input(problem, h) is not None
        assert verdicts[-1] is (Verdict.FEASIBLE if feasible else Verdict.INFEASIBLE)
        for y in random.standard_normal((10 * feasible, *stages.keep.shape)):
            assert not checks.proves_infeasible(
                stages, h, np.where(stages.lower > -np.inf, y, abs(y))
            )
    assert verdicts.count(Verdict.INFEASIBLE) >= 5


@pytest.mark.parametrize("problem", PROBLEMS[:5])
def test_reach_is_how_far_the_inputs_move_a_row(problem):
    stages = problem.stages()
    rest = np.zeros(stages.trim.shape)
    total = np.zeros(stages.keep.shape)
    for step, entry in np.ndindex(rest.shape[1:]):
        moved = rest.copy()
        moved[:, step, entry] = (stages.input_max - stages.input_min)[entry]
        before, after = (
            checks.barrier_values(stages, checks.rollout(stages, u)) for u in (rest, moved)
        )
        total += abs(after - before)
    np.testing.assert_allclose(
        checks.reach(stages, stages.input_max - stages.input_min), total, atol=1e-9
    )


def test_a_plan_that_breaks_a_barrier_passes_only_as_a_soft_one():
    problem = next(problem for problem in PROBLEMS if clarabel_input(problem, 1) is None)
    stages = problem.stages()
    inputs = np.zeros(stages.trim.shape)
    assert checks.checked_plan(problem, stages, 1, inputs) is Verdict.UNDECIDED
    assert isinstance(checks.checked_plan(problem._replace(soft=True), stages, 1, inputs), Plan)
