"""How far apart a cloud's points are, and whether a vehicle would pass between them."""

import math

import numpy as np
from scipy.spatial import cKDTree

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import InputError

_FEW = 30  # points; so few are markers that were placed on purpose, and no survey of a surface
_ALMOST_ALL = 0.75  # of the points; a raw scan has a sparse far part, and in mm a dense near one
_PROBES = 500  # points at which the spacing is measured; that gives a share to within 2%
_QUICK_LOOK = 20_000  # points; a tree of so many takes a few ms


def _spacings(points: Array) -> Array:
    """From some of the points to their second nearest neighbours, m.

    On a grid, or along a cable, that is the pitch. It is infinite with no such neighbour.
    """
    # Merged scans repeat their points. A projection on an irrational direction tells them apart.
    distinct = points[np.unique(points @ [1.0, math.pi, math.e], return_index=True)[1]]
    probes = distinct[np.random.default_rng(0).integers(len(distinct), size=_PROBES)]
    tree = cKDTree(distinct, balanced_tree=False, compact_nodes=False)
    return np.asarray(tree.query(probes, [3])[0][:, 0])  # the nearest of all is the probe itself


def median_spacing(points: Array) -> float:
    return float(np.median(_spacings(points)))


def extent_text(points: Array) -> str:
    lows, highs = points.min(axis=0), points.max(axis=0)
    spans = zip("xyz", lows, highs, strict=True)
    return ", ".join(f"{axis} from {low:,.1f} to {high:,.1f}" for axis, low, high in spans) + " m"


def check_gaps(points: Array, width: float) -> bool:
    """Raises InputError if a sphere of diameter `width` passes between almost all the points.

    A grid of pitch s has holes of diameter s sqrt(2). Gives False if they are too few to tell.
    """
    if len(points) <= _FEW:
        return False
    # Leaving points out only widens the gaps, so a part that passes speaks for the whole.
    stride = math.ceil(len(points) / _QUICK_LOOK)
    for step in sorted({stride, 1}, reverse=True):
        if np.mean(math.sqrt(2) * _spacings(points[::step]) > width) < _ALMOST_ALL:
            return True
    raise InputError(
        f"the vehicle, which needs a gap of {width:.2f} m, fits between almost all of its points. "
        "It must be in m, and not in mm or cm, and sample each surface closely. If each point is "
        "an obstacle of its own, set obstacles.isolated_points"
    )
