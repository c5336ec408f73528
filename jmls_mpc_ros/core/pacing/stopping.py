"""Linear conditions on a state x and an input u, under which each mode could stop short of a wall.

Let the mode be j from now on. The input u is held for `delay` steps, until the jump is named. After
that, the inputs do their best against one side a.x <= b, at one time k. As the dynamics are linear,
the least that the barrier's row can then be is linear in x and u:

    g A^k x_delay + sum_l min_u (g A^l B u) + constants <= gamma b,     g = a A - (1 - gamma) a

For a double integrator these rows are the tangents of the braking parabola. In general each is
necessary, and together they need not be sufficient, as one input may have to serve two walls.

There are two kinds of row. Each barrier's rate of decay must hold over the horizon with a delay of
one step, or the next problem would have no plan. The wall itself, which is gamma = 1, must hold for
good, after the whole delay.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from jmls_mpc_ros.arrays import Array, Indices, Mask
from jmls_mpc_ros.core.pacing.parameters import (
    BLOCKS_PER_OCTAVE,
    LARGEST_GROWTH,
    LONGEST_PREDICTION,
    SAMPLES_PER_OCTAVE,
    USABLE_AUTHORITY,
    USABLE_ROOM,
)
from jmls_mpc_ros.core.pacing.terms import Terms
from jmls_mpc_ros.core.pacing.time_grid import grid_steps, powers_on_grid
from jmls_mpc_ros.core.system import Dynamics, joint_matrix


class StoppingRows(NamedTuple):
    """rows @ [x; u] + constants <= per_bound * b, by mode, side and time.

    A row has length 1 in the scaled state and input, so its violation is a share of a typical size.
    """

    rows: Array
    constants: Array
    per_bound: Array


class _Table(NamedTuple):
    """One kind of row, before a side is known. A side's direction d = [a, (1 - gamma) a] gives

    row = d @ linear @ [x; u; 1] - (|d @ blocks| @ half_range) @ sums

    The first term has the inputs in mid-range, and the second is what they gain at their bounds.
    They are constant over each block, which is the time between two steps of the grid.
    """

    linear: Array  # by mode and time: a matrix on [x; u; 1]
    blocks: Array  # by mode and block: a matrix on that block's input
    sums: Array  # by block and time: the share of authority that it has by then


class Stopping:
    """Works out once what depends on the model alone, so that new walls cost a few products.

    A mode that is not `stabilisable` may never stop, so it is followed only over the horizon.
    `holding` has each mode's matrix from [x; 1] to the input at its nearest equilibrium.
    """

    def __init__(
        self, dynamics: Dynamics, terms: Terms, stabilisable: Mask, holding: Array
    ) -> None:
        self._squared_sizes = np.append(terms.scales.states, terms.scales.inputs) ** 2
        self._half_range = (terms.box.input_max - terms.box.input_min) / 2
        joint = joint_matrix(dynamics)
        steps, x_k = _held_motion(joint, terms, stabilisable)
        x_next = x_k @ joint[:, None]
        n = x_k.shape[2]

        # What d multiplies: a x_{k+1} - (1 - gamma) a x_k for the decay, a x_{k+1} for the wall.
        in_horizon = steps < terms.horizon
        of_decay = np.concatenate([x_next, -x_k], axis=2)[:, in_horizon]
        of_wall = np.concatenate([x_next, 0 * x_k], axis=2)
        decay = _table(of_decay, steps[in_horizon], joint, 1, holding, terms)
        wall = _table(of_wall, steps, joint, terms.delay, holding, terms)

        # Only a share of the room is used, so b becomes a x + share (b - a x). Here is its x part.
        reserve = (1 - USABLE_ROOM) * np.eye(n)
        decay.linear[:, :, :n, :n] -= reserve
        decay.linear[:, :, n:, :n] += reserve
        wall.linear[:, :, :n, :n] -= reserve

        # Both kinds in one table, with the decay's times first.
        self.decaying = decay.linear.shape[1]  # how many those are
        self._linear = _side_by_side(decay.linear, wall.linear)
        self._blocks = _side_by_side(decay.blocks, wall.blocks)
        self._sums = block_diag(decay.sums, wall.sums)
        self._is_wall = np.arange(self._sums.shape[1]) >= self.decaying

    def rows(self, normals: Array, gamma: Array) -> StoppingRows:
        """For the sides normals @ x <= b."""
        directions = np.concatenate([normals, (1 - gamma)[:, None] * normals], axis=1)
        blocks, times = self._sums.shape
        shape = (len(self._linear), len(normals), times)  # by mode, side and time

        mid_range = (directions @ self._linear).reshape(*shape, len(self._squared_sizes) + 1)
        effects = np.abs(directions @ self._blocks).reshape(-1, len(self._half_range))
        gained = effects.dot(self._half_range).reshape(-1, blocks).dot(self._sums)
        slopes = mid_range[..., :-1]
        constants = mid_range[..., -1] - gained.reshape(shape)
        per_bound = np.where(self._is_wall, USABLE_ROOM, USABLE_ROOM * gamma[:, None])

        scale = 1 / np.sqrt((slopes * slopes).dot(self._squared_sizes) + 1e-200)
        return StoppingRows(slopes * scale[..., None], constants * scale, per_bound * scale)


def _held_motion(joint: Array, terms: Terms, stabilisable: Mask) -> tuple[Indices, Array]:
    """The grid's steps k, and by mode and step the matrix from [x; a held u; 1] to x_k."""
    sizes = terms.scales.states
    n = len(sizes)
    largest_turn = np.abs(np.angle(np.linalg.eigvals(joint[:, :n, :n]))).max()  # rad in a step
    oscillates = largest_turn * LONGEST_PREDICTION > 1
    per_octave = BLOCKS_PER_OCTAVE if oscillates else SAMPLES_PER_OCTAVE
    steps, powers = powers_on_grid(joint, per_octave=per_octave)

    # Each mode is followed up to its last usable step, which its later times repeat.
    with np.errstate(all="ignore"):
        growth = np.abs(powers[..., :n, :n] * sizes / sizes[:, None]).max(axis=(2, 3))
    usable = (growth < LARGEST_GROWTH) & (stabilisable[:, None] | (steps < terms.horizon))
    last = np.minimum.accumulate(usable, axis=1).sum(axis=1) - 1
    times = np.minimum(np.arange(last.max() + 1), last[:, None])
    return steps[: times.shape[1]], powers[np.arange(len(joint))[:, None], times, :n]


def _table(
    held: Array, steps: Indices, joint: Array, delay: int, holding: Array, terms: Terms
) -> _Table:
    """`held` has, by mode and step, the row's matrix on [x; u; 1] while u is held.

    The first times are those before the jump is named. Each of the others is a time after that,
    when the input has gone `USABLE_AUTHORITY` of the way from `holding` to whichever bound helps.
    """
    n = len(terms.Q)
    lowest, highest = terms.box
    sampled = np.flatnonzero(np.isin(steps, grid_steps()))  # blocks may be finer than the times
    unnamed = held[:, sampled[steps[sampled] < delay]]

    # After it is named: the free motion from x_delay, and then what the new input adds.
    later = held[:, sampled]
    by_state, by_input, constant = later[..., :n], later[..., n:-1], later[..., -1]
    named = by_state @ np.linalg.matrix_power(joint, delay)[:, None, :n]
    state_and_one = [*range(n), -1]
    named[..., state_and_one] += (1 - USABLE_AUTHORITY) * by_input @ holding[:, None]
    named[..., -1] += constant + USABLE_AUTHORITY * by_input @ (lowest + highest) / 2

    has_acted = np.arange(len(steps))[:, None] <= sampled  # by block and named time
    return _Table(
        linear=np.concatenate([unnamed, named], axis=1),
        blocks=np.diff(held[..., n:-1], axis=1, prepend=0.0),
        sums=np.pad(USABLE_AUTHORITY * has_acted, ((0, 0), (unnamed.shape[1], 0))),
    )


def _side_by_side(*stacks: Array) -> Array:
    """From matrices by mode and time to one wide matrix a mode, so one product gives all times."""
    joined = np.concatenate(stacks, axis=1)
    modes, _, directions, _ = joined.shape
    return joined.swapaxes(1, 2).reshape(modes, directions, -1)
