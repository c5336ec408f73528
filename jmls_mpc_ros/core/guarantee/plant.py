"""The part of a plant that its walls depend on, in units of the walls and of the input's range."""

import numpy as np
from scipy.linalg import block_diag

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.guarantee.periods import Periods
from jmls_mpc_ros.core.safe_set import SafeSet

_NEGLIGIBLE = 1e-11  # share of the largest effect on a wall, under which one is rounding
# Of a state's unit: the least disturbance, so that arithmetic is not taken for one.
_ROUNDING = 1e-9
_FAR = 2e6  # units; a side that is open, or further than this from the other, is moved in
_REACHES = 4.0  # times the inputs' reach: the largest unit, so a far wall's row is not tiny


class Plant:
    """The plant that the filter works on: z+ = steps[mode] @ [z; u; 1] + kicks @ w, with |w| <= 1.

    z is the part of the measured state that the walls depend on, and then the waiting commands.
    A *node* is [z; u]. It is allowed if |outputs @ node - centres| <= rooms.
    """

    def __init__(
        self, periods: Periods, walls: SafeSet, horizon: int, disturbance: Array, error: Array
    ) -> None:
        self.periods, self.inputs = periods, len(periods.half)
        normals, centres, rooms = _scaled(walls, _reach(periods, walls.normals, horizon))
        states, queue = normals.shape[1], periods.waiting * self.inputs
        sampled = np.array(periods.steps)[:, :, :states]
        units = _units(normals, sampled)
        generators = periods.system.dynamics.A / units[:, None] * units
        basis = _invariant_span(normals * units, generators)
        self.reducer = basis / units
        lifter = units[:, None] * basis.T
        self.size = len(basis) + queue
        self._lifter = block_diag(lifter, np.eye(queue + self.inputs + 1))
        self.steps = [self.reduced(step) for step in periods.steps]

        # Between measured states: y+ = A y + B u + c + (w + e+ - A e).
        self.box = disturbance + error + (np.abs(sampled) @ error).max(axis=0) + _ROUNDING * units
        if queue:
            self.box += _error_of_first_commands(periods, error)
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


def _error_of_first_commands(periods: Periods, error: Array) -> Array:
    """Those from before the start hold the true state, and are worked out from the measured one."""
    states, half = len(error), np.where(periods.half > 0, periods.half, np.inf)
    off = (np.abs(periods.system.trim_map()[:, :, :states]) @ error).max(axis=0) / half
    by_command = np.abs(periods.steps)[:, :, states : -1 - len(half)]
    return np.asarray((by_command @ np.tile(np.minimum(off, 2), periods.waiting)).max(axis=0))


def _reach(periods: Periods, normals: Array, horizon: int) -> Array:
    """How far the inputs can move each wall's value over the horizon, less any unstable growth."""
    count, states = normals.shape
    reach = np.zeros(len(normals))
    for step in periods.steps:
        A = step[:, :states]
        rows = normals
        own = np.zeros(count)
        A = A / max(np.abs(np.linalg.eigvals(A)).max(), 1.0)
        for _ in range(horizon):
            own, rows = own + np.abs(rows @ step[:, states:-1]).sum(axis=1), rows @ A
        reach = np.maximum(reach, own)
    return reach


def _scaled(walls: SafeSet, reach: Array) -> tuple[Array, Array, Array]:
    """Normals, centres and half-widths. The unit is the half-width, unless that is out of reach."""
    halves = (walls.upper - walls.lower) / 2
    units = np.minimum(*(np.where(each > 0, each, np.inf) for each in (halves, _REACHES * reach)))
    units = np.where(np.isinf(units), np.linalg.norm(walls.normals, axis=1), units)
    lower, upper = walls.lower / units, walls.upper / units
    keeps_upper = np.abs(upper) < np.abs(lower)
    lower = np.where(keeps_upper, np.maximum(lower, upper - _FAR), lower)
    upper = np.where(keeps_upper, upper, np.minimum(upper, lower + _FAR))
    return walls.normals / units[:, None], (upper + lower) / 2, (upper - lower) / 2


def _units(normals: Array, sampled: Array) -> Array:
    """For each state, how much of it moves a wall by a unit, soon after it first does."""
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
