import itertools
import sys

import numpy as np
import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.core import compiled
from jmls_mpc_ros.core.problem import Verdict
from jmls_mpc_ros.core.solvers.daqp_solver import DaqpSolver
from jmls_mpc_ros.core.solvers.native import NativeSolver
from jmls_mpc_ros.onboard.engine import ControlEngine
from support.systems import assert_obeys_everything

PAPER = jm.load_scenario("hexacopter_paper")
CART = jm.load_scenario("cart", {"controller.horizon": 10, "controller.recovery": "likeliest_mode"})
START, NOMINAL = np.r_[0.7, np.zeros(11)], [1, 0, 0]


def ticking_clock():
    """Each reading is 100 s after the last, so no solver's own time limit comes into it."""
    return itertools.count(0.0, 100.0).__next__


def statuses_under_growing_budgets(start):
    best = jm.Controller(PAPER).step(start, NOMINAL).consensus_horizon
    allowed = {"optimal": [best], "deadline": range(2, best + 1), "fallback": [1], "held": [0]}
    for readings in range(60):
        controller = ControlEngine(PAPER, clock=ticking_clock())
        command = controller.step(0.0, start, NOMINAL, time_budget=100.0 * readings)
        assert command.consensus_horizon in allowed[command.status]
        if command.status != "held":
            assert_obeys_everything(PAPER, start, controller._held.plan)
        yield command.status
        if command.status == "optimal":
            break


def test_shrinking_budgets_reach_every_timed_status_with_a_verified_plan():
    seen = {*statuses_under_growing_budgets(START), *statuses_under_growing_budgets(0 * START)}
    assert seen == {"optimal", "deadline", "fallback", "held"}


def test_the_fallback_is_the_first_step_policys_plan():
    expected = jm.Controller(PAPER.changed({"controller.policy": "first_step"})).step(
        START, NOMINAL
    )
    commands = (
        jm.Controller(PAPER, clock=ticking_clock()).step(
            START, NOMINAL, time_budget=100.0 * readings
        )
        for readings in range(60)
    )
    fallback = next(command for command in commands if command.status == "fallback")
    np.testing.assert_allclose(fallback.input, expected.input, atol=1e-5)


def test_before_any_plan_the_held_input_is_trim():
    command = jm.Controller(PAPER).step(START, NOMINAL, time_budget=0)
    assert command.status == "held"
    np.testing.assert_allclose(command.input, 2.4 * 9.81 / 6)


def test_the_held_plan_is_followed_for_a_bounded_time_and_then_trim():
    controller = jm.Controller(CART.changed({"controller.hold_time": 0.3}))
    controller.step([0, 0], [1, 0])
    planned = controller._engine._held.plan.inputs[0, :, 0]
    held = [controller.step([0, 0], [1, 0], time_budget=0).input[0] for _ in range(5)]
    assert held == pytest.approx([*planned[1:4], 0, 0])
    assert planned[1] > 0.1


@pytest.mark.parametrize("solver", ["native", "daqp", "clarabel"])
def test_recovery_plans_for_the_likeliest_mode_and_then_for_the_least_violation(solver):
    controller = jm.Controller(CART.changed({"controller.solver": solver}))
    only_the_strong_motor_stops = controller.step([0.4, 0.9], [1, 0])
    nothing_stops = controller.step([0.9, 2.0], [1, 0])
    assert "likeliest" in only_the_strong_motor_stops.detail
    assert "violation" in nothing_stops.detail
    for command in (only_the_strong_motor_stops, nothing_stops):
        assert (command.status, command.consensus_horizon) == ("recovery", 0)
    assert nothing_stops.input == pytest.approx([-1], abs=1e-4)
    assert controller.step([0, 0], [1, 0]).status == "optimal"


def test_a_row_that_no_input_can_move_decides_feasibility_by_the_state():
    delayed = CART.changed(
        {
            "controller.defaults": "paper",
            "model.modes.0.B": [[0], [0.1]],
            "model.modes.1.B": [[0], [0.1]],
        }
    )
    controller = jm.Controller(delayed)
    assert controller.step([0.9, 0.2], [1, 0]).status == "optimal"
    assert controller.step([0.9, 0.21], [1, 0]).status == "recovery"


def no_verdict(*_, **__):
    return Verdict.UNDECIDED


def solution_of(value):
    return lambda self, form, *_: np.full(form.size, value)


def break_the_native_solver(monkeypatch):
    monkeypatch.setattr(NativeSolver, "probe", no_verdict)
    monkeypatch.setattr(NativeSolver, "optimise", no_verdict)


@pytest.mark.parametrize("broken", [None, no_verdict, solution_of(np.nan), solution_of(1e3)])
def test_clarabel_takes_over_from_a_failing_solver(monkeypatch, broken):
    expected = jm.Controller(PAPER).step(START, NOMINAL)
    if broken is None:
        break_the_native_solver(monkeypatch)
    else:
        monkeypatch.setattr(DaqpSolver, "_solve_held", broken)
    scenario = PAPER.changed({"controller.solver": "daqp" if broken else "native"})
    command = jm.Controller(scenario).step(START, NOMINAL)
    assert (command.status, command.consensus_horizon) == ("optimal", expected.consensus_horizon)
    np.testing.assert_allclose(command.input, expected.input, atol=5e-3)


@pytest.mark.parametrize("solver", ["daqp", "clarabel"])
def test_the_quickest_solver_that_is_installed_takes_over_and_says_why(monkeypatch, caplog, solver):
    expected = jm.Controller(CART).step([0.5, 0.2], [1, 0])
    assert not caplog.text
    monkeypatch.setattr(compiled, "CORE", None)
    if solver == "clarabel":
        monkeypatch.setitem(sys.modules, "daqp", None)
    command = jm.Controller(CART).step([0.5, 0.2], [1, 0])
    assert f"the solver is {solver}" in caplog.text
    assert "install a C compiler" in caplog.text
    assert ("daqp is not installed" in caplog.text) == (solver == "clarabel")
    np.testing.assert_allclose(command.input, expected.input, atol=1e-5)


@pytest.mark.parametrize("solver", ["native", "daqp", "clarabel"])
def test_far_outside_every_solver_finds_the_least_violation(solver):
    controller = jm.Controller(jm.load_scenario("spacecraft", {"controller.solver": solver}))
    command = controller.step([4.8, 3.8, 0, 0.02, 0, 0], [1, 0])
    assert command.status == "recovery"
    np.testing.assert_allclose(command.input, [-0.1, -0.1, 0], atol=1e-3)


def test_when_both_solvers_fail_that_is_not_called_infeasible(monkeypatch):
    break_the_native_solver(monkeypatch)
    monkeypatch.setattr(
        "jmls_mpc_ros.core.solvers.clarabel_solver.ClarabelSolver._solve",
        no_verdict,
    )
    command = jm.Controller(CART).step([0, 0], [1, 0])
    assert (command.status, command.detail) == ("held", "no solver gave a verdict")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"state": [np.nan, 0]}, "state has a value that is not finite"),
        ({"state": [1e200, 0]}, "state has a value that is not finite"),
        ({"state": [0, 0, 0]}, "state has 3 values, expected 2"),
        ({"state": "fast"}, "not a list of numbers"),
        ({"belief": [0, 0]}, "belief"),
        ({"belief": [2, -1]}, "belief"),
        ({"reference": [np.inf, 0]}, "reference"),
        ({"time_budget": np.nan}, "budget"),
    ],
)
def test_unusable_arguments_are_named_and_do_not_raise(arguments, cause):
    controller = jm.Controller(CART)
    command = controller.step(**{"state": [0, 0], "belief": [1, 0], **arguments})
    assert command.status == "held"
    assert cause in command.detail
    assert abs(command.input[0]) <= 1
    assert controller.step([0, 0], [1, 0]).status == "optimal"


@pytest.mark.parametrize("name", ["cart", "hexacopter_paper", "hexacopter"])
def test_the_input_is_inside_the_bounds_from_any_state(name):
    scenario, random = jm.load_scenario(name), np.random.default_rng(0)
    controller, system = jm.Controller(scenario), scenario.system
    for scale in (0.1, 1, 10, 1e3, 1e9):
        command = controller.step(
            scale * random.standard_normal(scenario.plant_size), scenario.initial_belief
        )
        assert (system.input_min <= command.input).all()
        assert (command.input <= system.input_max).all()
        assert "internal" not in command.detail


def test_a_status_is_a_string():
    assert f"{jm.Status.OPTIMAL}" == jm.Status.OPTIMAL == "optimal"


def test_editing_a_command_does_not_change_the_next():
    scenario = jm.load_scenario("hexacopter")
    edited, untouched = jm.Controller(scenario), jm.Controller(scenario)
    for _ in range(3):
        ours, theirs = (
            one.step(np.zeros(12), scenario.initial_belief) for one in (edited, untouched)
        )
        np.testing.assert_array_equal(ours.input, theirs.input)
        ours.input[:] = 0
