"""A small least-squares problem that is solved at every step, for slowly changing parameters."""

from collections.abc import Sequence

import numpy as np

from jmls_mpc_ros.arrays import Array, Mask
from jmls_mpc_ros.core.dense_qp import Optimum, solve_dense_qp
from jmls_mpc_ros.core.small_qp import solve_small_qp

_TOLERANCE = 1e-7  # in a row's units; a slack or multiplier this far below 0 is rounding
_REMEMBERED = 4  # active sets; each costs a product in a step that none of them fits


class ParametricLeastSquares:
    """Minimises |M z - W p| with G z <= g. M has full rank, and the last entry of p is 1.

    While the same rows are active, z is linear in p. So the last few such pieces are kept, each
    with the conditions under which it is the optimum, and a solver is needed only for a new one.
    """

    def __init__(self, M: Array, W: Array, G: Array, g: Array, outputs: Array) -> None:
        self._hessian = M.T @ M
        self._pull = M.T @ W
        self._rows = G
        self._bounds = g
        self._outputs = outputs
        self._pieces: list[Array] = []  # from p to [the outputs; what must not be negative]

    def solve(self, parameters: Sequence[float]) -> Array:
        """`outputs` @ [z; p]. Parameters beyond all reason may give no solution, and then z = 0."""
        size = len(self._outputs)
        pieces = self._pieces
        given = np.array(parameters)
        for index, piece in enumerate(pieces):
            values = piece.dot(given)
            if min(values.tolist()[size:]) >= -_TOLERANCE:
                if index:
                    pieces.insert(0, pieces.pop(index))
                return values[:size]
        found = self._afresh(given)
        found = np.zeros(len(self._hessian)) if found is None else found
        return np.asarray(self._outputs @ np.append(found, given))

    def _afresh(self, parameters: Array) -> Array | None:
        gradient = -self._pull @ parameters
        rows = self._rows
        bounds = self._bounds
        if isinstance(found := solve_dense_qp(self._hessian, gradient, rows, bounds), Optimum):
            self._remember(found.active)
            return found.point
        ranges = (rows, np.full(len(rows), -np.inf), bounds)
        return solve_small_qp(self._hessian, gradient, (rows[:0], bounds[:0]), ranges)

    def _remember(self, active: Mask) -> None:
        held, size = self._rows[active], len(self._hessian)
        bounds = np.outer(self._bounds, np.eye(self._pull.shape[1])[-1])
        conditions = np.block([[self._hessian, held.T], [held, np.zeros((len(held),) * 2)]])
        try:
            both = np.linalg.solve(conditions, np.vstack([self._pull, bounds[active]]))
        except np.linalg.LinAlgError:
            return
        slacks = (bounds - self._rows @ both[:size])[~active]
        outputs = self._outputs @ np.vstack([both[:size], np.eye(both.shape[1])])
        self._pieces = [np.vstack([outputs, both[size:], slacks]), *self._pieces[: _REMEMBERED - 1]]
