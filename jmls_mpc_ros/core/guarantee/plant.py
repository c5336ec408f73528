"""The part of a plant that its walls depend on, in units of the walls and of the input's range."""

import numpy as np
from scipy.linalg import block_diag

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.guarantee.periods import Periods
from jmls_mpc_ros.core.safe_set import SafeSet

_NEGLIGIBLE = 1e-11
_ROUNDING = (
    1e-9  # of a state's unit: the least disturbance, so that arithmetic is not taken for one
)
_FAR = 1e6  # an open side is put twice this far away


class Plant:
    """Its state z is that part of the measured state, and then the waiting commands.

    A *node* is [z; u]. It is allowed if |outputs @ node - centres| <= rooms.
    """

    def __init__(self, periods: Periods, walls: SafeSet, disturbance: Array, error: Array) -> None:
        self.periods, self.inputs = periods, len(periods.half)
        normals, centres, rooms = _scaled(walls)
        states, queue = normals.shape[1], periods.waiting * self.inputs
        sampled = np.array(periods.steps)[:, :, :states]
        units = _units(normals, sampled)
        generators = periods.system.dynamics.A / units[:, None] * units
        basis = _invariant_span(normals * units, generators)
        self.reducer, lifter = basis / units, units[:, None] * basis.T
        self.size = len(basis) + queue
        self._lifter = block_diag(lifter, np.eye(queue + self.inputs + 1))
        self.steps = [self.reduced(step) for step in periods.steps]

        # Between measured states: y+ = A y + B u + c + (w + e+ - A e).
        self.box = disturbance + error + (np.abs(sampled) @ error).max(axis=0) + _ROUNDING * units
        self.kicks = np.pad(self.reducer * self.box, ((0, queue), (0, 0)))
        self.walls = np.pad(normals @ lifter, ((0, 0), (0, queue)))
        self.outputs = block_diag(self.walls, np.eye(self.inputs))
        self.centres = np.pad(centres, (0, self.inputs))
        self.rooms = np.append(rooms - np.abs(normals) @ error, np.ones(self.inputs))

    def reduced(self, period: Array) -> Array:
        """The matrix that takes [z; u; 1] to the next z."""
        kept = len(self.reducer)
        moved_up = np.eye(self.size - kept, self._lifter.shape[1], kept + self.inputs)
        return np.vstack([self.reducer @ period @ self._lifter, moved_up])


def _scaled(walls: SafeSet) -> tuple[Array, Array, Array]:
    """Normals, centres and half-widths. A row with one side takes the narrowest one's unit."""
    lengths = np.linalg.norm(walls.normals, axis=1)
    lower, upper = walls.lower / lengths, walls.upper / lengths
    halves = (upper - lower) / 2
    closed = np.isfinite(halves) & (halves > 0)
    units = np.where(closed, halves, halves[closed].min() if closed.any() else 1.0)
    lower, upper = lower / units, upper / units
    lower = np.where(np.isinf(lower), upper - 2 * _FAR, lower)
    upper = np.where(np.isinf(upper), lower + 2 * _FAR, upper)
    return walls.normals / (lengths * units)[:, None], (upper + lower) / 2, (upper - lower) / 2


def _units(normals: Array, sampled: Array) -> Array:
    """For each state, how much of it moves a wall by a half-width, soon after it first does."""
    effects = np.zeros(normals.shape[1])
    for A in sampled:
        rows = normals
        for _ in range(min(len(A), 8)):
            effects, rows = np.maximum(effects, np.abs(rows).max(axis=0)), rows @ A
    return 1 / np.where(effects > _NEGLIGIBLE * effects.max(), effects, 1.0)


def _invariant_span(rows: Array, generators: Array) -> Array:
    """Orthonormal rows that span `rows`, and their products with any of the generators."""
    generators = [A / (np.linalg.norm(A, 2) or 1.0) for A in generators]  # type: ignore[assignment]
    basis, rows = rows[:0], rows / np.linalg.norm(rows, axis=1, keepdims=True)
    while True:
        _, values, directions = np.linalg.svd(rows, full_matrices=False)
        if (rank := int((values > _NEGLIGIBLE).sum())) <= len(basis):
            return basis
        basis = directions[:rank]
        rows = np.vstack([basis, *(basis @ A for A in generators)])
