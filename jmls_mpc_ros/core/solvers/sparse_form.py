"""The problem as the paper writes it: states are variables, and consensus is equalities."""

import numpy as np
from scipy import sparse

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.problem import Barriers, Modes, Problem, Request


class SparseForm:
    """Minimise z'Pz/2 + q'z with `equalities` z = e and lower <= `ranges` z <= upper.

    Per planned mode, z holds x_1..x_H, u_0..u_{H-1}, and, in a soft problem, a slack per barrier
    row. A slack of 1 costs 1, and relaxes its row by that row's `softness`.
    """

    def __init__(
        self,
        problem: Problem,
        normals: Array,
        modes: Modes,
        horizon: int,
        softness: Array | None = None,
    ) -> None:
        self._problem, self._modes, self._normals = problem, list(modes), normals
        steps, n, m = problem.horizon, problem.state_size, problem.input_size
        self._slacks = slacks = 0 if softness is None else len(softness)
        self._inputs = slice(steps * n, steps * (n + m))
        self._width = width = steps * (n + m) + slacks
        states = sparse.eye(steps * n, width)
        previous_states = sparse.eye(steps * n, k=-n) @ states
        inputs = sparse.eye(steps * m, width, k=steps * n, format="csr")

        def each_step(matrix: Array) -> sparse.spmatrix:
            return sparse.kron(sparse.eye(steps), sparse.csr_matrix(matrix))

        A, B, _ = problem.dynamics
        dynamics = [
            states - each_step(A[i]) @ previous_states - each_step(B[i]) @ inputs for i in modes
        ]
        same_as_first = np.hstack([np.ones((len(modes) - 1, 1)), -np.eye(len(modes) - 1)])
        consensus = sparse.kron(sparse.csr_matrix(same_as_first), inputs[: horizon * m])
        self.equalities = sparse.vstack([sparse.block_diag(dynamics), consensus], format="csc")

        keep = sparse.diags(1 - problem.gamma.ravel(), shape=(problem.gamma.size,) * 2)
        barriers = each_step(normals) @ states - keep @ each_step(normals) @ previous_states
        if slacks:
            barriers += sparse.diags(softness) @ sparse.eye(slacks, width, k=width - slacks)
        self.ranges = sparse.block_diag([sparse.vstack([inputs, barriers])] * len(modes), "csc")

        # Upper triangles of each mode's cost, which the weights only scale.
        costs = [
            sparse.block_diag(
                [problem.Q[i]] * (steps - 1)
                + [sparse.coo_matrix(problem.terminal[i])]
                + [problem.R] * steps
                + [np.ones((1, 1))] * slacks
            )
            for i in modes
        ]
        self._costs = sparse.triu(sparse.block_diag(costs), format="csc")
        for matrix in (self.equalities, self.ranges, self._costs):
            matrix.eliminate_zeros()

    def cost(self, request: Request) -> tuple[sparse.csc_matrix, Array]:
        """The upper triangle of P, and q."""
        problem, modes, steps = self._problem, self._modes, self._problem.horizon
        weights = np.array(request.query.weights)
        hessian = self._costs.copy()
        hessian.data *= weights[hessian.indices // self._width]
        target = (problem.target[modes] @ request.parameters)[:, :, None]
        gradient = np.hstack(
            [
                np.tile((problem.Q[modes] @ target)[:, :, 0], steps - 1),
                (problem.terminal[modes] @ target)[:, :, 0],
                np.tile(problem.trim[modes] @ request.parameters @ problem.R, steps),
                np.zeros((len(modes), self._slacks)),
            ]
        )
        return hessian, -(weights[:, None] * gradient).ravel()

    def bounds(self, request: Request, barriers: Barriers) -> tuple[Array, Array, Array]:
        """e, lower and upper."""
        problem, modes, steps = self._problem, self._modes, self._problem.horizon
        state = request.parameters[: problem.state_size]
        drift = np.tile(problem.dynamics.c[modes], steps)
        drift[:, : len(state)] += problem.dynamics.A[modes] @ state
        equal_to = np.zeros(self.equalities.shape[0])
        equal_to[: drift.size] = drift.ravel()

        def side(input_bound: Array, barrier_bound: Array) -> Array:
            rows = problem.gamma * barrier_bound
            rows[0] += (1 - problem.gamma[0]) * (self._normals @ state)
            return np.tile(np.append(np.tile(input_bound, steps), rows), len(modes))

        lower = side(problem.input_min, barriers.lower)
        return equal_to, lower, side(problem.input_max, barriers.upper)

    def inputs(self, solution: Array) -> Array:
        """The inputs in a solution, stacked per planned mode."""
        return solution.reshape(len(self._modes), -1)[:, self._inputs]
