"""The problem with its states eliminated, in coordinates that make every mode's cost |w|^2.

A Riccati recursion writes each mode's inputs as u_k = -K_k [x_k; p] + L_k w_k. The map from w to
u is causal, so one factorisation serves every consensus horizon and every belief.

A mode's constraint rows are its inputs, step by step, and then its barrier rows, step by step.
"""

import numpy as np

from jmls_mpc_ros.arrays import Array, Mask, apply, transposed
from jmls_mpc_ros.core.problem import Barriers, Plan, Problem, Request, Verdict

# A plan may miss a row by this much, or by this share of an input's mean effect on it if more.
PLAN_TOLERANCE = 1e-6


class Condensed:
    """Constraint rows as affine maps, stacked over modes.

    `whitened` takes [p; w] to the rows, for solving. `direct` takes [p; u] to the same rows by
    plain simulation, so that a plan is checked by arithmetic that the solve did not use.
    """

    def __init__(self, problem: Problem, barriers: Barriers) -> None:
        self.problem = problem
        self.parameter_size = size = problem.target.shape[2]
        self.plan_size = problem.horizon * problem.input_size
        gains, factors = _riccati(problem)
        whitened_inputs, self._whitened_states = _responses(problem, gains, factors)
        identities = np.broadcast_to(np.eye(problem.input_size), factors.shape)
        direct_inputs, self._direct_states = _responses(problem, np.zeros_like(gains), identities)

        # w = whiten @ u - whitened_optimum @ p
        self.whiten = np.linalg.inv(whitened_inputs[:, :, size:])
        self.whitened_optimum = self.whiten @ whitened_inputs[:, :, :size]

        room = ((0, 0), (0, problem.gamma.size), (0, 0))
        self.whitened = np.pad(whitened_inputs, room)
        self.direct = np.pad(direct_inputs, room)
        self.row_count = self.direct.shape[1]
        self.lower, self.upper = np.empty(self.row_count), np.empty(self.row_count)
        self.lower[: self.plan_size] = np.tile(problem.input_min, problem.horizon)
        self.upper[: self.plan_size] = np.tile(problem.input_max, problem.horizon)
        self.idle = _idle_inputs(problem)
        self.frame_count = 0  # how often the normals have changed
        self.barriers = barriers
        self._set_normals(barriers.normals)
        self._set_bounds(barriers)

    def set_barriers(self, barriers: Barriers) -> None:
        """Adopt this step's barriers. Callers pass the same objects while nothing changes."""
        if barriers is self.barriers:
            return
        if barriers.normals is not self.barriers.normals:
            self._set_normals(barriers.normals)
        self._set_bounds(barriers)

    def _set_normals(self, normals: Array) -> None:
        self.frame_count += 1
        problem, start, size = self.problem, self.plan_size, self.parameter_size
        # A turn of the frame moves only some rows, and they read only a few states.
        first = self.frame_count == 1
        moved = np.flatnonzero(first | (normals != self.barriers.normals).any(axis=1))
        read = np.flatnonzero(normals[moved].any(axis=0))
        keep = 1 - problem.gamma[:, moved, None]
        places = start + len(normals) * np.arange(problem.horizon)[:, None] + moved
        for rows, states in (
            (self.whitened, self._whitened_states),
            (self.direct, self._direct_states),
        ):
            values = normals[moved][:, read] @ states.take(read, axis=2)
            rows[:, places] = values[:, 1:] - keep * values[:, :-1]
        input_range = self.upper[:start] - self.lower[:start]
        reach = np.abs(self.direct[:, :, size:]) @ input_range
        self._tolerance = PLAN_TOLERANCE * np.maximum(1.0, reach.max(axis=0) / start)
        self._tolerance[:start] = PLAN_TOLERANCE
        # Rows that no input moves, such as a position one step ahead, depend on p alone.
        self.fixed = reach < PLAN_TOLERANCE / 2
        self.fixed[:, :start] = False
        self._fixed_modes, self._fixed_rows = np.nonzero(self.fixed)
        self._fixed_map = self.direct[self._fixed_modes, self._fixed_rows, :size]
        middle = (self.upper[:start] + self.lower[:start]) / 2
        self._fixed_map[:, -1] += self.direct[self._fixed_modes, self._fixed_rows, size:] @ middle

    def _set_bounds(self, barriers: Barriers) -> None:
        self.barriers = barriers
        self.lower[self.plan_size :] = (self.problem.gamma * barriers.lower).ravel()
        self.upper[self.plan_size :] = (self.problem.gamma * barriers.upper).ravel()
        self._accept_from = self.lower - self._tolerance
        self._accept_to = self.upper + self._tolerance

    def satisfied(self, values: Array) -> Mask:
        """Which row values are within their bounds. NaN is not."""
        return (values >= self._accept_from) & (values <= self._accept_to)

    def breaks_fixed_row(self, request: Request) -> bool:
        """Whether the state alone makes the problem infeasible."""
        if not len(self._fixed_rows):
            return False
        values, rows = self._fixed_map @ request.parameters, self._fixed_rows
        broken = (values < self._accept_from[rows]) | (values > self._accept_to[rows])
        return not set(self._fixed_modes[broken].tolist()).isdisjoint(request.query.modes)

    def verified_plan(self, request: Request, horizon: int, inputs: Array) -> Plan | Verdict:
        """A plan from inputs stacked per planned mode, if they are finite and obey every row."""
        modes, size = request.query.modes, self.parameter_size
        shared = horizon * self.problem.input_size
        inputs = np.clip(inputs, self.lower[: self.plan_size], self.upper[: self.plan_size])
        inputs[1:, :shared] = inputs[0, :shared]
        rows = self.direct[list(modes)]
        satisfied = self.satisfied(
            rows[:, :, :size] @ request.parameters + apply(rows[:, :, size:], inputs)
        )
        if not (satisfied[:, : self.plan_size] if request.soft else satisfied).all():
            return Verdict.UNDECIDED
        return Plan(modes, horizon, inputs.reshape(len(modes), self.problem.horizon, -1))

    def shifted(self, rows: Array, steps: int) -> Array:
        """Per-mode row values moved `steps` earlier in the plan, with the end repeated."""
        horizon = self.problem.horizon
        source = np.clip(np.arange(horizon) + steps, 0, horizon - 1)
        parts = np.split(rows, [self.plan_size], axis=1)
        moved = [
            part.reshape(len(rows), horizon, part.shape[1] // horizon)[:, source] for part in parts
        ]
        return np.hstack([part.reshape(len(rows), -1) for part in moved])

    def softness(self) -> Array:
        """Per row, the violation that costs 1 in a recovery plan; zero for the input bounds.

        It scales with how far a unit of cost moves that barrier, so it has no unit of its own.
        """
        problem, start = self.problem, self.plan_size
        reach = np.linalg.norm(self.whitened[:, start:, self.parameter_size :], axis=2)
        reach = reach.reshape(problem.mode_count, *problem.gamma.shape).max(axis=(0, 1))
        per_barrier = 1e-3 * np.where(reach > 0, reach, 1.0)
        return np.append(np.zeros(start), np.tile(per_barrier, problem.horizon))


def _idle_inputs(problem: Problem) -> Mask:
    """Per mode, the inputs that move nothing and are weighed alone: clipping them is optimal."""
    weighed_alone = np.count_nonzero(problem.R, axis=0) == 1
    return ~problem.dynamics.B.any(axis=1) & weighed_alone


def _augmented(problem: Problem) -> tuple[Array, Array]:
    """Dynamics of z = [x_k; p]."""
    A, B, c = problem.dynamics
    n, size = problem.state_size, problem.state_size + problem.target.shape[2]
    full_A = np.tile(np.eye(size), (problem.mode_count, 1, 1))
    full_A[:, :n, :n] = A
    full_A[:, :n, -1] = c
    return full_A, np.pad(B, ((0, 0), (0, size - n), (0, 0)))


def _riccati(problem: Problem) -> tuple[Array, Array]:
    """Per step and mode, the gain K on [x_k; p] and the factor L."""
    A, B = _augmented(problem)
    n, R = problem.state_size, problem.R
    identity = np.broadcast_to(np.eye(n), (problem.mode_count, n, n))
    error = np.concatenate([identity, -problem.target], axis=2)
    trim = np.pad(problem.trim, ((0, 0), (0, 0), (n, 0)))
    stage = transposed(error) @ problem.Q @ error
    value = transposed(error) @ problem.terminal @ error
    gains, factors = [], []
    for _ in range(problem.horizon):
        curvature = R + transposed(B) @ value @ B
        gain = np.linalg.solve(curvature, transposed(B) @ value @ A - R @ trim)
        closed, effort = A - B @ gain, gain + trim
        value = stage + transposed(effort) @ R @ effort + transposed(closed) @ value @ closed
        gains.append(gain)
        factors.append(transposed(np.linalg.inv(np.linalg.cholesky(curvature))))
    return np.array(gains[::-1]), np.array(factors[::-1])


def _responses(problem: Problem, gains: Array, factors: Array) -> tuple[Array, Array]:
    """All inputs, and x_0..x_H, as maps of [p; w] under u_k = -K_k [x_k; p] + L_k w_k."""
    A, B, c = problem.dynamics
    n, m, size = problem.state_size, problem.input_size, problem.target.shape[2]
    width = size + problem.horizon * m
    inputs = np.zeros((problem.mode_count, problem.horizon, m, width))
    states = np.zeros((problem.mode_count, problem.horizon + 1, n, width))
    states[:, 0, :, :n] = np.eye(n)
    for k, (gain, factor) in enumerate(zip(gains, factors, strict=True)):
        inputs[:, k] = -gain[:, :, :n] @ states[:, k]
        inputs[:, k, :, :size] -= gain[:, :, n:]
        inputs[:, k, :, size + k * m : size + (k + 1) * m] += factor
        states[:, k + 1] = A @ states[:, k] + B @ inputs[:, k]
        states[:, k + 1, :, size - 1] += c
    return inputs.reshape(problem.mode_count, -1, width), states
