"""What the native solver promises besides the right answer."""

import math
import time

import numpy as np
import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.core import checks, compiled
from jmls_mpc_ros.core.problem import Plan, Verdict
from jmls_mpc_ros.core.solvers.native import NativeSolver
from jmls_mpc_ros.onboard.engine import ControlEngine
from support.problems import RandomProblems

PARTS = ("dynamics", "cost", "box", "barriers", "bounds", "targets")


def prepared(problem):
    solver = NativeSolver(compiled.CORE, time.perf_counter)
    solver.prepare(problem)
    return solver


def mineshaft(horizon=10):
    """A problem with many active rows, and its h*."""
    engine = ControlEngine(jm.load_scenario("hexacopter_paper", {"controller.horizon": horizon}))
    command = engine.step(0.0, np.r_[0.7, np.zeros(11)], [0.8, 0.15, 0.05])
    assert 1 < command.consensus_horizon < horizon
    return engine.formulation.problem, command.consensus_horizon


def test_native_check_refuses_a_plan_with_any_one_input_moved():
    problem, h = mineshaft()
    solver = prepared(problem)
    plan = solver.optimise(problem, h, math.inf)
    for mode, step, rotor in np.ndindex(plan.inputs.shape):
        for nudge in (-0.01, 0.01):
            wrong = plan.inputs.copy()
            wrong[slice(None) if step < h else mode, step, rotor] += nudge
            assert not solver.workspace.recheck(wrong), (mode, step, rotor, nudge)
    assert solver.workspace.recheck(plan.inputs)


def test_native_check_refuses_a_plan_that_is_feasible_and_not_optimal():
    engine = ControlEngine(jm.load_scenario("cart"))
    command = engine.step(0.0, [0.79, 0], [0.5, 0.5])
    solver = prepared(engine.formulation.problem)
    plan = solver.optimise(engine.formulation.problem, command.consensus_horizon, math.inf)
    assert np.abs(plan.inputs).max() < 0.5
    assert not solver.workspace.recheck(0.99 * plan.inputs)


def test_native_certificates_serve_later_steps_until_the_walls_turn():
    problem, h = mineshaft()
    solver = prepared(problem)
    assert solver.ceiling(problem, math.inf) == problem.horizon
    assert solver.probe(problem, h + 1, math.inf) is Verdict.INFEASIBLE
    nearby = problem._replace(state=problem.state + 1e-6)
    assert solver.ceiling(nearby, math.inf) == h
    fewer_modes = nearby._replace(query=nearby.query._make([(0,), (1.0,)]))
    assert solver.ceiling(fewer_modes, math.inf) == problem.horizon
    wider = nearby._replace(bounds=nearby.bounds._make(1e3 * side for side in nearby.bounds))
    assert solver.ceiling(wider, math.inf) == problem.horizon
    turned = nearby._replace(barriers=nearby.barriers._replace(normals=0 * nearby.barriers.normals))
    assert solver.ceiling(turned, math.inf) == problem.horizon


@pytest.mark.parametrize("part", PARTS)
def test_native_keeps_its_working_set_when_a_part_is_replaced(part):
    problem, h = mineshaft()
    solver = prepared(problem)
    plan = solver.optimise(problem, h, math.inf)
    cold = solver.workspace.changes()
    copy = getattr(problem, part)._make(array.copy() for array in getattr(problem, part))
    again = solver.optimise(problem._replace(**{part: copy}), h, math.inf)
    np.testing.assert_allclose(again.inputs, plan.inputs, atol=1e-6)
    stages = problem.stages()
    values = checks.barrier_values(stages, checks.rollout(stages, plan.inputs))
    inputs = np.vstack([plan.inputs[0, :h], *plan.inputs[:, h:]])
    pairs = (
        (inputs, stages.input_min),
        (inputs, stages.input_max),
        (values, stages.lower),
        (values, stages.upper),
    )
    tight_rows = sum((abs(value - bound) < 1e-7).sum() for value, bound in pairs)
    assert solver.workspace.changes() - cold <= tight_rows < cold


@pytest.mark.parametrize("part", ["A", "B", "c"])
def test_native_follows_a_change_in_any_one_mode_at_any_one_step(part):
    problem, _ = mineshaft()
    solver, own = prepared(problem), problem.dynamics
    changed = [own]
    for mode, step in [(0, 0), (2, 9), (1, 4)]:
        by_step = own._make(each.repeat(10 // each.shape[1], axis=1) for each in changed[-1])
        getattr(by_step, part)[mode, step] += 1e-3
        changed.append(by_step)
    last = None
    for dynamics in [*changed, own]:
        posed = problem._replace(dynamics=dynamics, soft=True)
        inputs, fresh = (
            each.optimise(posed, 2, math.inf).inputs for each in (solver, prepared(posed))
        )
        np.testing.assert_allclose(inputs, fresh, atol=1e-6)
        assert last is None or np.abs(inputs - last).max() > 1e-5
        last = inputs


@pytest.mark.parametrize("soft", [False, True])
def test_native_can_be_stopped_anywhere_and_goes_on_to_the_same_plan(soft):
    problem, h = mineshaft(horizon=40)
    problem = problem._replace(soft=soft)
    expected = prepared(problem).optimise(problem, h, math.inf)
    solver = prepared(
        problem._replace(dynamics=problem.dynamics._make(0.99 * part for part in problem.dynamics))
    )
    solver.ceiling(problem, -math.inf)  # hands over the new dynamics, with no time to set them up
    inputs = np.empty_like(expected.inputs)
    verdicts = [Verdict(solver.workspace.optimise(0.0, h, inputs))]
    assert (verdicts, solver.workspace.changes()) == ([Verdict.OUT_OF_TIME], 0)
    while verdicts[-1] is Verdict.OUT_OF_TIME:
        verdicts.append(Verdict(solver.workspace.optimise(1e-6 * 1.05 ** len(verdicts), h, inputs)))
    assert verdicts[-1] is Verdict.FEASIBLE
    np.testing.assert_allclose(inputs, expected.inputs, atol=1e-4)


@pytest.mark.parametrize("poison", [math.nan, math.inf, -1e200])
@pytest.mark.parametrize("seed", range(12))
def test_native_gives_no_wild_plan_from_wild_numbers_and_then_recovers(seed, poison):
    problem, random = RandomProblems(seed, "time_varying").next()[1], np.random.default_rng(seed)
    solver = prepared(problem)
    expected = solver.optimise(problem, 1, math.inf)
    spoilt = [problem._replace(state=np.full_like(problem.state, poison))]
    for name in PARTS:
        for field, array in getattr(problem, name)._asdict().items():
            wrong = array.copy()
            wrong.flat[random.integers(wrong.size)] = poison
            spoilt.append(
                problem._replace(**{name: getattr(problem, name)._replace(**{field: wrong})})
            )
    for wrong in spoilt:
        solver.probe(wrong, problem.horizon, math.inf)
        for soft in (False, True):
            outcome = solver.optimise(wrong._replace(soft=soft), 1, math.inf)
            assert not isinstance(outcome, Plan) or np.isfinite(outcome.inputs).all()
        outcome = solver.optimise(problem, 1, math.inf)
        if isinstance(expected, Plan):
            np.testing.assert_allclose(outcome.inputs, expected.inputs, atol=1e-5)
        else:
            assert outcome is expected


def test_native_reads_arrays_of_any_strides():
    problem, h = mineshaft()
    expected = prepared(problem).optimise(problem, h, math.inf)
    reordered = {
        name: getattr(problem, name)._make(
            np.flip(np.asfortranarray(np.flip(array))) for array in getattr(problem, name)
        )
        for name in PARTS
    }
    problem = problem._replace(**reordered)
    np.testing.assert_array_equal(
        prepared(problem).optimise(problem, h, math.inf).inputs, expected.inputs
    )


@pytest.mark.parametrize("part", PARTS)
def test_native_refuses_every_array_of_a_wrong_size_or_type_and_goes_on(part):
    problem, h = mineshaft()
    solver = prepared(problem)
    for field, array in getattr(problem, part)._asdict().items():
        longer = np.concatenate([array, array], axis=-1)
        for wrong, cause in ((longer, "entries on axis"), (array[None], "axes")):
            changed = problem._replace(**{part: getattr(problem, part)._replace(**{field: wrong})})
            with pytest.raises(ValueError, match=f"{field} .*{cause}"):
                solver.optimise(changed, h, math.inf)
    with pytest.raises(ValueError, match="float64"):
        solver.workspace.set_box(*(side.astype(np.float32) for side in problem.box))
    assert isinstance(solver.optimise(problem, h, math.inf), Plan)


@pytest.mark.parametrize(
    ("query", "horizon", "cause"),
    [
        (((0, 3), (1.0, 1.0)), 1, "a mode is 3"),
        (((0, 0), (1.0, 1.0)), 1, "planned once"),
        (((0, 1), (1.0, 0.0)), 1, "weight above 0"),
        (((0, 1), (1.0,)), 1, "an entry for each"),
        (((), ()), 1, "an entry for each"),
        (((0, 1), (1.0, 1.0)), 11, "h is 11"),
        (((0, 1), (1.0, 1.0)), 0, "h is 0"),
    ],
)
def test_native_refuses_a_wrong_query_or_horizon(query, horizon, cause):
    problem, _ = mineshaft()
    with pytest.raises(ValueError, match=cause):
        prepared(problem).probe(problem._replace(query=query), horizon, math.inf)


def test_native_refuses_to_solve_before_it_has_a_problem():
    with pytest.raises(ValueError, match="the horizon is 0"):
        compiled.CORE.Workspace(1, 0, 1, 1, 1)
    workspace = compiled.CORE.Workspace(1, 1, 1, 1, 1)
    with pytest.raises(ValueError, match="no problem"):
        workspace.probe(1.0, 1)
    with pytest.raises(ValueError, match="must be set first"):
        workspace.pose(np.zeros(1), (0,), (1.0,), False)
