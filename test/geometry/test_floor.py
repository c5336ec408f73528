import numpy as np
import pytest

from jmls_mpc_ros.geometry.floor import find_sites
from support.clouds import rubble, sheet

FLOOR = sheet((-3, 3), (-3, 3), 0.4)


def best_site(*parts):
    sites = find_sites(
        *(np.vstack(parts), np.array([0, 0, 2.0]), 2.0, 0.35, 0.15, (-0.8, 0.5)),
        lambda places: np.zeros(len(places)),
    )
    return next(sites, None)


def test_a_clear_floor_is_landed_on_straight_below_whatever_is_above():
    site = best_site(FLOOR, sheet((-3, 3), (-3, 3), 2.6))
    assert (*site.place, site.floor) == pytest.approx((0, 0, 0.4), abs=1e-6)


@pytest.mark.parametrize("half", [0.0, 0.1, 0.3])
def test_a_post_or_a_crate_is_not_landed_on_or_beside(half):
    top = sheet((-half, half), (-half, half), 1.0)
    site = best_site(FLOOR, top)
    assert np.linalg.norm(top[:, :2] - site.place, axis=1).min() > 0.35 + 0.15
    assert site.floor == pytest.approx(0.4)


def test_rubble_has_no_site():
    assert best_site(rubble((-3, 3), (-3, 3))) is None


def test_where_nothing_was_seen_the_floor_is_unknown():
    assert best_site(np.zeros((0, 3))).floor is None
