"""Points as callers give them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jmls_mpc_ros.arrays import Array, Mask
from jmls_mpc_ros.errors import InputError

MOST_POINTS = 20_000_000  # in one cloud
FARTHEST = 1e8  # m; drivers mark a missing return by a huge number, as well as by NaN
_BLOCK = 2**16  # points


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
    real = np.concatenate([np.abs(block.T).sum(axis=0) < FARTHEST for block in blocks(points)])
    return points if real.all() else chosen(points, real)


def chosen(points: NDArray[Any], mask: ArrayLike) -> Array:
    """`points[mask]`, several times quicker, and with each coordinate contiguous."""
    return points.T.take(np.flatnonzero(mask), axis=1, mode="clip").T


def at_least(points: Array, mask: Mask) -> Array:
    """Those chosen, or all of them, where the copy would cost more than it saves."""
    return points if 2 * np.count_nonzero(mask) > len(mask) else chosen(points, mask)


def blocks(points: Array) -> Iterator[Array]:
    """At least one. Work on a block stays in the processor's cache, and needs little memory."""
    return (points[first : first + _BLOCK] for first in range(0, len(points) or 1, _BLOCK))


def joined(*parts: Array) -> Array:
    """The rows of them all, with each coordinate contiguous."""
    return parts[0] if len(parts) == 1 else np.hstack([part.T for part in parts]).T
