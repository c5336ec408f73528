"""Keeping off the walls by as much as the position may be wrong."""

import math

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.core.small_qp import solve_small_qp

UNKNOWN = 1e3  # m; the deviation of a position that is lost
DEVIATIONS = 2.0  # that are allowed for; a Gaussian error passes that on one side 2% of the time

_LEAST_ROOM = 0.1  # m that must be left on each side of some place, so that there is a goal to hold
_STEP = 1.15  # the ratio by which a deviation rises; in steps, as new walls take a millisecond
_LEAST = 0.005  # m; the first step, so that a tiny deviation does not keep moving the walls


class PositionError:
    """The position's error that the estimator cannot see, as the odometry's source reports it.

    Each wall moves in by `DEVIATIONS` times the deviation along its normal. With no horizontal
    position, the walls stay as they were, and the vehicle is no longer `located`.
    """

    def __init__(self) -> None:
        self.located = True
        self._allowed_for = [0.0] * 3  # deviations, m, by axis
        self.bounds = [0.0] * 3  # the errors that those allow for, m

    def observe(self, deviations: Array) -> bool:
        """Whether the walls must move for these deviations, m, by axis."""
        given = np.abs(deviations).tolist()
        self.located = not max(given[:2]) >= UNKNOWN
        allowed = allowance_for(given, self._allowed_for) if self.located else self._allowed_for
        if allowed == self._allowed_for:
            return False
        self._allowed_for = allowed
        self.bounds = [DEVIATIONS * each for each in allowed]
        return True

    def inside(self, walls: SafeSet) -> tuple[SafeSet, bool]:
        """As `narrowed`, for the present deviations."""
        if not any(self._allowed_for):
            return walls, True
        return narrowed(walls, np.array(self._allowed_for))


def allowance_for(deviations: list[float], before: list[float]) -> list[float]:
    """No less than the deviations. It changes seldom, and falls only by two steps or more."""
    return [
        old
        if old / _STEP**3 <= new <= old or new == old
        else _LEAST * _STEP ** math.ceil(math.log(max(new / _LEAST, 1.0), _STEP))
        for new, old in zip(deviations, before, strict=True)
    ]


def narrowed(walls: SafeSet, deviations: Array) -> tuple[SafeSet, bool]:
    """And whether that leaves room. If not, they close in only as far as does leave some."""
    normals = walls.normals[:, :3]
    moves = DEVIATIONS * np.linalg.norm(normals * deviations, axis=1)
    share = _share_that_fits(walls, moves)
    moved = SafeSet(
        walls.normals, walls.lower + share * moves, walls.upper - share * moves, walls.gamma
    )
    return moved, share > 0.999


def _share_that_fits(walls: SafeSet, moves: Array) -> float:
    """A linear program in a place and the share."""
    placed = moves > 0
    normals, moves = walls.normals[placed, :3], moves[placed, None]
    lower, upper = walls.lower[placed], walls.upper[placed]
    room = np.minimum(_LEAST_ROOM * np.linalg.norm(normals, axis=1), (upper - lower) / 4)
    rows = np.block([[-normals, moves], [normals, moves], [np.array([0.0, 0.0, 0.0, 1.0])]])
    bounds = np.concatenate([-lower - room, upper - room, [1.0]])
    ranges = (rows, np.full(len(rows), -np.inf), bounds)
    found = solve_small_qp(np.zeros((4, 4)), -rows[-1], (rows[:0], bounds[:0]), ranges)
    return 0.0 if found is None else min(max(float(found[3]), 0.0), 1.0)
