import pytest

from jmls_mpc_ros.tools.replay.ulog.interpolation import Interpolator


@pytest.mark.parametrize("damaged", [[0], [5], [5, 6]])
def test_a_time_that_leaps_ahead_costs_only_its_own_row(damaged):
    rows = ([time + 1e9 * (time in damaged), 2.0 * time] for time in range(12))
    line = Interpolator(rows, longest_gap=3)
    assert [line.at(time)[0] for time in (1.5, 5.5, 10.5)] == [3, 11, 21]


def test_a_true_gap_is_kept():
    line = Interpolator(([time, 1.0] for time in (0, 1, 2, 50, 51, 52)), longest_gap=3)
    assert (line.at(20), line.at(50.5)[0], line.out_of_order) == (None, 1, 0)
