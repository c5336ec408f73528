"""The edges of a safe set, for drawing."""

from itertools import combinations

import numpy as np

from jmls_mpc_ros.arrays import Array


def polyhedron_edges(normals: Array, bounds: Array) -> list[tuple[Array, Array]]:
    """The edges of the bounded set normals @ x <= bounds, in three dimensions."""
    edges = []
    for pair in map(list, combinations(range(len(bounds)), 2)):
        direction = np.cross(*normals[pair])
        if np.linalg.norm(direction) < 1e-9:
            continue
        # The line where two faces meet, cut down by all the others.
        point = np.linalg.pinv(normals[pair]) @ bounds[pair]
        rates, room = normals @ direction, bounds - normals @ point
        crossing = np.abs(rates) > 1e-9
        ends = room[crossing] / rates[crossing]
        first, last = ends[rates[crossing] < 0].max(), ends[rates[crossing] > 0].min()
        if last - first > 1e-9 and (room[~crossing] > -1e-9).all():
            edges.append((point + first * direction, point + last * direction))
    return edges
