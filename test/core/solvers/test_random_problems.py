"""Every solver against Clarabel, on problems whose every part may change from step to step.

The native solver runs with no backstop here, so a problem that it leaves undecided fails.
"""

import math
import time
from collections import Counter

import numpy as np
import pytest

from jmls_mpc_ros.core import checks
from jmls_mpc_ros.core.feedback import softness
from jmls_mpc_ros.core.problem import Verdict
from jmls_mpc_ros.core.search import HorizonSearch
from jmls_mpc_ros.core.solvers.choice import make_solver
from support.problems import KINDS, RandomProblems, clarabel_input

STEPS = 5


def compare_with_clarabel(name, kind, seeds, size=1):
    """Counts the problems with no plan, with some consensus, and with all."""
    found = Counter()
    for seed in seeds:
        problems, solver = RandomProblems(seed, kind, size), make_solver(name, time.perf_counter)
        solver = solver.quick if name == "native" else solver
        search = HorizonSearch(solver, time.perf_counter, 1, problems.H)
        for step in range(STEPS):
            reference, problem = problems.next()
            if step == 0:
                solver.prepare(problem)
            plan, verdict = search.run(problem, math.inf)
            h, where = plan.consensus_horizon if plan else 0, f"seed {seed}, step {step}"
            assert verdict is (Verdict.FEASIBLE if h else Verdict.INFEASIBLE), where
            assert h == problems.H or clarabel_input(reference, h + 1) is None, where
            if h:
                expected = clarabel_input(reference, h)
                assert (
                    checks.checked_plan(problem, problem.stages(), h, plan.inputs)
                    is not Verdict.UNDECIDED
                ), where
                assert (plan.inputs[:, :h] == plan.inputs[0, :h]).all(), where
            else:
                plan = solver.optimise(problem._replace(soft=True), 1, math.inf)
                expected = clarabel_input(
                    reference, 1, softness(reference.stages(reference.every_mode))
                )
            np.testing.assert_allclose(
                plan.inputs[0, 0] / problems.input_unit, expected, atol=1e-3, rtol=0, err_msg=where
            )
            found["none" if h == 0 else "all" if h == problems.H else "some"] += 1
    return found


@pytest.mark.parametrize("kind", KINDS[:-1])
def test_native_gives_clarabels_horizon_and_input(kind):
    found = compare_with_clarabel("native", kind, range(5000, 5060))
    assert min(found[outcome] for outcome in ("none", "some", "all")) >= 5, found


def test_native_does_with_many_states_inputs_and_barriers():
    assert compare_with_clarabel("native", "wide", range(5000, 5020))


@pytest.mark.parametrize("kind", KINDS[:-1])
def test_native_does_on_larger_problems(kind):
    assert compare_with_clarabel("native", kind, range(6000, 6003), size=3)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", ["daqp", "clarabel"])
def test_the_other_solvers_do(name, kind):
    assert compare_with_clarabel(name, kind, range(5000, 5008))
