"""Whole states for a preview that gives only positions."""

from itertools import accumulate

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.pacing.scales import Scales
from jmls_mpc_ros.core.system import Dynamics

# Both weights serve only to make the fit a single one.
_INPUT_SHARE = 1e-4  # a full input's cost, over that of the error that it first makes in a position
_STATE_SHARE = 1e-4  # a state's weight over an input's; it holds what the positions say nothing of


class PreviewFit:
    """The motion of one mode, from any x_0, whose positions are nearest to the given ones:

    minimise sum_k |position_k - given_k|^2 + w_u |u_k - mean|^2 + w_x |x_k - reference|^2

    Each value counts in its typical size.
    The mean input is free, so a load costs nothing. The optimality conditions are factorised once.

    Positions hardly show an input that alternates from step to step. If the fit is to be `smooth`,
    w_u weighs u_k - u_{k-1} too, and far more, which rules that out.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        positions: tuple[int, ...],
        reference: Array,
        scales: Scales,
        horizon: int,
        smooth: bool,
    ) -> None:
        sizes, (n, m) = scales.states, dynamics.B.shape
        A, B = dynamics.A * sizes / sizes[:, None], dynamics.B * scales.inputs / sizes[:, None]
        # The variables are x_0..x_H, each input's distance from the mean, and the mean.
        now, following = sparse.eye(horizon, horizon + 1), sparse.eye(horizon, horizon + 1, 1)
        steps = sparse.hstack(
            [
                sparse.kron(following, np.eye(n)) - sparse.kron(now, A),
                -sparse.kron(sparse.eye(horizon), B),
                -np.tile(B, (horizon, 1)),
            ]
        )
        effects = accumulate(range(n), lambda effect, _: A @ effect, initial=B)
        per_input = (
            next(filter(None, (np.abs(each[list(positions)]).max() for each in effects)), 1.0) ** 2
        )
        per_input *= _INPUT_SHARE
        weights = np.full((horizon + 1, n), _STATE_SHARE * per_input)
        weights[1:, positions] = 1.0
        of_inputs = sparse.eye(horizon * m)
        if smooth:
            changes = sparse.kron(np.diff(np.eye(horizon), axis=0), np.eye(m))
            of_inputs = _STATE_SHARE * of_inputs + changes.T @ changes
        curvature = sparse.block_diag(
            [
                sparse.diags(weights.ravel()),
                per_input * of_inputs,
                _STATE_SHARE * per_input * sparse.eye(m),
            ]
        )
        conditions = sparse.bmat([[curvature, steps.T], [steps, None]])
        self._factors = splu(conditions.tocsc())
        self._sides = np.concatenate(
            [
                (weights * reference / sizes).ravel(),
                np.zeros((horizon + 1) * m),
                np.tile(dynamics.c / sizes, horizon),
            ]
        )
        self._states = np.arange(n, weights.size).reshape(horizon, n)  # where x_1..x_H are
        self._positions, self._sizes = list(positions), sizes

    def states(self, positions: Array) -> Array:
        """Both have a row for each of x_1..x_H."""
        sides = self._sides.copy()
        sides[self._states[:, self._positions]] = positions / self._sizes[self._positions]
        return self._factors.solve(sides)[self._states] * self._sizes
