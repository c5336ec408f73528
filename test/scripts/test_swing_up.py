"""The tutorial's pendulum, away from its own settings."""

import numpy as np
import pytest

from scripts.swing_up import succeeds


@pytest.mark.parametrize(("horizon", "gamma"), [(20, 0.05), (20, 1.0), (60, 0.05), (60, 1.0)])
def test_it_swings_up_under_another_wall(horizon, gamma):
    assert succeeds(horizon, gamma, np.random.default_rng(0))


def test_a_flight_that_does_not_get_up_is_not_counted():
    assert not succeeds(2, 1.0, np.random.default_rng(0))
