"""Points as callers give them."""

import numpy as np
from numpy.typing import ArrayLike

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import InputError

MOST_POINTS = 20_000_000  # in one cloud
FARTHEST = 1e8  # m; drivers mark a missing return by a huge number, as well as by NaN


def check_count(count: int, what: str, most: int = MOST_POINTS) -> None:
    if count > most:
        raise InputError(f"{what} has {count:,} points, over the limit of {most:,}; thin it")


def as_points(points: ArrayLike, what: str, most: int = MOST_POINTS) -> Array:
    """A copy as N x 3 floats, with each coordinate contiguous."""
    try:
        count = len(points)  # type: ignore[arg-type]
    except TypeError:
        raise InputError(f"{what} must be N x 3 numbers, not a {type(points).__name__}") from None
    check_count(count, what, most)
    try:
        if np.iscomplexobj(points):
            raise TypeError("they are complex")
        array = np.array(points, dtype=float, order="F") if count else np.zeros((0, 3))
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be N x 3 numbers: {error}") from None
    if array.ndim != 2 or array.shape[1] != 3:
        raise InputError(f"{what} must be N x 3, and is {' x '.join(map(str, array.shape))}")
    return array


def real_points(points: Array) -> Array:
    """Without the rows that stand for no return."""
    x, y, z = points.T
    real = np.abs(x) + np.abs(y) + np.abs(z) < FARTHEST
    return points if real.all() else chosen(points, real)


def chosen(points: Array, mask: ArrayLike) -> Array:
    """`points[mask]`, several times quicker, and with each coordinate contiguous."""
    return points.T.take(np.flatnonzero(mask), axis=1).T
