"""A topic's values between its samples."""

import numpy as np
import pytest

from jmls_mpc_ros.tools.replay.ulog.series import Series

STEP = 1e5  # us


@pytest.mark.parametrize("damaged", [[0], [5], [5, 6]])
def test_a_time_that_leaps_ahead_costs_only_its_own_row(damaged):
    rows = np.arange(1.0, 13)
    times = STEP * rows
    times[damaged] += 1e12
    line = Series(times, 2 * rows[:, None])
    assert line.at(STEP * np.array([2.5, 6.5, 11.5])).ravel() == pytest.approx([5, 13, 23])
    assert line.out_of_order == len(damaged)


def test_a_true_gap_is_kept():
    line = Series(STEP * np.array([1, 2, 3, 50, 51, 52]), np.ones((6, 1)))
    np.testing.assert_array_equal(line.at(STEP * np.array([20, 50.5])), [[np.nan], [1]])
    assert line.out_of_order == 0
