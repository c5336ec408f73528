"""One mode's ways to come to rest, and the feedback that keeps a plan true.

A *plan* has a row [z_k; u_k] for k = 0..N, and its last row is at rest. The states are kept beside
the inputs, as an unstable plant would soon lose them to rounding. A further axis, if there is one,
makes it a linear map.
"""

import numpy as np
from scipy.linalg import qr, solve_triangular

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.guarantee.plant import Plant

_SINGULAR = 1e-11  # a pivot of unit rows that is smaller is rounding, and adds no rank
_EXACT = 1e-8  # relative; a larger residual shows that the equations have no solution
_STEERED = 3  # first inputs of a stop that a contingency may change


class CannotRest(Exception):
    """The inputs cannot bring a mode to rest within the horizon. The argument is that mode."""


class Stops:
    """All of one mode's plans that end at rest.

    Every one from z is `cheapest` @ [1; z] + `changes` @ v, at an extra cost of |v|^2.
    """

    def __init__(self, plant: Plant, mode: int, horizon: int) -> None:
        n, m, walls = plant.size, plant.inputs, plant.outputs
        self._size, self._shape = n, (horizon + 1, n + m)
        step = plant.steps[mode]
        nodes = np.eye(horizon + 1)
        states = np.eye(n, n + m)
        following = np.eye(horizon + 1, k=1)
        following[-1, -1] = 1.0
        # z_0 is given, and each node leads to the next, and the last to itself.
        dynamics = np.vstack(
            [np.kron(nodes[:1], states), np.kron(following, states) - np.kron(nodes, step[:, :-1])]
        )
        given = np.zeros((len(dynamics), 1 + n))
        given[:n, 1:], given[n:, 0] = np.eye(n), np.tile(step[:, -1], horizon + 1)
        effort = np.vstack(
            [
                np.kron(nodes[:-1] - nodes[-1], walls),
                np.sqrt(horizon) * np.kron(nodes[-1:], np.eye(m, n + m, n)),
            ]
        )
        cheapest, changes = _least_squares(effort, dynamics, given, mode)
        self.cheapest, self.changes = self._as_plan(cheapest), self._as_plan(changes)

        # A plan that cancels an error of the state, and leaves the rest point alone.
        ends = np.vstack([dynamics, np.kron(nodes[-1:], np.eye(n + m))])
        errors = np.eye(len(ends), n)
        self.cancelling = self._as_plan(
            _least_squares(np.kron(nodes, walls), ends, errors, mode)[0]
        )
        # Each is the output's worst response to the disturbances of the first k periods.
        self.kicked = self.cancelling @ plant.kicks
        self.tightening = sums_before(np.abs(walls @ self.kicked).sum(axis=2))

    def advanced(self, plan: Array, state: Array) -> Array:
        """A period later, from `state` in place of the one that it expected."""
        later = np.concatenate([plan[1:], plan[-1:]])
        later += self.cancelling @ (state - later[0, : self._size])
        return later

    def steering(self) -> Array:
        """The cheapest changes to a stop's rest point and its first inputs."""
        steered = np.vstack([self.changes[-1], *self.changes[:_STEERED, self._size :]])
        _, values, directions = np.linalg.svd(steered, full_matrices=False)
        return self.changes @ directions[values > _EXACT * values.max(initial=0.0)].T

    def _as_plan(self, columns: Array) -> Array:
        return columns.reshape(*self._shape, columns.shape[1])


def sums_before(terms: Array) -> Array:
    """Row k is the sum of the rows before it."""
    return np.cumsum(terms, axis=0) - terms


def _least_squares(cost: Array, rows: Array, values: Array, mode: int) -> tuple[Array, Array]:
    """The least |cost @ y| with rows @ y = values, and the changes to it, of unit cost."""
    norms = np.linalg.norm(rows, axis=1, keepdims=True) + _SINGULAR
    rows, values = rows / norms, values / norms
    basis, triangle, order = qr(rows.T, pivoting=True)
    rank = int((np.abs(np.diag(triangle)) > _SINGULAR).sum())
    some = basis[:, :rank] @ solve_triangular(triangle[:rank, :rank], values[order[:rank]], trans=1)
    if np.abs(rows @ some - values).max() > _EXACT * max(np.abs(values).max(), 1.0):
        raise CannotRest(mode)
    if rank == len(basis):
        return some, basis[:, rank:]
    left, weights = np.linalg.qr(cost @ basis[:, rank:])
    changes = solve_triangular(weights, basis[:, rank:].T, trans=1).T
    return some - changes @ (left.T @ (cost @ some)), changes
