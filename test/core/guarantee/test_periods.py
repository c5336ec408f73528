import numpy as np
import pytest
from scipy.optimize import linprog

import jmls_mpc_ros as jm
from jmls_mpc_ros.core.guarantee.periods import Periods


@pytest.mark.parametrize("latency", [0, 4, 23])
def test_a_jump_at_any_time_in_a_period_is_inside_the_hull(latency):
    periods = Periods(jm.load_scenario("spacecraft").system, latency)
    corners = np.array([each.ravel() for each in (*periods.steps, *periods.hull(0, 1))]).T
    slack = 1e-4 * np.ptp(corners, axis=1).max()
    for share in np.random.default_rng(0).uniform(size=5):
        jumped, ones = periods.with_jump(0, 1, share).ravel(), np.ones((1, corners.shape[1]))
        bounds = np.concatenate([jumped, -jumped]) + slack
        assert linprog(ones[0], np.vstack([corners, -corners]), bounds, ones, [1]).success
