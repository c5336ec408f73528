import numpy as np
import pytest
from scipy.linalg import solve_discrete_are
from scipy.stats import norm

import jmls_mpc_ros as jm
from jmls_mpc_ros.core.modes import ModeSelector
from jmls_mpc_ros.onboard.engine import ControlEngine
from jmls_mpc_ros.simulation.closed_loop import simulate

CART = jm.load_scenario("cart", {"controller.defaults": "paper", "controller.horizon": 10})
QUIET = {
    "simulation.process_noise": 0,
    "simulation.measurement_noise": 0,
    "simulation.switches": [],
}


def test_the_terminal_cost_makes_an_unconstrained_step_the_lqr_step():
    changes = {
        "controller.terminal_cost": True,
        "controller.horizon": 2,
        "controller.policy": "non_robust",
    }
    A, B, Q, R = *(part[0] for part in CART.system.dynamics[:2]), CART.Q, CART.R
    P = solve_discrete_are(A, B, Q, R)
    gain = np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A)
    command = jm.Controller(CART.changed(changes)).step([0.75, 0], [1, 0])
    np.testing.assert_allclose(command.input, gain @ [0.05, 0], rtol=1e-6)


def test_weighing_inputs_about_trim_removes_the_offset_under_a_load():
    loaded = CART.changed(
        {**QUIET, "model.modes.0.c": [-0.0015, -0.03], "controller.R": 1, "simulation.duration": 12}
    )
    errors = [
        abs(
            simulate(loaded.changed({"controller.inputs_about_trim": about})).true_states[-1][0]
            - 0.8
        )
        for about in (False, True)
    ]
    assert errors[0] > 0.01 > 1e-3 > errors[1]


def test_latency_compensation_gives_the_undelayed_flight_shifted_in_time():
    prompt = CART.changed({**QUIET, "estimator.type": "oracle"})
    late = simulate(prompt.changed({"model.latency": 0.2})).true_states
    # The first step knows of no command in flight, and the plant is at rest until it acts.
    np.testing.assert_allclose(late[3:], simulate(prompt).true_states[1:-2], atol=0.03)


def test_a_longer_prediction_step_plans_on_the_coarser_model():
    engine = ControlEngine(CART.changed({"controller.prediction_step": 0.3}))
    np.testing.assert_allclose(engine.formulation.problem.dynamics.B[0, 0], [[0.045], [0.3]])


def test_the_cap_covers_the_detection_delay():
    capped = CART.changed({"controller.max_detection_delay": 0.25})
    assert jm.Controller(capped).step([0, 0], [1, 0]).consensus_horizon == 3
    assert jm.Controller(CART).step([0, 0], [1, 0]).consensus_horizon == 10


@pytest.mark.parametrize(
    ("belief", "modes"),
    [
        ([1, 0, 0], (0, 1, 2)),
        ([0, 1, 0], (1,)),
        ([0, 0.9, 0.1], (1, 2)),
        ([0.01, 0.99, 0], (0, 1, 2)),
    ],
)
def test_only_modes_within_a_jump_of_the_belief_are_planned_for(belief, modes):
    transition = np.array([[0.98, 0.01, 0.01], [0, 1, 0], [0, 0, 1]])
    assert ModeSelector(transition, 1e-4, 1e-3, False).query(belief).modes == modes


def test_tightening_is_the_stated_quantile_of_next_steps_error():
    engine = ControlEngine(CART.changed({"controller.risk": 0.01}))
    covariance = np.array([[4e-4, 1e-4], [1e-4, 9e-4]])
    engine.step(0.0, [0, 0], [1, 0], covariance=covariance)
    ahead = np.array([1, 0.1])
    margin = norm.isf(0.01 / 2) * np.sqrt(ahead @ covariance @ ahead + 1e-6)
    gamma = 0.2
    np.testing.assert_allclose(engine.formulation.problem.bounds.upper, gamma * (1 - margin))
    np.testing.assert_allclose(engine.formulation.problem.bounds.lower, gamma * (margin - 1))


def test_tightening_keeps_a_noisy_cart_inside_when_it_presses_on_a_wall():
    pressing = CART.changed(
        {"reference": [1.2, 0], "simulation.duration": 40, "simulation.switches": []}
    )
    furthest = [
        max(state[0] for state in simulate(pressing.changed({"controller.risk": risk})).true_states)
        for risk in (None, 1e-4)
    ]
    assert furthest[0] > 1 > furthest[1]


def test_from_outside_reentry_reports_recovery_and_goes_no_further_out():
    run = simulate(
        CART.changed({**QUIET, "controller.reentry": True, "simulation.initial_state": [1.5, 0]})
    )
    positions = np.array(run.true_states)[:, 0]
    assert positions.max() <= 1.5 + 1e-9
    assert (run.steps[0].status, run.steps[-1].status) == ("recovery", "optimal")
    assert positions[-1] == pytest.approx(0.8, abs=0.02)


def test_the_governor_moves_the_printed_target_to_half_of_what_every_mode_holds(caplog):
    engine = ControlEngine(jm.load_scenario("spacecraft", {"controller.reference_governor": True}))
    command = engine.step(0.0, [0, 2, 0, 0, 0, 0], [1, 0], reference=[1, 1, 0])
    holdable = 0.1 / (100 * 3 * 0.081**2)
    np.testing.assert_allclose(engine.reference, [holdable / 2, 1, 0, 0, 0, 0], atol=1e-5)
    assert "reference moved to [0.0254" in command.detail
    assert command.detail in caplog.text


@pytest.mark.parametrize(
    ("asked", "tracked"), [([0.8, 0], [0.8, 0]), ([3, 0], [0.95, 0]), ([0.5, 1], [0.5, 0])]
)
def test_the_governor_works_on_any_linear_model(asked, tracked):
    engine = ControlEngine(CART.changed({"controller.reference_governor": True}))
    command = engine.step(0.0, [0, 0], [1, 0], reference=asked)
    np.testing.assert_allclose(engine.reference, tracked, atol=1e-5)
    assert bool(command.detail) == (asked != tracked)


def test_the_governor_says_when_nothing_can_be_held():
    paper = jm.load_scenario("hexacopter_paper", {"controller.reference_governor": True})
    assert "no state in the safe set" in jm.Controller(paper).step(np.zeros(12), [1, 0, 0]).detail


def test_recovery_over_all_modes_brakes_for_a_weak_motor_that_is_not_yet_believed():
    inputs = [
        jm.Controller(CART.changed({"controller.recovery": recovery})).step([0, 1], [1, 0]).input[0]
        for recovery in ("likeliest_mode", "all_modes")
    ]
    assert inputs[0] > -0.5
    assert inputs[1] == pytest.approx(-1, abs=1e-3)
