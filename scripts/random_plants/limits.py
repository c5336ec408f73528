"""What any controller could do with a plant, by linear programs that share no code with ours."""

import numpy as np
from scipy import sparse
from scipy.linalg import null_space
from scipy.optimize import linprog, lsq_linear

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.system import discretised
from scripts.random_plants.plants import Plant

_NEAR = 0.1  # natural units, within which a mode counts as holding the goal
_LATE = 2  # periods for which a new mode gets the old input
_FOLLOWED = 8.0  # s after a jump, for which its barriers must hold


def every_mode_can_hold(plant: Plant) -> bool:
    """Whether each has an equilibrium at the goal, inside the walls and the inputs' bounds."""
    normals, bounds, _ = plant.walls.one_sided
    ranges = [(each - _NEAR, each + _NEAR) for each in plant.goal]
    ranges += list(zip(plant.input_min, plant.input_max, strict=True))
    inside = np.pad(normals, ((0, 0), (0, len(plant.input_min))))
    return all(
        linprog(np.zeros(len(ranges)), inside, bounds, np.c_[A, B], -c, ranges).success
        for A, B, c in zip(*plant.dynamics, strict=True)
    )


def nearest_safe_distance(plant: Plant) -> float:
    """From the goal to the nearest resting place from which every jump has a plan that obeys the
    barriers, in the largest of the position states. It keeps nothing in reserve for noise.

    The variables are that distance, the resting [x; u], and each later [x; u] of each new mode.
    """
    A, B, c = discretised(plant.dynamics, plant.dt)
    n, m = plant.dynamics.B.shape[1:]
    normals, bounds, gamma = plant.walls.one_sided
    steps = round(_FOLLOWED / plant.dt)
    jumps = len(A) - 1
    width = n + m
    blocks = 1 + jumps * steps

    def of(block: int, matrix: Array) -> sparse.csr_matrix:
        return sparse.kron(sparse.eye(1, blocks, block), matrix, "csr")

    state, command = np.eye(n, width), np.eye(m, width, n)
    resting = np.c_[plant.dynamics.A[0], plant.dynamics.B[0]]
    equal, equal_to = [of(0, resting)], [-plant.dynamics.c[0]]
    # Inputs that cancel each other stay as they are in the least input that holds the goal.
    idle = null_space(plant.dynamics.B[0], 1e-9).T
    equal.append(of(0, idle @ command))
    equal_to.append(idle @ _least_input(plant))
    below, most = [of(0, normals @ state)], [bounds]
    for jump in range(jumps):
        first, step = 1 + jump * steps, np.c_[A[jump + 1], B[jump + 1]]
        now, then = (sparse.eye(steps - 1, blocks, first + later) for later in (0, 1))
        equal += [
            of(first, state) - of(0, state),
            sparse.kron(then, state) - sparse.kron(now, step),
        ]
        equal += [of(first + k, command) - of(0, command) for k in range(_LATE)]
        equal_to += [np.zeros(n), np.tile(c[jump + 1], steps - 1), np.zeros(m * _LATE)]
        kept = (1 - gamma)[:, None] * normals @ state
        below.append(sparse.kron(then, normals @ state) - sparse.kron(now, kept))
        most.append(np.tile(gamma * bounds, steps - 1))
    positions = state[: position_count(plant)]
    below += [of(0, positions), of(0, -positions)]
    most += [plant.goal[: len(positions)], -plant.goal[: len(positions)]]
    rows, equations = sparse.vstack(below), sparse.vstack(equal)
    by_distance = -(np.arange(rows.shape[0]) >= rows.shape[0] - 2 * len(positions)).astype(float)
    ranges = [(None, None)] * n + list(zip(plant.input_min, plant.input_max, strict=True))
    found = linprog(
        np.eye(1, 1 + blocks * width)[0],
        sparse.hstack([by_distance[:, None], rows]),
        np.concatenate(most),
        sparse.hstack([np.zeros((equations.shape[0], 1)), equations]),
        np.concatenate(equal_to),
        [(0, None), *ranges * blocks],
    )
    return float(found.fun) if found.success else np.inf


def _least_input(plant: Plant) -> Array:
    A, B, c = plant.dynamics.at(0)
    weighed = np.vstack([B, 1e-5 * np.eye(B.shape[1])])
    needed = np.pad(-A @ plant.goal - c, (0, B.shape[1]))
    return lsq_linear(weighed, needed, (plant.input_min, plant.input_max), "bvls", 1e-14).x


def position_count(plant: Plant) -> int:
    """How many of the first states a goal sets, by the default of `model.position_states`."""
    return min(3, max(1, len(plant.goal) // 2))
