"""The consensus that costs nothing: how long every mode could take the likeliest one's inputs.

The search for h* takes any shared inputs that are feasible, and near h* those are violent ones that
serve no mode. On the way to a goal, h is therefore capped where another mode, having taken the
inputs that the likeliest mode would choose alone, could no longer stop.
"""

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.pacing.closed_loop import ClosedLoop
from jmls_mpc_ros.core.pacing.parameters import ROW_TOLERANCE
from jmls_mpc_ros.core.system import Dynamics

_ONE = np.ones(1)


class FreeConsensus:
    """`others` are the other planned modes."""

    def __init__(self, loop: ClosedLoop, others: Dynamics) -> None:
        (A, B, c), inputs = others, loop.inputs
        (modes, n, m), width = B.shape, inputs.shape[2]
        # By mode and step, the matrix from [x_0; z; 1] to the state and the shared input.
        self._taken = np.empty((modes, len(inputs), n + m, width))
        self._taken[:, :, n:] = inputs
        state = np.eye(n, width)[None].repeat(modes, axis=0)
        for step, command in enumerate(inputs):
            self._taken[:, step, :n] = state
            state = A @ state + B @ command
            state[:, :, -1] += c

    def take_rows(self, columns: Array) -> None:
        """Their stopping rows for a delay of one step, as columns by mode, side and time."""
        self._columns = columns.swapaxes(0, 1).reshape(columns.shape[1], len(columns), -1)

    def take_bounds(self, bounds: Array) -> None:
        """Those of the rows."""
        self._bounds = bounds.reshape(len(bounds), 1, -1) + ROW_TOLERANCE

    def steps(self, state: Array, target: Array) -> int:
        """From this state toward the equilibrium `target`. It may be 0."""
        taken = self._taken.dot(np.concatenate([state, target, _ONE]))
        broken = (taken @ self._columns > self._bounds).any(axis=(0, 2)).tolist()
        return broken.index(True) if True in broken else len(broken)
