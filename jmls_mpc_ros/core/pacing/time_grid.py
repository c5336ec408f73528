"""Powers of a matrix at times that lie ever further apart, so that few of them see far ahead."""

from itertools import pairwise

import numpy as np

from jmls_mpc_ros.arrays import Array, Indices
from jmls_mpc_ros.core.pacing.parameters import LONGEST_PREDICTION, SAMPLES_PER_OCTAVE


def grid_steps(
    longest: float = LONGEST_PREDICTION, per_octave: int = SAMPLES_PER_OCTAVE
) -> list[int]:
    """By default k = 0, 1, 2, 3, 4, 6, 8, 12, 16, ..., up to `longest` or just past it."""
    steps, stride = [0], 1
    while steps[-1] < min(longest, LONGEST_PREDICTION):
        if steps[-1] >= 2 * per_octave * stride:
            stride *= 2
        steps.append(steps[-1] + stride)
    return steps


def powers_on_grid(
    matrix: Array, longest: float = LONGEST_PREDICTION, per_octave: int = SAMPLES_PER_OCTAVE
) -> tuple[Indices, Array]:
    """The grid's steps k, and each matrix^k.

    `matrix` may be a stack, and the steps are then the axis before the last two. An unstable
    matrix overflows to values that are not finite, with no warning.
    """
    steps = grid_steps(longest, per_octave)
    found, stride, length = [np.broadcast_to(np.eye(matrix.shape[-1]), matrix.shape)], matrix, 1
    with np.errstate(all="ignore"):
        for before, step in pairwise(steps):
            if step - before > length:
                stride, length = stride @ stride, 2 * length
            found.append(found[-1] @ stride)
    return np.array(steps), np.stack(found, axis=-3)
