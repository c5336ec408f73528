"""Each mode's own optimal feedback, by a Riccati recursion. Under the inputs

    u_k = -K_k x_k + W_k w_k

its cost is |w - w*|^2 and a constant. That makes the problem one of least distance, and as the map
from w to u is causal, one recursion serves every consensus horizon and every belief.
"""

from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array, transposed
from jmls_mpc_ros.core.problem import Stages

# In a soft problem, a violation of this share of a barrier's longest row costs 1.
_SOFTNESS = 1e-3


def riccati(stages: Stages) -> tuple[Array, Array]:
    """K and W, per mode and step. W W' is the inverse of the curvature R + B'PB.

    Raises LinAlgError if rounding leaves that singular.
    """
    P = stages.terminal
    R = stages.R
    gains = []
    roots = []
    for k in reversed(range(stages.A.shape[1])):
        A, B = stages.A[:, k], stages.B[:, k]
        W = transposed(np.linalg.inv(np.linalg.cholesky(R + transposed(B) @ P @ B)))
        K = W @ (transposed(B @ W) @ P @ A)
        closed = A - B @ K
        P = stages.Q + transposed(K) @ R @ K + transposed(closed) @ P @ closed
        gains.append(K)
        roots.append(W)
    return np.stack(gains[::-1], axis=1), np.stack(roots[::-1], axis=1)


class Responses(NamedTuple):
    """Per mode and step, the matrices from [w; x_0; 1] to u_k and to x_k."""

    inputs: Array
    states: Array

    def rows(self, stages: Stages) -> Array:
        """Per mode, the matrix to its inputs step by step, and then its barriers likewise."""
        levels = stages.normals @ self.states
        barriers = levels[:, 1:] - stages.keep[..., None] * levels[:, :-1]
        modes, width = len(levels), levels.shape[-1]
        return np.hstack([part.reshape(modes, -1, width) for part in (self.inputs, barriers)])

    def optimum(self, stages: Stages) -> Array:
        """Per mode, the matrix from [targets; trims; x_0; 1] to w*."""
        modes, steps, m, width = self.inputs.shape
        weighed = stages.Q[:, None] @ self.states[:, 1:]
        weighed[:, -1] = stages.terminal @ self.states[:, -1]
        plain, pulls = (
            np.hstack([part.reshape(modes, -1, width) for part in pair])
            for pair in ((self.states[:, 1:], self.inputs), (weighed, stages.R @ self.inputs))
        )
        by_goal = transposed(pulls[:, :, : steps * m])
        return np.concatenate([by_goal, -by_goal @ plain[:, :, steps * m :]], axis=2)


def responses(stages: Stages, K: Array, W: Array, offset: Array | float = 0.0) -> Responses:
    """`offset` is added to every input."""
    modes, steps, n, m = stages.B.shape
    width = steps * m + n + 1
    inputs, states = np.zeros((modes, steps, m, width)), np.zeros((modes, steps + 1, n, width))
    states[:, 0, :, steps * m : -1] = np.eye(n)
    for k in range(steps):
        inputs[:, k] = -K[:, k] @ states[:, k]
        inputs[:, k, :, k * m : (k + 1) * m] = W[:, k]
        inputs[:, k, :, -1] += offset
        states[:, k + 1] = stages.A[:, k] @ states[:, k] + stages.B[:, k] @ inputs[:, k]
        states[:, k + 1, :, -1] += stages.c[:, k]
    return Responses(inputs, states)


def softness(every_mode: Stages, rows: Array | None = None) -> Array:
    """Per barrier, the violation that costs 1 in a recovery plan. `rows` saves finding them.

    It scales with how far a unit of cost moves that barrier, so it has no unit of its own.
    """
    if rows is None:
        rows = responses(every_mode, *riccati(every_mode)).rows(every_mode)
    size = every_mode.trim[0].size
    lengths = np.linalg.norm(rows[:, size:, :size], axis=2)
    longest = lengths.reshape(every_mode.keep.shape).max(axis=(0, 1))
    return _SOFTNESS * np.where(longest > 0, longest, 1.0)
