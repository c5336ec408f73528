"""The pace: the target nearest the goal that the plant can be sent to now.

The plant's motion toward an equilibrium z is predicted under the likeliest mode's feedback. At each
predicted time, the inputs must be within their bounds, and every planned mode must be able to stop
from there. All of that is linear in z, so the nearest z is the solution of a small QP. Far from
the bounds and the walls it is the goal itself, and that takes one matrix product to see.
"""

import math

import numpy as np

from jmls_mpc_ros.arrays import Array, Indices
from jmls_mpc_ros.core.dense_qp import Optimum, solve_dense_qp
from jmls_mpc_ros.core.pacing.closed_loop import ClosedLoop
from jmls_mpc_ros.core.pacing.parameters import OPEN, OWN, ROW_TOLERANCE, VIOLATIONS
from jmls_mpc_ros.core.pacing.resting_place import Rows

_MOST_ROUNDS = 6  # which bounds a step's time; the target is then nearly right
_SLIGHT = 0.1 * min(VIOLATIONS)  # a row that is broken by less starts no further round
_ONE = np.ones(1)


class CommandGovernor:
    """Paces the target for one likeliest mode, under the stopping rows of all planned modes."""

    def __init__(self, loop: ClosedLoop) -> None:
        self._loop = loop

    def take_kinds(self, kinds: Indices) -> None:
        """For each stopping row, its entry of `VIOLATIONS`. The demands follow, as `OWN` rows."""
        demands, width = self._loop.demands.shape
        self._columns = np.zeros((width + demands, len(kinds) + demands))  # one for each row
        self._columns[width:, len(kinds) :] = np.eye(demands)
        kinds = np.append(kinds, np.full(demands, OWN))
        self._give, self._may_yield = np.diag(VIOLATIONS)[kinds], kinds != OWN
        self._active: Indices = np.zeros(0, np.intp)  # at the last step, numbered by time and row

    def take_rows(self, stops: Array) -> None:
        """Each stopping row, as a column on [x; u]."""
        width, count = stops.shape
        self._columns[:width, :count] = stops

    def take_bounds(self, bounds: Array) -> None:
        """Those of the stopping rows, which move with the walls."""
        self._bounds = np.concatenate([bounds, self._loop.supply])

    def toward(self, goal: Array, state: Array) -> Array:
        """The equilibrium [x; u] to track. It is `goal` itself if nothing holds the plant back."""
        predicted = self._predicted(state, goal)
        values, n = predicted.dot(self._columns), len(self._loop.sizes)
        if (values - self._bounds).max() <= ROW_TOLERANCE:
            return goal
        move = self._move(predicted, values, state[:n], state[:n] - goal[:n])
        return goal if move is None else goal + move

    def along(
        self, preview: Array, error: Array, goal: Array, state: Array, walls: Rows
    ) -> tuple[float, Array]:
        """The largest share of a preview that may be blended with a paced target, and that target.

        `preview` has a row [x; u] for each step, which must stay inside `walls`. The `error` from
        it decays under the feedback, and past its end its last row stands. A blend of two targets
        gives the same blend of their motions, so the share follows from the rows' two values.
        """
        loop = self._loop
        nominal = preview[np.minimum(loop.steps, len(preview) - 1)]
        predicted = np.hstack([nominal, nominal @ loop.demands.T])
        predicted += loop.response[:, :, : len(error)].dot(error)
        previewed = self._excesses(predicted, preview, walls)
        if not (broken := previewed > ROW_TOLERANCE).any():
            return 1.0, goal
        target = self.toward(goal, state)
        paced = self._excesses(
            self._predicted(state, target), np.tile(target, (len(preview), 1)), walls
        )
        room = np.maximum(-paced[broken], 0.0)
        return float((room / (room + previewed[broken])).min()), target

    def _predicted(self, state: Array, target: Array) -> Array:
        return self._loop.response.dot(np.concatenate([state, target, _ONE]))

    def _excesses(self, predicted: Array, targets: Array, walls: Rows) -> Array:
        beyond_walls = targets @ walls.matrix.T - walls.bounds
        return np.concatenate(
            [predicted.dot(self._columns) - self._bounds, beyond_walls], axis=None
        )

    def _move(self, predicted: Array, values: Array, state: Array, error: Array) -> Array | None:
        """Minimise |v|^2 + |s|^2, where no row is broken by more than its give times the slacks s.

        The move is v along the equilibria, times the distance to go. The QP starts with the rows
        that held at the last step, and takes in the worst at each time until none is broken.
        """
        loop, directions = self._loop, self._loop.equilibria.directions
        if not directions.size:
            return None
        count, distance = directions.shape[1], max(math.hypot(*(error / loop.sizes).tolist()), 1.0)
        slopes, firsts = distance * loop.slopes, len(self._bounds) * np.arange(len(values))
        bounds = self._bounds_at(state)
        broken = values - bounds
        room, held, move = -broken.ravel(), self._active, None
        size = count + len(VIOLATIONS)
        for _ in range(_MOST_ROUNDS):
            worst = broken.argmax(axis=1) + firsts
            held = np.union1d(held, worst[broken.ravel()[worst] > 0])
            times, rows = np.divmod(held, len(self._bounds))
            by_move = (self._columns.T[rows, None] @ slopes[times])[:, 0]
            matrix = np.concatenate([by_move, -self._give[rows]], axis=1)
            found = solve_dense_qp(
                np.eye(size), np.zeros(size), matrix, room[held], primal_tol=1e-10
            )
            if not isinstance(found, Optimum):
                break
            move, self._active = found.point[:count], held[found.active]
            broken = (predicted + slopes.dot(move)).dot(self._columns)
            broken -= bounds + self._give.dot(found.point[count:])
            if broken.max() <= _SLIGHT:
                break
        return None if move is None else directions.dot(distance * move)

    def _bounds_at(self, state: Array) -> Array:
        """Another mode's row yields if the plant would break it by resting where it is.

        The goal meets that row, so the remedy is to go there, even if the first move is the wrong
        way, as a pendulum's is.
        """
        here = self._loop.equilibria.here.dot(np.concatenate([state, _ONE]))
        yields = (here.dot(self._columns[: len(here)]) > self._bounds) & self._may_yield
        return np.where(yields, OPEN, self._bounds)
