"""The reference governor: the nearest reference that every planned mode can hold."""

import numpy as np
from scipy.linalg import block_diag

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.command import joined_notes
from jmls_mpc_ros.core.problem import Modes
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.core.small_qp import solve_small_qp
from jmls_mpc_ros.core.system import Dynamics, JumpLinearSystem

# The share of the best possible input room that a reference must leave for control.
_SPARE_INPUT = 0.5
_UNMOVED = 1e-5  # in the state's units; a smaller move is the QP's rounding, and is not made
MOVED = "reference moved to"


def moved_note(reference: Array) -> str:
    shown = ", ".join(f"{value + 0.0:.4g}" for value in reference.tolist())
    return f"{MOVED} [{shown}]"


class ReferenceGovernor:
    """Moves a reference r to the x that minimises |x - r|^2 in `metric`, such that

    - x is inside the safe set by `margin`;
    - each planned mode has an input, with room to spare, under which x is an equilibrium.

    With no `system`, any state counts as an equilibrium.
    """

    def __init__(
        self,
        system: JumpLinearSystem | None,
        safe_set: SafeSet,
        metric: Array,
        margin: float | None,
    ) -> None:
        self._system, self._size = system, len(metric)
        inner = safe_set.inset(margin)
        self._walls = (inner.normals, inner.lower, inner.upper)
        self._metric = metric / max(metric.max(), 1e-12) + 1e-6 * np.eye(self._size)
        self._last: tuple[tuple[bytes, Modes], tuple[Array, str]] | None = None

    def govern(self, reference: Array, modes: Modes) -> tuple[Array, str]:
        """The reference to track, and what to tell the user if anything.

        Entries past the size of `metric` are left as they are. A preview, which has a row for each
        step, is moved as a whole by as much as its last row needs.
        """
        if reference.ndim == 2:
            last, note = self.govern(reference[-1], modes)
            return reference + (last - reference[-1]), note
        key = (reference.tobytes(), modes if self._system else ())
        if self._last is None or self._last[0] != key:
            self._last = (key, self._govern(reference, modes))
        return self._last[1]

    def forget_system(self) -> None:
        """Its dynamics have been replaced, so from now on only the walls count."""
        if self._system is not None:
            self._system = self._last = None

    def _govern(self, reference: Array, modes: Modes) -> tuple[Array, str]:
        whole, reference = reference, reference[: self._size]
        normals, lower, upper = self._walls
        values = normals @ reference
        if self._system is None and ((lower <= values) & (values <= upper)).all():
            return whole, ""
        nearest, note = None, ""
        if self._system is not None:
            nearest = self._nearest_equilibrium(self._system, reference, modes)
            if nearest is None:
                note = "no state in the safe set can be held in every planned mode"
        if nearest is None:
            nearest = self._nearest(reference, np.zeros((0, self._size)), np.zeros(0), self._walls)
        if nearest is None or np.abs(nearest - reference).max() < _UNMOVED:
            return whole, note
        moved = np.concatenate([nearest, whole[self._size :]])
        return moved, joined_notes(moved_note(nearest.round(5)), note)

    def _nearest_equilibrium(
        self, system: JumpLinearSystem, reference: Array, modes: Modes
    ) -> Array | None:
        """Variables: the state, each mode's input scaled to 0..1, and their room from the ends."""
        A, B, c = Dynamics(*(part[list(modes)] for part in system.dynamics))
        drift = A if system.continuous else A - np.eye(self._size)
        effects = block_diag(*(B * (system.input_max - system.input_min)))
        inputs = effects.shape[1]
        holds = np.hstack([np.vstack(list(drift)), effects, np.zeros((len(effects), 1))])
        holds_at = -(B @ system.input_min + c).ravel()

        normals, lower, upper = self._walls
        ones = np.ones((inputs, 1))
        room = np.block([[np.eye(inputs), -ones], [-np.eye(inputs), -ones], [0 * ones.T, 1.0]])
        rows = block_diag(normals, room)
        lower = np.concatenate([lower, np.zeros(inputs), -np.ones(inputs), [0.0]])
        upper = np.append(upper, np.full(len(room), np.inf))
        most_room = np.append(np.zeros(self._size + inputs), -1.0)
        no_curvature = np.zeros((len(most_room),) * 2)
        roomiest = solve_small_qp(no_curvature, most_room, (holds, holds_at), (rows, lower, upper))
        if roomiest is None:
            return None
        lower[-1] = _SPARE_INPUT * roomiest[-1]
        return self._nearest(reference, holds, holds_at, (rows, lower, upper))

    def _nearest(
        self, reference: Array, holds: Array, holds_at: Array, ranges: tuple[Array, Array, Array]
    ) -> Array | None:
        """Solves for the move, so that a reference which needs none comes back unchanged."""
        rows, lower, upper = ranges
        start = np.pad(reference, (0, rows.shape[1] - self._size))
        hessian = 1e4 * np.pad(self._metric, (0, rows.shape[1] - self._size))
        move = solve_small_qp(
            hessian,
            np.zeros(len(start)),
            (holds, holds_at - holds @ start),
            (rows, lower - rows @ start, upper - rows @ start),
        )
        return None if move is None else reference + move[: self._size]
