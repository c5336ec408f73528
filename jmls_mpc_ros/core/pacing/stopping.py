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

`_held_motion` gives x_k under an input that never changes. `_table` makes one kind of row from
that, with the jump named after its delay. Neither knows a wall: `Stopping.rows` brings those in.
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
        joint = joint_matrix(dynamics)
        steps, x_k = _held_motion(joint, terms, stabilisable)
        x_next = x_k @ joint[:, None]

        def kind(times: Mask, delay: int, decays: bool) -> _Table:
            """Of a x_{k+1} - (1 - gamma) a x_k if it `decays`, and else of a x_{k+1}."""

            def on_direction(by_a: Array, by_kept_a: Array) -> Array:
                return np.concatenate([by_a, -by_kept_a * decays], axis=-2)

            held = on_direction(x_next, x_k)[:, times]
            table = _table(held, steps[times], joint, delay, holding, terms)
            # Only a share of the room is used, so b becomes a x + share (b - a x). Here is x's.
            reserve = (1 - USABLE_ROOM) * np.eye(*x_k.shape[2:])
            return table._replace(linear=table.linear - on_direction(reserve, reserve))

        decay = kind(steps < terms.horizon, delay=1, decays=True)
        wall = kind(steps >= 0, delay=terms.delay, decays=False)

        # Both kinds in one table, with the decay's times first.
        self.decaying = decay.linear.shape[1]  # how many those are
        half_range = (terms.box.input_max - terms.box.input_min) / 2
        self._linear = _side_by_side(decay.linear, wall.linear)
        self._blocks = _side_by_side(decay.blocks * half_range, wall.blocks * half_range)
        self._sums = block_diag(decay.sums, wall.sums)
        self._is_wall = np.arange(self._sums.shape[1]) >= self.decaying
        self._squared_sizes = np.append(terms.scales.states, terms.scales.inputs) ** 2
        self._gamma: Array | None = None

    def rows(self, normals: Array, gamma: Array) -> Array:
        """For the sides normals @ x <= b: by mode, side and time, a column [r; constant; share].

        Its condition is r @ [x; u] + constant <= share * b. Each r has length 1 in the scaled state
        and input, so a violation is a share of a typical size.
        """
        if gamma is not self._gamma:
            self._gamma, self._keep = gamma, 1 - gamma[:, None]
            self._shares = USABLE_ROOM * np.where(self._is_wall, 1.0, gamma[:, None])
        directions = np.concatenate([normals, self._keep * normals], axis=1)
        width, modes, _, times = self._linear.shape
        columns = np.empty((width + 1, modes, len(normals), times))
        np.matmul(directions, self._linear, out=columns[:-1])  # with the inputs in mid-range
        gains = directions @ self._blocks  # by input and block, at whichever bound helps
        columns[-2] -= np.add.reduce(np.abs(gains, out=gains)) @ self._sums
        columns[-1] = self._shares

        flat = columns.reshape(width + 1, -1)
        flat *= 1 / np.sqrt(self._squared_sizes.dot(np.square(flat[:-2])) + 1e-200)
        return columns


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
    """From matrices by mode and time to, by column and mode, a matrix with a column per time."""
    return np.concatenate(stacks, axis=1).transpose(3, 0, 2, 1).copy()
