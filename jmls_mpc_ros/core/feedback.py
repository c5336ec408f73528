"""Each mode's own optimal feedback, by a Riccati recursion. The inputs

    u_k = feedforward_k - K_k x_k + W_k w_k

cost |w|^2 more than the least. That makes the problem one of least distance, and as the map from
w to u is causal, one recursion serves every consensus horizon and every belief.
"""

from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array, apply, transposed
from jmls_mpc_ros.core.problem import Stages

# In a soft problem, a violation of this share of a barrier's longest row costs 1.
_SOFTNESS = 1e-3


class Feedback(NamedTuple):
    """Per mode and step."""

    K: Array
    W: Array  # W W' is the inverse of the curvature R + B'PB
    drift_slope: Array  # P_{k+1} c_k


def riccati(stages: Stages) -> Feedback:
    """Raises LinAlgError if rounding leaves a curvature singular."""
    P, R, found = stages.terminal, stages.R, []
    for k in reversed(range(stages.A.shape[1])):
        A, B = stages.A[:, k], stages.B[:, k]
        W = transposed(np.linalg.inv(np.linalg.cholesky(R + transposed(B) @ P @ B)))
        K = W @ (transposed(B @ W) @ P @ A)
        found.append((K, W, apply(P, stages.c[:, k])))
        closed = A - B @ K
        P = stages.Q + transposed(K) @ R @ K + transposed(closed) @ P @ closed
    return Feedback(*(np.stack(part, axis=1) for part in zip(*reversed(found), strict=True)))


def free_optimum(stages: Stages, feedback: Feedback) -> Array:
    """Each mode's inputs at w = 0: its best with no bounds, no barriers and no consensus."""
    K, W, drift_slope = feedback
    pulls = apply(stages.Q[:, None], stages.target) - drift_slope
    pulls[:, -1] += apply(stages.terminal - stages.Q, stages.target[:, -1])
    # The cost to go is x'Px - 2 p'x + a constant.
    g, p = stages.trim @ stages.R, np.zeros(pulls[:, 0].shape)
    for k in reversed(range(K.shape[1])):
        p = p + pulls[:, k]
        g[:, k] += apply(transposed(stages.B[:, k]), p)
        p = apply(transposed(stages.A[:, k]), p) - apply(transposed(K[:, k]), g[:, k])
    inputs, x = apply(W, apply(transposed(W), g)), stages.state
    for k in range(K.shape[1]):
        inputs[:, k] -= apply(K[:, k], x)
        x = apply(stages.A[:, k], x) + apply(stages.B[:, k], inputs[:, k]) + stages.c[:, k]
    return inputs


class Responses(NamedTuple):
    """Per mode and step, the matrix from the whole of w to u_k, and to x_k."""

    inputs: Array
    states: Array

    def rows(self, stages: Stages) -> Array:
        """Per mode, the matrix from w to its inputs step by step, then its barriers likewise."""
        levels = stages.normals @ self.states
        barriers = levels[:, 1:] - stages.keep[..., None] * levels[:, :-1]
        modes, width = len(levels), levels.shape[-1]
        return np.hstack([part.reshape(modes, -1, width) for part in (self.inputs, barriers)])


def responses(stages: Stages, K: Array, W: Array) -> Responses:
    modes, steps, n, m = stages.B.shape
    inputs, states = (
        np.zeros((modes, steps, m, steps * m)),
        np.zeros((modes, steps + 1, n, steps * m)),
    )
    for k in range(steps):
        inputs[:, k] = -K[:, k] @ states[:, k]
        inputs[:, k, :, k * m : (k + 1) * m] = W[:, k]
        states[:, k + 1] = stages.A[:, k] @ states[:, k] + stages.B[:, k] @ inputs[:, k]
    return Responses(inputs, states)


def softness(every_mode: Stages, rows: Array | None = None) -> Array:
    """Per barrier, the violation that costs 1 in a recovery plan. `rows` saves finding them.

    It scales with how far a unit of cost moves that barrier, so it has no unit of its own.
    """
    if rows is None:
        rows = responses(every_mode, *riccati(every_mode)[:2]).rows(every_mode)
    lengths = np.linalg.norm(rows[:, every_mode.trim[0].size :], axis=2)
    longest = lengths.reshape(every_mode.keep.shape).max(axis=(0, 1))
    return _SOFTNESS * np.where(longest > 0, longest, 1.0)
