import numpy as np
import pytest
from scipy.spatial import cKDTree

from jmls_mpc_ros.geometry.region import FACES, apart_from, free_share, grow
from support.clouds import sheet

RADIUS, REACH = 0.3, 1.5


def scattered(seed, count, origin=0.0):
    """Points, and a segment that is clear of them."""
    random = np.random.default_rng(seed)
    start, end = origin + random.uniform(-1, 1, (2, 3))
    points = origin + random.uniform(-3, 3, (count, 3))
    return points[apart_from(points, start, end, RADIUS + 0.3)], start, end, random


@pytest.mark.parametrize("origin", [0.0, 5e6])
@pytest.mark.parametrize(("seed", "count"), enumerate([0, 1, 30, 1000, 5000, 150_000]))
def test_no_sphere_in_a_region_holds_a_point_and_the_segment_is_in_it(seed, count, origin):
    points, start, end, random = scattered(seed, count, origin)
    region = grow(points, start, end, RADIUS, REACH)
    assert len(region.offsets) <= FACES
    assert min(region.rooms(start).min(), region.rooms(end).min()) > 0
    assert not region.holds_any(points, RADIUS)

    # Rays from the segment's middle end on the region's faces.
    middle, rays = (start + end) / 2, random.standard_normal((500, 3))
    closing = np.maximum(rays @ region.normals.T, 1e-12)
    edge = middle + rays * (region.rooms(middle) / closing).min(axis=1, keepdims=True)
    assert cKDTree(points).query(edge)[0].min() >= RADIUS


def test_one_new_point_anywhere_in_a_large_cloud_is_found():
    points, start, end, _ = scattered(1, 150_000)
    region = grow(points, start, end, RADIUS, REACH)
    for place in (0, len(points) // 2, len(points)):
        assert region.holds_any(np.insert(points, place, end, axis=0), 0.0)


def test_the_free_share_ends_where_the_sphere_meets_a_wall():
    wall, origin = sheet(2, (-1, 1), (-1, 1), 0.005), np.zeros(3)
    assert free_share(wall, origin, np.array([3.0, 0, 0]), 0.5) == pytest.approx(0.5)
    assert free_share(wall, origin, np.array([-3.0, 0, 0]), 0.5) == 1
    # From nearer than that, it may still leave, and slide along.
    assert free_share(wall, np.array([1.8, 0, 0]), np.array([1.8, 0.5, 0]), 0.5) == 1
