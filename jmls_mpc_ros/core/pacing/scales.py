"""A typical size for each state and input, so that no result depends on the user's units."""

from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.pacing.time_grid import powers_on_grid
from jmls_mpc_ros.core.problem import Box
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.core.system import Dynamics, joint_matrix

# No size is taken from a time in which an unstable mode grows by more than this factor.
_MOST_GROWTH = 20.0
# An input has reached all that it can once it has this share of its effect in the long run.
_SATURATED = 0.5


class Scales(NamedTuple):
    """Typical sizes, each in its own unit."""

    states: Array
    inputs: Array  # half of each one's range
    walls: Array  # of a.x, for each row of the safe set


def typical_scales(
    dynamics: Dynamics, box: Box, walls: SafeSet, goal: Array, horizon: int
) -> Scales:
    """From one mode's dynamics over a prediction step.

    The reach of a direction a in k steps is sum_j |a' A^j B| times the inputs' half range. The
    plant's natural time is the longest that it takes to reach across a two-sided row of `walls`,
    or with no such row, across `goal`. It is no less than half of the `horizon`. A state's size is
    its reach in that time, and a row's is its half width, kept within what can be reached.
    """
    n, half_range = len(goal), (box.input_max - box.input_min) / 2
    growth = max(np.abs(np.linalg.eigvals(dynamics.A)).max(), 1 + 1e-9)
    steps, powers = powers_on_grid(joint_matrix(dynamics), np.log(_MOST_GROWTH) / np.log(growth))
    directions = np.vstack([np.eye(n), walls.normals])
    blocks = np.diff(directions @ powers[:, :n, n:-1], axis=0, prepend=0.0)
    reach = np.cumsum(np.abs(blocks) @ half_range, axis=0)  # by time and direction

    widths = np.concatenate([np.full(n, np.inf), (walls.upper - walls.lower) / 2])
    # A state or a row with no width has the size that the goal gives it.
    levels = walls.normals @ goal
    rooms = np.minimum(np.abs(levels - walls.lower), np.abs(walls.upper - levels))
    is_walled = np.array([np.isfinite(np.subtract(*walls.extent(axis))) for axis in range(n)])
    spans = np.concatenate([np.abs(goal) * ~is_walled, np.maximum(rooms, np.abs(levels))])
    spans = np.where(np.isfinite(widths), widths, np.where(spans > 0, spans, np.inf))
    if not np.isfinite(spans).any():
        spans[0] = 1.0  # nothing else has a size, so the user's unit is taken for one
    reached = reach >= np.minimum(spans, _SATURATED * reach[-1])
    shortest = min(int(np.searchsorted(steps, horizon / 2)), len(steps) - 1)
    natural = max(shortest, int(reached.argmax(axis=0)[np.isfinite(spans)].max()))

    sizes = np.where(np.isfinite(widths), widths.clip(reach[shortest], reach[-1]), reach[natural])
    # What no input moves keeps its own width, or else its unit.
    sizes = np.where(sizes > 0, sizes, np.where((widths > 0) & (widths < np.inf), widths, 1.0))
    return Scales(sizes[:n], np.where(half_range > 0, half_range, 1.0), sizes[n:])
