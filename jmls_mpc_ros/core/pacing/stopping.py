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


class Stopping:
    """What depends on the model alone, as matrices for [a, (1 - gamma) a] to multiply.

    A mode that is not `stabilisable` may never stop, so it is followed only over the horizon.
    `holding` has each mode's matrix from [x; 1] to the input at its nearest equilibrium.
    """

    def __init__(
        self, dynamics: Dynamics, terms: Terms, stabilisable: Mask, holding: Array
    ) -> None:
        self._squared_sizes = np.append(terms.scales.states, terms.scales.inputs) ** 2
        self._half_range = (terms.box.input_max - terms.box.input_min) / 2
        joint = joint_matrix(dynamics)
        steps, now = _held_motion(joint, terms, stabilisable)
        following, within = now @ joint[:, None], steps < terms.horizon
        decay = np.concatenate([following, -now], axis=2)[:, within]
        wall = np.concatenate([following, 0 * now], axis=2)
        parts = (
            _tables(decay, steps[within], joint, 1, holding, terms),
            _tables(wall, steps, joint, terms.delay, holding, terms),
        )
        self.decaying = parts[0].linear.shape[1]  # so many of the first times are for the decay
        n = now.shape[2]
        linear = np.concatenate([part.linear for part in parts], axis=1)
        linear[:, :, :n, :n] -= (1 - USABLE_ROOM) * np.eye(n)
        linear[:, : self.decaying, n:, :n] += (1 - USABLE_ROOM) * np.eye(n)
        self._linear = _by_direction(linear)
        self._blocks = _by_direction(np.concatenate([part.blocks for part in parts], axis=1))
        # From the size of each block's effect to what the blocks so far take off each time's row.
        first, second = (part.sums for part in parts)
        self._sums = np.zeros((len(first) + len(second), linear.shape[1]))
        self._sums[: len(first), : self.decaying], self._sums[len(first) :, self.decaying :] = (
            first,
            second,
        )
        self._is_wall = np.arange(linear.shape[1]) >= self.decaying

    def rows(self, normals: Array, gamma: Array) -> StoppingRows:
        """For the sides normals @ x <= b."""
        both = np.concatenate([normals, (1 - gamma)[:, None] * normals], axis=1)
        (blocks, times), stack = self._sums.shape, (len(self._linear), len(both))
        rows = (both @ self._linear).reshape(*stack, times, len(self._squared_sizes) + 1)
        effects = np.abs(both @ self._blocks).reshape(-1, len(self._half_range))
        best = effects.dot(self._half_range).reshape(-1, blocks).dot(self._sums)
        slopes = rows[..., :-1]
        scales = 1 / np.sqrt((slopes * slopes).dot(self._squared_sizes) + 1e-200)
        rates = np.where(self._is_wall, USABLE_ROOM, USABLE_ROOM * gamma[:, None])
        constants = rows[..., -1] - best.reshape(scales.shape)
        return StoppingRows(slopes * scales[..., None], constants * scales, rates * scales)


class _Tables(NamedTuple):
    linear: Array  # by mode and time: to the row on [x; u; 1], with inputs in mid-range
    blocks: Array  # by mode and block of constant input: to that input's effect on a row
    sums: Array  # by block and time: the share of authority that it adds to that time's row


def _held_motion(joint: Array, terms: Terms, stabilisable: Mask) -> tuple[Indices, Array]:
    """The grid's steps, and by mode and step the matrix from [x; a held u; 1] to the state."""
    sizes = terms.scales.states
    n = len(sizes)
    turns = np.abs(np.angle(np.linalg.eigvals(joint[:, :n, :n]))).max() * LONGEST_PREDICTION > 1
    per_octave = BLOCKS_PER_OCTAVE if turns else SAMPLES_PER_OCTAVE
    steps, powers = powers_on_grid(joint, per_octave=per_octave)
    with np.errstate(all="ignore"):
        growth = np.abs(powers[..., :n, :n] * sizes / sizes[:, None]).max(axis=(2, 3))
    usable = (growth < LARGEST_GROWTH) & (stabilisable[:, None] | (steps < terms.horizon))
    last = np.minimum.accumulate(usable, axis=1).sum(axis=1) - 1  # later times repeat this one
    times = np.minimum(np.arange(last.max() + 1), last[:, None])
    return steps[: times.shape[1]], powers[np.arange(len(joint))[:, None], times, :n]


def _tables(
    held: Array, steps: Indices, joint: Array, delay: int, holding: Array, terms: Terms
) -> _Tables:
    """`held` has, by mode and step, the matrix to the row under a held input.

    The first times are those before the jump is named. Each of the others is a time after that,
    when the input has gone `USABLE_AUTHORITY` of the way from `holding` to whichever bound helps.
    """
    n, (lowest, highest) = len(terms.Q), terms.box
    sampled = np.flatnonzero(np.isin(steps, grid_steps()))
    unnamed, later = held[:, sampled[steps[sampled] < delay]], held[:, sampled]
    braking = later[..., :n] @ np.linalg.matrix_power(joint, delay)[:, None, :n]
    braking[..., [*range(n), -1]] += (1 - USABLE_AUTHORITY) * later[..., n:-1] @ holding[:, None]
    braking[..., -1] += (
        later[..., -1] + USABLE_AUTHORITY * later[..., n:-1] @ (lowest + highest) / 2
    )
    sums = USABLE_AUTHORITY * (np.arange(len(steps))[:, None] <= sampled)
    return _Tables(
        np.concatenate([unnamed, braking], axis=1),
        np.diff(held[..., n:-1], axis=1, prepend=0.0),
        np.pad(sums, ((0, 0), (unnamed.shape[1], 0))),
    )


def _by_direction(table: Array) -> Array:
    """Each mode's matrices side by side, so that one product gives all the times."""
    modes, _, directions, _ = table.shape
    return table.swapaxes(1, 2).reshape(modes, directions, -1)
