"""Walls, dynamics and references that change between steps, and the plans that a command has."""

import pickle

import control
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jmls_mpc_ros as jm
from jmls_mpc_ros.core import plans
from jmls_mpc_ros.core.tracker import with_health
from jmls_mpc_ros.onboard.engine import ControlEngine
from support.linear import MASS, RAIL, WEAK, flown, plant

each_default = pytest.mark.parametrize("defaults", ["derived", "paper"])
WEIGHTS = {"horizon": 15, "Q": [10, 1], "R": 0.1}


def cart(*modes, **sections):
    return plant(
        *modes, controller=WEIGHTS, **{"safe_set": RAIL, "reference": [0.8, 0], **sections}
    )


def test_each_modes_plan_follows_its_dynamics_and_shares_the_first_inputs():
    scenario = cart(MASS, WEAK)
    command = jm.Controller(scenario).step([0.5, 0.35], [1, 0])
    h, (first, second) = command.consensus_horizon, command.plans.values()
    assert list(command.plans) == ["0", "1"]
    assert (first.inputs[:h] == second.inputs[:h]).all()
    assert (first.inputs[h] != second.inputs[h]).all()
    assert first.inputs[0] == command.input
    for mode, plan in enumerate((first, second)):
        A, B, _ = scenario.system.over(0.1).at(mode)
        assert_allclose(plan.states[0], [0.5, 0.35])
        assert_allclose(plan.states[1:], plan.states[:-1] @ A.T + plan.inputs @ B.T, atol=1e-12)


def test_plans_are_simulated_only_when_read_and_outlast_later_changes(monkeypatch):
    controller = jm.Controller(cart(MASS, WEAK))
    with monkeypatch.context() as patch:
        patch.setattr(plans, "rollout", None)
        command = controller.step([0, 0], [1, 0])
    assert command.status == "optimal"
    before = command.plans["0"].states
    controller.set_dynamics("0", np.eye(2), [0, 1])
    controller.step([0.3, 0], [1, 0])
    assert (command.plans["0"].states == before).all()
    assert (pickle.loads(pickle.dumps(command)).plans["0"].states == before).all()
    assert not controller.step([np.nan, 0], [1, 0]).plans


def test_a_multirotors_plans_are_in_the_world():
    scenario = jm.load_scenario("hexacopter")
    state = np.array([0.2, -0.1, -1, 0.1, -0.15, 2.5, 0.3, 0.2, -0.1, 0, 0, 0])
    engine, belief = ControlEngine(scenario), scenario.initial_belief
    for turn in (-0.04, 0):  # the frame follows the heading only in larger steps
        plan = engine.step(0.0, state + turn * np.eye(12)[5], belief).plans["nominal"]
    assert plan.states.shape == (scenario.spec.controller.horizon + 1, 12)
    assert_allclose(plan.states[0], state, atol=1e-9)


def test_health_may_be_given_beside_a_plain_state():
    scenario = jm.load_scenario("hexacopter")
    state, belief, health = np.zeros(12), scenario.initial_belief, np.array([0.6, 1, 1, 1, 1, 1])

    def last_input(*given, **named):
        controller = jm.Controller(scenario)
        return [controller.step(*given, **named) for _ in range(50)][-1].input

    beside = last_input(state, belief, health=health)
    assert (beside == last_input(with_health(state, health), belief)).all()
    assert (beside != last_input(state, belief)).any()
    assert "has 2 values" in jm.Controller(scenario).step(state, belief, health=[1, 1]).detail
    assert "has no health" in jm.Controller(cart(MASS)).step([0, 0], [1], health=[1]).detail


@each_default
@pytest.mark.parametrize("solver", ["native", "daqp", "clarabel"])
def test_new_walls_give_what_a_file_with_those_walls_gives(defaults, solver):
    settings = {"controller__defaults": defaults, "controller__solver": solver}
    moved = [{**RAIL[0], "max": 0.7}]
    turned = [{**moved[0], "a": np.array([1, 0.5])}]
    more = [*moved, {"a": [0, 1], "max": 0.25}]
    controller = jm.Controller(cart(MASS, WEAK, controller__policy="first_step", **settings))
    for walls in (RAIL, moved, turned, turned, more, moved, []):
        controller.set_safe_set(walls)
        fresh = cart(MASS, WEAK, safe_set=walls, controller__policy="first_step", **settings)
        command, expected = (
            each.step([0.4, 0.2], [1, 0]) for each in (controller, jm.Controller(fresh))
        )
        assert command.status == expected.status == "optimal"
        assert_allclose(command.input, expected.input, atol=2e-3)


@each_default
@pytest.mark.parametrize("extra", [{}, {"controller__risk": 0.01}, {"controller__R_rate": 0.1}])
def test_walls_that_turn_and_move_in_one_list_give_what_a_file_gives(defaults, extra):
    settings = {"controller__defaults": defaults, "estimator__measurement_noise": 1e-3, **extra}
    controller, rows = jm.Controller(cart(MASS, WEAK, **settings)), [{**RAIL[0], "a": [1.0, 0.0]}]
    for slope, most in [(0.0, 0.7), (0.5, 0.7), (0.5, 0.8), (1.0, 0.8), (0.0, 0.6)]:
        rows[0]["a"][1], rows[0]["max"] = slope, most  # edited in place, as a loop may do
        controller.set_safe_set(rows)
        given, fresh = (
            each._engine.formulation
            for each in (controller, jm.Controller(cart(MASS, WEAK, safe_set=rows, **settings)))
        )
        assert controller.step([0.4, 0.2], [1, 0]).status == "optimal"
        posed = fresh._problem(given.problem.state, given.problem.targets, given.problem.query)
        for part in ("barriers", "bounds"):
            for pair in zip(getattr(given.problem, part), getattr(posed, part), strict=True):
                assert_allclose(*pair, atol=1e-12)


def test_it_backs_away_from_a_wall_that_comes_toward_it():
    scenario = cart(MASS, WEAK, safe_set=[{"a": [1, 0], "max": 1}], reference=[0.5, 0])
    controller, walls = jm.Controller(scenario), np.maximum(1 - 0.002 * np.arange(401), 0.3)

    def move(step):
        controller.set_safe_set([{"a": [1, 0], "min": -3, "max": walls[step]}])

    states, _ = flown(controller, scenario.system.over(0.1), [0.5, 0], 400, move)
    assert (states[:, 0] <= walls).all()
    assert states[-1, 0] > 0.2


def test_a_multirotor_keeps_inside_new_walls():
    scenario = jm.load_scenario("hexacopter")
    controller, state = jm.Controller(scenario), np.zeros(12)
    rows = [*scenario.document["safe_set"], {"a": [1, 1, 0], "max": 0.5}]
    controller.set_safe_set(rows)
    command = controller.step(state, scenario.initial_belief, [0.8, 0.8, 0])
    assert command.status == "optimal"
    assert "reference moved" in command.detail
    with pytest.raises(ValueError, match="only a linear model"):
        controller.set_dynamics("nominal", np.eye(12), np.zeros((12, 6)))


@pytest.mark.parametrize(
    ("rows", "problem"),
    [
        (RAIL[0], "must be a list"),
        ([{**RAIL[0], "max": -2}], "is above max"),
        ([{**RAIL[0], "max": np.nan}], "is NaN"),
        ([{**RAIL[0], "max": True}], "must be a number"),
        ([{**RAIL[0], "a": [0, 0]}], "all zeros"),
        ([{**RAIL[0], "a": [1, 0, 0]}], "wrong shape"),
        ([{**RAIL[0], "a": [1, np.inf]}], "must be finite"),
        ([{**RAIL[0], "gamma": 0}], "give a value in"),
        ([{"a": [1, 0], "maxi": 1}], "did you mean 'max'"),
        (RAIL * 201, "over the limit"),
    ],
)
def test_bad_walls_are_refused_and_the_last_ones_stay(rows, problem):
    controller, untouched = jm.Controller(cart(MASS)), jm.Controller(cart(MASS))
    controller.set_safe_set([{**RAIL[0], "max": 1.5}])
    untouched.set_safe_set([{**RAIL[0], "max": 1.5}])
    with pytest.raises(ValueError, match=problem):
        controller.set_safe_set(rows)
    assert controller.step([0.9, 0.4], [1]).input == untouched.step([0.9, 0.4], [1]).input


@each_default
def test_new_dynamics_give_what_a_file_with_those_dynamics_gives(defaults):
    heavy = {**MASS, "B": [0, 0.5], "c": [0, -0.2]}
    expected = cart(heavy, controller__defaults=defaults, model__latency=0.1)
    controller = jm.Controller(cart(MASS, controller__defaults=defaults, model__latency=0.1))
    dynamics = expected.system.over(0.1)
    controller.set_dynamics("0", *dynamics.at(0))
    own, fresh = (
        flown(each, dynamics, [0, 0], 80)[0] for each in (controller, jm.Controller(expected))
    )
    assert_allclose(own, fresh, atol=0.02)
    assert_allclose(own[-1], fresh[-1], atol=1e-3)


@pytest.mark.parametrize("change", ["once", "the same again", "drifting"])
def test_the_pace_outlasts_a_change_of_dynamics(change):
    far = {"safe_set": [{"a": [1, 0], "max": 20, "gamma": 1}], "reference": [19, 0]}
    weaker = cart(WEAK, **far).system.over(0.1)
    controller, (A, B, _) = jm.Controller(cart(MASS, **far)), weaker.at(0)

    def give(step):
        if step == 0 or change != "once":
            controller.set_dynamics("0", A, B * (1 + 0.03 * np.sin(step) * (change == "drifting")))

    states, commands = flown(controller, weaker, [0, 0], 600, give)
    assert {(command.status, command.detail) for command in commands} == {("optimal", "")}
    assert states[:, 0].max() < 20
    assert states[-1, 0] == pytest.approx(19, abs=0.01)


def test_it_says_so_while_the_dynamics_change_too_much_to_be_paced():
    scenario = cart(MASS)
    controller, (A, B, _) = jm.Controller(scenario), scenario.system.over(0.1).at(0)
    details = []
    for step in range(40):
        controller.set_dynamics("0", A, B * (1 + min(step, 9) % 2))
        details.append(controller.step([0, 0], [1]).detail)
    assert all("not paced" in detail for detail in details[2:10])
    assert not details[-1]


def test_dynamics_may_differ_along_the_horizon():
    scenario = cart(MASS, WEAK)
    controller, (A, B, _) = jm.Controller(scenario), scenario.system.over(0.1).at(0)
    gains, pushes = np.linspace(1, 0.5, 15), np.linspace([0, 0], [0, 0.01], 15)
    controller.set_dynamics("1", A, gains[:, None, None] * B, pushes)
    states, inputs = controller.step([0, 0], [1, 0]).plans["1"]
    assert_allclose(
        states[1:], states[:-1] @ A.T + gains[:, None] * inputs @ B.T + pushes, atol=1e-12
    )


def test_dynamics_may_be_a_state_space_in_either_time():
    system = control.ss(*WEAK.values(), np.eye(2), 0)
    sampled, inputs = control.c2d(system, 0.1), []
    for given in ((system,), (sampled,), (sampled.A, sampled.B)):
        controller = jm.Controller(cart(MASS))
        controller.set_dynamics("0", *given)
        inputs.append(controller.step([0.7, 0.1], [1]).plans["0"].states)
    assert_allclose(inputs[:2], inputs[1:], atol=1e-9)


@pytest.mark.parametrize(
    ("given", "problem"),
    [
        (("1", np.eye(2), [0, 1]), "is not among the modes"),
        (("0", np.eye(3), [0, 1]), "A is 3 x 3; give 2 x 2, or that for each of 15 steps"),
        (("0", np.ones((14, 2, 2)), [0, 1]), "A is 14 x 2 x 2"),
        (("0", np.eye(2), [[0, 1]]), "B is 1 x 2"),
        (("0", np.eye(2)), "B is missing"),
        (("0", np.eye(2), [0, 1], [0, np.nan]), "c has a value that is not finite"),
        (("0", "A", [0, 1]), "A is not a list of numbers"),
        (("0", control.ss(np.eye(2), [0, 1], np.eye(2), 0, 0.5)), "period is 0.5 s"),
    ],
)
def test_bad_dynamics_are_refused_and_the_last_ones_stay(given, problem):
    controller = jm.Controller(cart(MASS))
    with pytest.raises(ValueError, match=problem):
        controller.set_dynamics(*given)
    assert (
        controller.step([0.7, 0], [1]).input == jm.Controller(cart(MASS)).step([0.7, 0], [1]).input
    )


def sine(step, columns=2):
    times = 0.1 * (step + np.arange(1, 16))
    return 0.5 * np.column_stack([np.sin(times), np.cos(times)])[:, :columns]


def test_a_preview_is_tracked_with_no_lag():
    scenario = cart(MASS, WEAK, safe_set=[{**RAIL[0], "min": -3, "max": 3}])
    errors = []
    for reference in (sine, lambda step: sine(step, 1), lambda step: sine(step)[0]):
        states, _ = flown(
            jm.Controller(scenario), scenario.system.over(0.1), [0, 0.5], 100, reference
        )
        errors.append(np.abs(states[:, 0] - 0.5 * np.sin(0.1 * np.arange(101))).max())
    assert errors[0] < 0.003
    assert errors[1] < 0.003  # positions alone
    assert errors[2] > 0.15  # the same goal with no preview


@pytest.mark.parametrize(("start", "speed"), [(1.5, 1.5), (0, 3), (0, 5)])
def test_a_preview_that_runs_through_a_wall_is_paced(start, speed):
    scenario = cart(MASS, WEAK, safe_set=[{"a": [1, 0], "max": 10, "gamma": 0.3}])

    def ramp(step):
        return np.column_stack([0.1 * speed * (step + np.arange(1, 16)), np.full(15, speed)])

    controller = jm.Controller(scenario)
    states, commands = flown(controller, scenario.system.over(0.1), [0, start], 300, ramp)
    position, speed = states.T
    assert (position + np.maximum(speed, 0) ** 2 / (2 * 0.25) <= 10 + 1e-6).all()
    assert {command.status for command in commands} == {"optimal"}
    assert position.min() >= 0
    assert position[-1] == pytest.approx(10, abs=0.01)
    assert "the preview is held back" in commands[-1].detail


def test_a_preview_of_the_wrong_shape_is_named():
    controller = jm.Controller(cart(MASS))
    assert "has 14 rows, and a preview needs 15" in controller.step([0, 0], [1], sine(0)[1:]).detail
    assert "rows have 3 values" in controller.step([0, 0], [1], np.zeros((15, 3))).detail


def test_a_change_that_voids_the_guarantee_drops_its_flag_until_it_is_undone(caplog):
    scenario = cart(MASS, WEAK, controller__guarantee=True)
    controller, (A, B, _) = jm.Controller(scenario), scenario.system.over(0.1).at(1)

    def step():
        return controller.step([0, 0], [1, 0], wanted=[0])

    for change, reason in [
        (lambda: controller.set_safe_set([{"a": [2, 0], "max": 3}]), None),  # a wider set
        (lambda: controller.set_safe_set([{**RAIL[0], "max": 0.9}]), "the safe set no longer"),
        (lambda: controller.set_safe_set(RAIL), None),
        (lambda: controller.set_dynamics("1", A, B / 2), "the dynamics of '1' are not the file's"),
        (lambda: controller.set_dynamics("1", A, B), None),
    ]:
        change()
        command = step()
        assert command.guaranteed == (reason is None)
        if reason:
            assert command.detail.startswith(f"not covered: {reason}")
            assert reason in caplog.text
