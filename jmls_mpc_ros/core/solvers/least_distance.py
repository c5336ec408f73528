"""The problem at one consensus horizon and belief, as: minimise |v|^2 under linear rows.

The Hessian is block-arrow: the modes meet only in the shared inputs. `Condensed` has whitened
the blocks, so all that is left to factorise is the shared corner, of size h x inputs.
The variables are v = [shared; tail of the first mode; tail of the second; ...].
"""

import numpy as np
from scipy.linalg import lapack

from jmls_mpc_ros.arrays import Array, Indices, Mask
from jmls_mpc_ros.core.condensed import Condensed
from jmls_mpc_ros.core.problem import Query


class LeastDistance:
    """Rows are numbered across the planned modes: mode position x rows per mode + row."""

    def __init__(self, condensed: Condensed, query: Query, consensus_horizon: int) -> None:
        problem, size = condensed.problem, condensed.parameter_size
        modes, weights = list(query.modes), np.array(query.weights)
        self.shared = shared = consensus_horizon * problem.input_size
        self.tail = condensed.plan_size - shared
        self.size = shared + len(modes) * self.tail
        self._parameter_size = size

        # Shared inputs s cost sum_i weight_i |whiten_i s - optimum_i p|^2.
        whiten = condensed.whiten[modes, :shared, :shared]
        optimum = condensed.whitened_optimum[modes, :shared]
        row_weights = np.repeat(weights, shared)[:, None]
        stacked = whiten.reshape(-1, shared)
        factor, failed = lapack.dpotrf(stacked.T @ (row_weights * stacked))
        if failed:
            raise np.linalg.LinAlgError("the cost of the shared inputs is numerically singular")
        basis = stacked @ lapack.dtrtri(factor)[0]
        centre = (row_weights * basis).T @ optimum.reshape(-1, size)
        offset = (basis @ centre).reshape(optimum.shape) - optimum
        head = np.concatenate([offset, basis.reshape(whiten.shape)], axis=2)

        # Per mode, its rows as a map of [p; shared; its own tail].
        self.affine = condensed.whitened[modes]
        through_head = self.affine[:, :, size : size + shared] @ head
        self.affine[:, :, :size] += through_head[:, :, :size]
        self.affine[:, :, size : size + shared] = through_head[:, :, size:]
        self.affine[:, :, size + shared :] *= (weights**-0.5)[:, None, None]

        # A shared input is bounded once, and an idle one is clipped afterwards.
        self.idle = np.tile(condensed.idle[modes], problem.horizon)
        self.idle[:, :shared] = False
        needed = ~condensed.fixed[modes]
        needed[:, : condensed.plan_size] = ~self.idle
        needed[1:, :shared] = False
        self.needed: Mask = needed.ravel()

    def rows(self, numbers: Indices) -> tuple[Array, Array]:
        """These rows, given in ascending order, as maps of p and of v."""
        modes, per_mode, width = self.affine.shape
        picked = self.affine.reshape(-1, width)[numbers]
        size, shared, tail = self._parameter_size, self.shared, self.tail
        matrix = np.zeros((len(numbers), self.size))
        matrix[:, :shared] = picked[:, size : size + shared]
        if tail:
            ends = np.searchsorted(numbers, per_mode * np.arange(modes + 1)).tolist()
            for mode in range(modes):
                own, start = slice(ends[mode], ends[mode + 1]), shared + mode * tail
                matrix[own, start : start + tail] = picked[own, size + shared :]
        return picked[:, :size].copy(), matrix

    def arguments(self) -> Indices:
        """Per mode, where in [p; v] the arguments of `affine` are."""
        modes, _, width = self.affine.shape
        where = np.tile(np.arange(width), (modes, 1))
        where[:, self._parameter_size + self.shared :] += self.tail * np.arange(modes)[:, None]
        return where
