"""The problem with its states eliminated, as: minimise |v|^2 under dense rows.

The variables are v = [shared inputs; the first mode's later ones; the second's; ...]. The native
solver works in the same coordinates, and forms no matrix.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from jmls_mpc_ros.arrays import Array, Indices, apply, transposed


class Whitened(NamedTuple):
    """Per mode, its rows (inputs, then barriers) are origin + matrix w, at a cost of |w|^2."""

    origin: Array
    matrix: Array


class LeastDistance:
    """The modes meet only in the shared inputs, so only their Hessian is left to factorise."""

    def __init__(self, whitened: Whitened, weights: Array, shared: int) -> None:
        origin, matrix = whitened
        self._shared, self._own = shared, matrix.shape[2] - shared
        self.size = shared + len(weights) * self._own
        self._own_rows = matrix[:, :, shared:] / np.sqrt(weights)[:, None, None]

        # Shared inputs s cost sum_i weight_i |whiten_i (s - origin_i)|^2.
        whiten: Array = np.asarray(np.linalg.inv(matrix[:, :shared, :shared]), np.float64)
        hessians = weights[:, None, None] * transposed(whiten) @ whiten
        root = np.linalg.cholesky(hessians.sum(axis=0))
        basis = solve_triangular(root, np.eye(shared), lower=True, check_finite=False).T
        apart = origin[:, :shared] - origin[0, :shared]
        centre = basis @ basis.T @ apply(hessians, apart).sum(axis=0)
        by_input = matrix[:, :, :shared] @ whiten
        self.origin = origin + apply(by_input, centre - apart)
        self._shared_rows = by_input @ basis

    def values(self, v: Array) -> Array:
        """Every mode's rows."""
        own = v[self._shared :].reshape(len(self.origin), self._own)
        return self.origin + self._shared_rows @ v[: self._shared] + apply(self._own_rows, own)

    def rows(self, modes: Indices, numbers: Indices) -> Array:
        """The derivative of these rows by v."""
        own = np.zeros((len(modes), len(self.origin), self._own))
        own[np.arange(len(modes)), modes] = self._own_rows[modes, numbers]
        return np.hstack([self._shared_rows[modes, numbers], own.reshape(len(modes), -1)])
