import numpy as np
import pytest
from numpy.testing import assert_allclose

import jmls_mpc_ros as jm
from support.linear import MASS, RAIL, WEAK, plant


def test_the_rates_weight_is_on_the_change_from_the_last_input():
    """Against the least-squares solution of the cost as the manual writes it."""
    weights = {"defaults": "paper", "horizon": 6, "Q": [3, 1], "R": 0.1, "R_rate": 2}
    scenario = plant(MASS, bound=100, controller=weights, reference=[1, 0])
    controller, (A, B, _) = jm.Controller(scenario), scenario.system.over(0.1).at(0)
    last = controller.step([0, 0], [1]).input
    state, rows, sides = np.array([0.2, 0.1]), [], []
    free, forced = state, np.zeros((2, 6))
    for k, unit in enumerate(np.eye(6)):
        free, forced = A @ free, A @ forced + B * unit
        rows += [
            *np.sqrt([[3], [1]]) * forced,
            0.1**0.5 * unit,
            2**0.5 * (unit - np.eye(1, 6, k - 1)[0]),
        ]
        sides += [*np.sqrt([3, 1]) * ([1, 0] - free), 0, 2**0.5 * last[0] * (k == 0)]
    best = np.linalg.lstsq(np.array(rows), np.array(sides), rcond=None)[0]
    plan = controller.step(state, [1]).plans["0"]
    assert_allclose(plan.inputs[:, 0], best, atol=1e-6)
    assert plan.states.shape == (7, 2)


@pytest.mark.parametrize("step", [0.1, 0.3])
@pytest.mark.parametrize("defaults", ["derived", "paper"])
def test_no_command_or_plan_changes_faster_than_the_limit(defaults, step):
    controller = {
        "defaults": defaults, "input_rate_limit": 0.5, "prediction_step": step, "horizon": 30,
        "Q": [10, 3], "R": 0.1, "risk": 1e-3,
    }  # fmt: skip
    scenario = plant(
        MASS,
        WEAK,
        safe_set=RAIL,
        controller=controller,
        reference=[0.8, 0],
        simulation__duration=20,
    )
    run = jm.simulate(scenario)
    assert np.abs(np.diff(run.input[:, 0], prepend=0)).max() == pytest.approx(0.05)
    assert np.abs(np.diff(run.plans[3]["0"].inputs[:, 0])).max() <= 0.5 * step + 1e-6
    assert_allclose(run.plans[3]["0"].inputs[0], run.input[3], atol=1e-6)
    assert run.summary["safe"]
    assert run.state[-1, 0] == pytest.approx(0.8, abs=0.02)


def test_the_limit_holds_in_recovery_and_with_no_plan():
    controller = jm.Controller(plant(MASS, safe_set=RAIL, controller__input_rate_limit=0.5))
    commands = [controller.step([0.9, 3], [1]) for _ in range(5)]
    commands += [controller.step("lost", [1]) for _ in range(15)]
    assert {command.status for command in commands} == {"recovery", "held"}
    assert np.abs(np.diff([0, *(command.input[0] for command in commands)])).max() <= 0.05 + 1e-12


@pytest.mark.parametrize(
    ("controller", "problem"),
    [
        ({"input_rate_limit": 0}, "must be above 0"),
        ({"input_rate_limit": [1, 2]}, "wrong shape"),
        ({"R_rate": -1}, "not positive"),
        ({"input_rate_limit": 1, "guarantee": True}, "not kept by controller.guarantee"),
    ],
)
def test_a_rate_that_cannot_be_used_is_refused(controller, problem):
    with pytest.raises(jm.ScenarioError, match=problem):
        plant(MASS, safe_set=RAIL, controller=controller)
