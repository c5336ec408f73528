import numpy as np
import pytest
from filterpy.kalman import IMMEstimator, KalmanFilter

import jmls_mpc_ros as jm
from jmls_mpc_ros.onboard.estimator import StampedEstimator
from support.systems import random_scenario

CART = jm.load_scenario("cart")


@pytest.mark.parametrize("seed", range(20))
def test_matches_filterpy(seed):
    random, scenario = np.random.default_rng(seed), random_scenario(seed)
    A, B, c = scenario.system.dynamics
    modes, n, m = B.shape
    p = int(random.integers(1, n + 1))
    # Modes much further apart than this would underflow every likelihood in FilterPy.
    H = random.standard_normal((p, n)) + 0.05 * random.standard_normal((modes, p, n))
    transition = random.dirichlet(np.ones(modes), modes)
    start, belief = random.standard_normal(n), random.dirichlet(np.ones(modes))
    noise = {"process_noise": 0.01, "measurement_noise": 0.04, "initial_covariance": 0.5}
    changes = {f"model.modes.{i}.H": H[i] for i in range(modes)}
    changes["estimator"] = {**noise, "initial_state": start, "initial_belief": belief}
    ours = jm.Estimator(scenario.changed({**changes, "model.transition": transition}))

    filters = [KalmanFilter(dim_x=n, dim_z=p, dim_u=m + 1) for _ in range(modes)]
    for i, kalman in enumerate(filters):
        kalman.x, kalman.P, kalman.F, kalman.H = start.copy(), 0.5 * np.eye(n), A[i], H[i]
        kalman.B, kalman.Q, kalman.R = np.c_[B[i], c[i]], 0.01 * np.eye(n), 0.04 * np.eye(p)
    theirs = IMMEstimator(filters, belief, transition)
    theirs.cbar = belief  # our initial belief is that at the first measurement, with no jump before

    state, command = start, None
    for step in range(25):
        mode = step // 9 % modes
        measurement = H[mode] @ state + 0.2 * random.standard_normal(p)
        estimate = ours.update(measurement, command)
        if command is not None:
            theirs.predict(np.append(command, 1.0))
        theirs.update(measurement)
        np.testing.assert_allclose(estimate.belief, theirs.mu, atol=1e-8, rtol=0)
        np.testing.assert_allclose(estimate.state, theirs.x, atol=1e-8, rtol=0)
        np.testing.assert_allclose(estimate.covariance, theirs.P, atol=1e-8, rtol=0)
        command = 0.3 * random.standard_normal(m)
        state = np.clip(A[mode] @ state + B[mode] @ command + c[mode], -3, 3)


@pytest.mark.parametrize("gate", [1000, 1e15])
def test_survives_an_outlier_of_a_million_whether_or_not_it_is_gated(gate):
    estimator = jm.Estimator(CART.changed({"estimator.outlier_gate": gate}))
    estimator.update([0, 0], None)
    for step in range(400):
        estimate = estimator.update([1e6, 1e6] if step == 5 else [0, 0], [0.0])
        assert estimate.belief.sum() == pytest.approx(1)
        assert np.linalg.eigvalsh(estimate.covariance).min() > 0
    np.testing.assert_allclose(estimate.state, 0, atol=1e-6)


def test_a_lasting_jump_is_followed_after_three_samples():
    estimator = jm.Estimator(CART)
    estimator.update([0, 0], None)
    assert [round(estimator.update([500, 0], [0.0]).state[0]) for _ in range(4)] == [0, 0, 500, 500]


def test_a_mode_that_cannot_be_reached_stays_at_zero():
    estimator = jm.Estimator(CART.changed({"estimator.initial_belief": [0, 1]}))
    estimator.update([0, 0], None)
    assert estimator.update([0.005, 0.1], [1.0]).belief.tolist() == [0, 1]


def test_a_measured_time_step_is_used():
    model = {"type": "linear", "time": "continuous", "dt": 0.1, "input_min": -1, "input_max": 1}
    model["modes"] = [{"name": "only", "A": [[0, 1], [0, 0]], "B": [[0], [1]]}]
    estimator = jm.Estimator(CART.changed({"model": model, "simulation.switches": []}))
    estimator.update([0, 0], None)
    exact = [0.37**2 / 2, 0.37]
    np.testing.assert_allclose(estimator.update(exact, [1.0], dt=0.37).state, exact, atol=1e-12)


def test_an_unknown_input_tracks_the_state_and_leaves_the_belief():
    estimator = jm.Estimator(CART.changed({"estimator.initial_belief": [0.7, 0.3]}))
    for step in range(20):
        estimate = estimator.update([0.005 * step**2, 0.1 * step], None)
    np.testing.assert_allclose(estimate.belief, [0.7, 0.3])
    np.testing.assert_allclose(estimate.state, [1.805, 1.9], atol=0.01)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([0, np.nan], [0]), "not finite"),
        (([0], [0]), "expected 2"),
        (([0, 0], [0, 0]), "input"),
        (([0, 0], [0], -1), "dt"),
    ],
)
def test_bad_input_is_refused_and_changes_nothing(arguments, cause):
    refused, undisturbed = jm.Estimator(CART), jm.Estimator(CART)
    for estimator in (refused, undisturbed):
        estimator.update([0, 0], None)
    with pytest.raises(ValueError, match=cause):
        refused.update(*arguments)
    assert (refused.update([0, 0.1], [1]).state == undisturbed.update([0, 0.1], [1]).state).all()


def test_commands_count_by_their_share_of_the_step_and_expire():
    estimator = StampedEstimator(jm.load_scenario("hexacopter", {"model.latency": 0.005}), 0.1)
    ms = 1_000_000
    estimator.add_command(-20 * ms, np.full(6, 1.0))
    estimator.update(0, np.zeros(12), None)
    estimator.add_command(0, np.full(6, 3.0))
    np.testing.assert_allclose(estimator.applied_input(20 * ms), 0.25 * 1 + 0.75 * 3)
    assert estimator.applied_input(200 * ms) is None
