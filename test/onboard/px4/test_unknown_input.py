"""What the bridge relies on in the estimator."""

import numpy as np
import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.onboard.estimator import StampedEstimator

STEP = 20_000_000  # ns
HOVER_THRUSTS = np.full(6, 9.81 / 6)


@pytest.fixture
def estimator():
    """After a second of hovering under our commands."""
    estimator = StampedEstimator(jm.load_scenario("hexacopter_px4_sih"), command_timeout=0.1)
    for stamp in range(0, 51 * STEP, STEP):
        update(estimator, stamp, np.zeros(12))
        estimator.add_command(stamp, HOVER_THRUSTS)
    return estimator


def update(estimator, stamp, measurement):
    return estimator.update(stamp, measurement, estimator.applied_input(stamp))


@pytest.mark.parametrize("told", [True, False])
def test_px4s_own_manoeuvre_is_a_failure_only_if_the_estimator_is_not_told(estimator, told):
    if told:
        estimator.forget_commands()
    for step in range(1, 6):
        measurement = np.zeros(12)
        measurement[3], measurement[9] = 6 * (0.02 * step) ** 2, 12 * 0.02 * step
        estimate = update(estimator, (50 + step) * STEP, measurement)
    assert (estimate.belief[0] > 0.99) == told


def test_a_reset_moves_the_state_and_nothing_else(estimator):
    jumped = np.array([0.5, -0.3, 0.8, 0.1, 0, 1.0, 0, 0, 0, 0, 0, 0])
    estimator.tracker.expect_jump()
    estimate = update(estimator, 51 * STEP, jumped)
    np.testing.assert_allclose(estimate.state[:12], jumped, atol=1e-9)
    assert estimate.belief[0] > 0.99
