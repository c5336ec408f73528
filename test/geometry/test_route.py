import numpy as np
import pytest

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.geometry.route import Route, checked_path

PATHS = {
    "corner": [[0, 0, 1], [3, 0, 1], [3, 3, 2]],
    "there_and_back": [[0, 0, 1], [2, 0, 1], [0, 0, 1]],
    "repeated_points": [[0, 0, 1], [0, 0, 1], [2, 0, 1], [2, 0, 1]],
    "one_point": [[1, 2, 3]],
}


@pytest.mark.parametrize("path", PATHS.values(), ids=PATHS)
def test_a_route_keeps_its_limits_and_ends_at_rest_at_the_last_point(path):
    route = Route(checked_path(path), speed=1.2, acceleration=1.5)
    rows = route.at(np.linspace(0, route.duration + 1, 2000))
    assert np.linalg.norm(rows[:, 3:6], axis=1).max() < 1.2 * 1.01
    assert np.abs(rows[:, 6:]).max() <= 1.5 + 1e-9
    np.testing.assert_allclose(rows[0, :3], path[0], atol=1e-6)
    np.testing.assert_allclose(rows[-1], [*path[-1], *[0] * 6], atol=1e-6)


def test_a_corner_is_cut_by_little_and_taken_slowly():
    route = Route(checked_path(PATHS["corner"]), speed=1.2, acceleration=1.5)
    rows = route.at(np.linspace(0, route.duration, 2000))
    distances = np.linalg.norm(rows[:, :3] - [3, 0, 1], axis=1)
    assert distances.min() < 0.08
    assert np.linalg.norm(rows[distances.argmin(), 3:6]) < 0.5


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ([[0, 0], [1, 1]], "N x 3"),
        ([[0, 0, 0], [np.nan, 0, 0]], "not finite"),
        ([[0, 0, 0], [30_000, 0, 0]], "over the limit"),
        (np.zeros((100_001, 3)), "over the limit"),
        (None, "N x 3"),
    ],
)
def test_a_bad_path_is_refused_with_its_cause(path, cause):
    with pytest.raises(InputError, match=cause):
        checked_path(path)
