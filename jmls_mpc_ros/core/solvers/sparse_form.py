"""The problem as the paper writes it: states are variables, and consensus is equalities."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from jmls_mpc_ros.arrays import Array, apply
from jmls_mpc_ros.core.problem import Stages


class SparseForm:
    """Minimise z'Pz/2 + q'z with `equalities` z = e and lower <= `ranges` z <= upper.

    Per planned mode, z holds x_1..x_H, u_0..u_{H-1}, and, in a soft problem, a slack per barrier
    row. A slack of 1 costs 1, and relaxes its row by that barrier's `softness`. The matrices serve
    any state, targets, bounds and weights.
    """

    def __init__(self, stages: Stages, horizon: int, softness: Array | None = None) -> None:
        modes, steps, n, m = stages.B.shape
        self._slacks = slacks = 0 if softness is None else steps * len(softness)
        self._inputs = slice(steps * n, steps * (n + m))
        self._width = width = steps * (n + m) + slacks
        states = sparse.eye(steps * n, width, format="csr")
        previous_states = sparse.eye(steps * n, k=-n, format="csr") @ states
        inputs = sparse.eye(steps * m, width, k=steps * n, format="csr")

        dynamics = [
            states - _each_step(A) @ previous_states - _each_step(B) @ inputs
            for A, B in zip(stages.A, stages.B, strict=True)
        ]
        same_as_first = np.hstack([np.ones((modes - 1, 1)), -np.eye(modes - 1)])
        consensus = sparse.kron(sparse.csr_matrix(same_as_first), inputs[: horizon * m])
        self.equalities = sparse.vstack([sparse.block_diag(dynamics), consensus], format="csc")

        ranges = []
        for normals, keep in zip(stages.normals, stages.keep, strict=True):
            kept = keep[:, :, None] * normals[:-1]
            barriers = _each_step(normals[1:]) @ states - _each_step(kept) @ previous_states
            if softness is not None and slacks:
                give = sparse.diags(np.tile(softness, steps), format="csr")
                barriers += give @ sparse.eye(slacks, width, k=width - slacks)
            ranges.append(sparse.vstack([inputs, barriers]))
        self.ranges = sparse.block_diag(ranges, "csc")

        # Upper triangles of each mode's cost, which the weights only scale.
        costs = []
        for Q, terminal in zip(stages.Q, stages.terminal, strict=True):
            costs += [_each_step([Q] * (steps - 1) + [terminal]), _each_step([stages.R] * steps)]
            costs += [sparse.eye(slacks)] if slacks else []
        self._costs = sparse.triu(sparse.block_diag(costs), format="csc")
        for matrix in (self.equalities, self.ranges, self._costs):
            matrix.eliminate_zeros()

    def cost(self, stages: Stages, weights: Sequence[float]) -> tuple[sparse.csc_matrix, Array]:
        """The upper triangle of P, and q."""
        modes, scale = len(weights), np.array(weights)
        hessian = self._costs.copy()
        hessian.data *= scale[hessian.indices // self._width]
        pulls = stages.target @ stages.Q
        pulls[:, -1] = apply(stages.terminal, stages.target[:, -1])
        parts = (pulls, stages.trim @ stages.R, np.zeros((modes, self._slacks)))
        gradient = np.hstack([part.reshape(modes, -1) for part in parts])
        return hessian, -(scale[:, None] * gradient).ravel()

    def bounds(self, stages: Stages) -> tuple[Array, Array, Array]:
        """e, lower and upper."""
        drift = stages.c.copy()
        drift[:, 0] += stages.A[:, 0] @ stages.state
        equal_to = np.zeros(self.equalities.shape[0])
        equal_to[: drift.size] = drift.ravel()
        kept = stages.keep[:, 0] * (stages.normals[:, 0] @ stages.state)

        def side(input_bound: Array, barrier_bound: Array) -> Array:
            rows = barrier_bound.copy()
            rows[:, 0] += kept
            inputs = np.tile(input_bound, rows.shape[:2])
            return np.hstack([inputs, rows.reshape(len(rows), -1)]).ravel()

        return equal_to, side(stages.input_min, stages.lower), side(stages.input_max, stages.upper)

    def inputs(self, stages: Stages, solution: Array) -> Array:
        """The inputs in a solution, per planned mode and step."""
        return solution.reshape(-1, self._width)[:, self._inputs].reshape(stages.trim.shape)

    @staticmethod
    def barrier_part(stages: Stages, per_range: Array) -> Array:
        """Of a value for each row of `ranges`, those per mode, step and barrier."""
        per_mode = per_range.reshape(len(stages.keep), -1)
        return per_mode[:, stages.trim[0].size :].reshape(stages.keep.shape)


def _each_step(blocks: Array | Sequence[Array]) -> sparse.csr_matrix:
    """The block diagonal matrix."""
    stack = np.asarray(blocks)
    steps, rows, columns = stack.shape
    step, row, column = np.nonzero(stack)
    places = (step * rows + row, step * columns + column)
    return sparse.csr_matrix((stack[step, row, column], places), (steps * rows, steps * columns))
