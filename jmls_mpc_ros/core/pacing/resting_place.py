"""The equilibrium nearest the reference from which every mode could stop after a jump."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.dense_qp import Optimum, solve_dense_qp
from jmls_mpc_ros.core.pacing.closed_loop import ClosedLoop
from jmls_mpc_ros.core.pacing.parameters import LEAST_SLOPE, ROW_TOLERANCE, USABLE_AUTHORITY
from jmls_mpc_ros.core.pacing.terms import Terms

# On inputs that cancel each other, beside 1 on the states: they serve only to meet the bounds.
_IDLE_WEIGHT = 1e-9
_MOST_PROJECTIONS = 64  # that are kept, each for one pattern of zeros in the reference
_ONE = np.ones(1)


class Rows(NamedTuple):
    """matrix @ z <= bounds, for z = [x; u]."""

    matrix: Array
    bounds: Array

    def hold_at(self, z: Array) -> bool:
        return not np.count_nonzero(self.matrix.dot(z) - self.bounds > ROW_TOLERANCE)


def stacked(*parts: Rows) -> Rows:
    return Rows(*map(np.concatenate, zip(*parts, strict=True)))


class RestingPlaces:
    """Those of one mode."""

    def __init__(self, loop: ClosedLoop, terms: Terms) -> None:
        self._equilibria = loop.equilibria
        (lowest, highest), scales = terms.box, terms.scales
        self._size, inputs = len(scales.states), len(lowest)
        own = np.eye(inputs, self._size + inputs, self._size) / scales.inputs[:, None]
        bounds = np.concatenate([highest, -lowest]) / np.tile(scales.inputs, 2)
        box = Rows(np.vstack([own, -own]), bounds)

        # An unstable mode that rested on an input's bound would fall at the first push.
        effects, supply = loop.demands[: 2 * inputs], loop.supply[: 2 * inputs]
        spare = (supply + np.roll(supply, inputs)) / 2 * (1 - USABLE_AUTHORITY)
        chosen = np.abs(effects @ self._equilibria.directions).sum(axis=1) > ROW_TOLERANCE
        self._effects = Rows(effects, supply - spare * (loop.is_unstable & chosen))
        self._holdable = stacked(box, self._effects)

        idle = np.pad(self._equilibria.idle_inputs, ((self._size, 0), (0, 0)))
        idle /= np.abs(own @ idle).max(initial=0.0) or 1.0
        self._has_idle_inputs = bool(idle.size)
        self._every_direction = np.hstack([self._equilibria.directions, idle])
        self._idle_curvature, self._terms = _IDLE_WEIGHT * np.eye(idle.shape[1]), terms
        self._projections: dict[bytes, tuple[Array, Array]] = {}
        self._asked: bytes | None = None  # what `_free` was found for

    def _projected(self, reference: Array, state: Array) -> tuple[Array, Array]:
        """The nearest equilibrium, whatever the bounds, and the curvature of the distance."""
        named = reference != 0
        if (found := self._projections.get(key := named.tobytes())) is None:
            if len(self._projections) >= _MOST_PROJECTIONS:
                self._projections.clear()
            metric = self._terms.goal_metric
            extra = np.diag((self._terms.priority - 1) * named * metric.diagonal())
            found = self._projections[key] = self._equilibria.nearest_in(metric + extra)
        return found[0].dot(np.concatenate([reference, state, _ONE])), found[1]

    def inside(self, reference: Array, state: Array, walls: Rows) -> Array | None:
        """The nearest equilibrium within `walls` and the inputs' bounds; None if there is none."""
        asked = reference.tobytes() + state.tobytes() * self._equilibria.depends_on_state
        if asked != self._asked:  # else only the walls are new
            nearest, curvature = self._projected(reference, state)
            self._asked, self._free = asked, (nearest, curvature, self._holdable.hold_at(nearest))
        nearest, curvature, can_be_held = self._free
        if can_be_held and walls.hold_at(nearest):
            return nearest
        rows = stacked(walls, self._holdable)
        if self._has_idle_inputs:
            curvature = block_diag(curvature, self._idle_curvature)
        return _nearest(nearest, rows, self._every_direction, curvature)

    def stoppable(
        self, reference: Array, state: Array, inside: Array, walls: Rows, stops: Rows
    ) -> Array | None:
        """The nearest that also meets `stops`, given the nearest that is `inside`.

        Only the state is moved for that. Inputs that cancel each other could soften a jump too,
        but they would burn fuel for as long as the plant rests.
        """
        if stops.hold_at(inside):
            return inside
        equilibria, n = self._equilibria, self._size
        start, curvature = self._projected(reference, state)
        start[n:] += inside[n:] - equilibria.effect @ inside[n:]
        rows = stacked(walls, self._effects, stops)
        moved = _nearest(start, rows, equilibria.directions, curvature)
        if moved is None or not self._has_idle_inputs:
            return moved
        return self.inside(moved[:n], state, walls)


def _nearest(start: Array, rows: Rows, directions: Array, curvature: Array) -> Array | None:
    """Minimise v'(curvature)v / 2, such that start + directions @ v meets the rows."""
    room = rows.bounds - rows.matrix.dot(start)
    if room.min() >= -ROW_TOLERANCE:
        return start
    slopes = rows.matrix @ directions
    movable = np.abs(slopes).sum(axis=1) > LEAST_SLOPE
    if room[~movable].min(initial=0.0) < -ROW_TOLERANCE:
        return None
    found = solve_dense_qp(
        curvature, np.zeros(len(curvature)), slopes[movable], room[movable], primal_tol=1e-12
    )
    return start + directions @ found.point if isinstance(found, Optimum) else None
