"""The cost that a mode's optimal feedback runs up after the horizon, from Riccati's equation:

P = Q + A'PA - A'PB (R + B'PB)^-1 B'PA
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import solve_discrete_are
from scipy.linalg.lapack import dposv

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.system import Dynamics


def optimal_gain(A: Array, B: Array, R: Array, P: Array) -> Array:
    """K of the feedback u = -Kx that is best if P weighs the next state."""
    weighed = B.T.dot(P)
    # LAPACK is called directly, as at this size numpy's wrapper takes several times as long.
    _, K, failed = dposv(R + weighed.dot(B), weighed.dot(A))
    if failed:
        raise np.linalg.LinAlgError("the curvature R + B'PB is not positive definite")
    return K


def riccati_step(A: Array, B: Array, Q: Array, R: Array, P: Array) -> Array:
    """The cost over one step more than P's, in the form that rounding keeps positive."""
    K = optimal_gain(A, B, R, P)
    closed = A - B.dot(K)
    return Q + K.T.dot(R).dot(K) + closed.T.dot(P).dot(closed)


def riccati_by_doubling(A: Array, B: Array, Q: Array, R: Array, doublings: int = 8) -> Array:
    """The cost over 2^doublings steps: several times quicker than scipy's exact one."""
    reach = B @ np.linalg.solve(R, B.T)
    cost = Q
    identity = np.eye(len(A))
    for _ in range(doublings):
        inverse = np.linalg.inv(identity + reach @ cost)
        onward = inverse @ A
        A, reach, cost = A @ onward, reach + A @ inverse @ reach @ A.T, cost + A.T @ cost @ onward
    return (cost + cost.T) / 2


def riccati_costs(
    dynamics: Dynamics,
    Q: Array,
    R: Array,
    size: int,
    solve: Callable[[Array, Array, Array, Array], Array] = solve_discrete_are,
) -> Array:
    """Per mode, the infinite-horizon cost of the first `size` states; Q where there is none."""
    costs = Q.copy()
    for A, B, cost in zip(dynamics.A, dynamics.B, costs, strict=True):
        # The slight extra weight keeps an unweighed integrator, such as lost yaw, detectable.
        stage = cost[:size, :size] + 1e-9 * max(cost.max(), 1e-9) * np.eye(size)
        try:
            solution = solve(A[:size, :size], B[:size], stage, R)
        except (np.linalg.LinAlgError, ValueError):
            continue
        # On the edge of stabilisability, what comes back is rounding error.
        if np.linalg.eigvalsh(solution)[0] > -1e-9 and solution.max() < 1e7 * stage.max():
            cost[:size, :size] = solution
    return costs
