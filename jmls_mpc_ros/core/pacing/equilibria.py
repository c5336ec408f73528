"""The states and inputs at which one mode is at rest: (A - I) x + B u + c = 0."""

import numpy as np

from jmls_mpc_ros.arrays import Array, Mask
from jmls_mpc_ros.core.pacing.parameters import RANK_TOLERANCE
from jmls_mpc_ros.core.system import Dynamics

# Of the largest weight, on every state, so that the nearest equilibrium is a single one.
_LEAST_WEIGHT = 1e-8


class Equilibria:
    """An equilibrium is a vector [x; u]. Where several inputs hold x, u is the least under R.

    A quantity w'x that no input changes, such as a constant disturbance in the state, rests only at
    the value that it has now. The `drifting` states are left to move.
    """

    def __init__(
        self, dynamics: Dynamics, metric: Array, R: Array, sizes: Array, drifting: Mask
    ) -> None:
        A, B, c = dynamics
        n, m = B.shape
        # The equations are solved in x / sizes, and in inputs that are whitened by R.
        unwhiten = np.linalg.inv(np.linalg.cholesky(R)).T
        effects = (B @ unwhiten / sizes[:, None])[~drifting]
        _, strengths, inputs = np.linalg.svd(effects)
        acting, idle = np.split(inputs.T, [_rank(strengths)], axis=1)
        self.idle_inputs = unwhiten @ idle  # columns that change nothing, each of unit cost
        self.effect = unwhiten @ acting @ acting.T @ np.linalg.inv(unwhiten)  # u without those

        drift = ((A - np.eye(n)) * sizes / sizes[:, None])[~drifting]
        unit = (np.abs(drift).max(initial=0.0) or 1.0) / strengths[: acting.shape[1]]
        equations = np.hstack([drift, effects @ acting * unit])
        left, values, _ = np.linalg.svd(equations)
        conserved = np.zeros((len(left) - _rank(values), equations.shape[1]))
        conserved[:, np.flatnonzero(~drifting)] = left[:, _rank(values) :].T
        self.depends_on_state = bool(len(conserved))
        # Each right side is a linear function of [the present state; 1].
        sides = np.zeros((len(left) + len(conserved), n + 1))
        sides[: len(left), n] = -(c / sizes)[~drifting]
        sides[len(left) :, :n] = conserved[:, :n] / sizes
        left, values, right = np.linalg.svd(np.vstack([equations, conserved]))
        rank = _rank(values)
        to_units = np.zeros((n + m, len(right)))
        to_units[:n, :n], to_units[n:, n:] = np.diag(sizes), unwhiten @ acting * unit
        some = to_units @ right[:rank].T @ (left[:, :rank].T @ sides / values[:rank, None])

        # Columns along which it stays at rest, each of which moves x / sizes by a length of 1.
        along = right[rank:].T
        along = along @ np.linalg.inv(np.linalg.cholesky(along[:n].T @ along[:n])).T
        self.directions = to_units @ along
        self._some, self._sizes = some, sizes
        self.nearest = self.nearest_in(metric)[0]
        # From [the present state; 1] to the equilibrium nearest that state.
        self.here = self.nearest[:, n:] + np.pad(self.nearest[:, :n], ((0, 0), (0, 1)))

    def nearest_in(self, metric: Array) -> tuple[Array, Array]:
        """The matrix from [a reference; the present state; 1] to the equilibrium nearest that
        reference, and the curvature of the distance along the `directions`."""
        n, sizes = len(metric), self._sizes
        metric = metric / ((np.diag(metric) * sizes**2).max() or 1.0)
        pull = self.directions[:n].T @ (metric + np.diag(_LEAST_WEIGHT / sizes**2))
        curvature = pull @ self.directions[:n]
        toward = self.directions @ np.linalg.solve(curvature, pull)
        return np.hstack([toward, self._some - toward @ self._some[:n]]), curvature


def _rank(singular_values: Array) -> int:
    return int((singular_values > RANK_TOLERANCE * singular_values.max(initial=0.0)).sum())
