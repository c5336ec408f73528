"""Polyhedral sets, with a barrier on each side."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array, Indices

_WALL_SHARE = 0.025  # of a row's width: the default of `controller.reference_margin`


class _Sides(NamedTuple):
    """Which sides of a set's rows are closed. Each field has an entry for each of those."""

    rows: Indices
    places: Indices  # in [lower; upper]
    signs: Array  # -1 for a lower side, and 1 for an upper one
    gamma: Array


@dataclass(frozen=True, eq=False)
class SafeSet:
    """The states that are allowed: lower <= normals @ x <= upper. An open side is infinite.

    Each side is a barrier beta(x) >= 0, kept by beta(x+) >= (1 - gamma) beta(x).
    """

    normals: Array
    lower: Array
    upper: Array
    gamma: Array

    def __len__(self) -> int:
        return len(self.lower)

    def margin(self, state: Array) -> float:
        """The smallest barrier value: negative outside, and infinite with no barriers."""
        normals, sides, _ = self.one_sided
        barriers = (sides - normals.dot(state[: normals.shape[1]])).tolist()
        return math.nan if math.isnan(sum(barriers)) else min(barriers, default=math.inf)

    @cached_property
    def one_sided(self) -> tuple[Array, Array, Array]:
        """The closed sides as normals @ x <= bounds: the normals, the bounds, and each gamma."""
        rows, _, signs, gamma = self._sides
        return self.normals.take(rows, axis=0) * signs[:, None], self.side_bounds(), gamma

    def side_bounds(self) -> Array:
        """Those of `one_sided`, without the work of its normals."""
        _, places, signs, _ = self._sides
        return np.concatenate([self.lower, self.upper]).take(places) * signs

    @cached_property
    def _sides(self) -> _Sides:
        places = np.flatnonzero(np.concatenate([-self.lower, self.upper]) < np.inf)
        is_upper = places >= len(self)
        rows = places - len(self) * is_upper
        return _Sides(rows, places, np.where(is_upper, 1.0, -1.0), self.gamma[rows])

    def moved(self, lower: Array, upper: Array, normals: Array | None = None) -> "SafeSet":
        """With its closed sides at these bounds, and maybe turned. The open ones must stay open."""
        other = object.__new__(SafeSet)  # which saves working out `_sides` again
        normals = self.normals if normals is None else normals
        other.__dict__.update(
            normals=normals, lower=lower, upper=upper, gamma=self.gamma, _sides=self._sides
        )
        return other

    def has_rows_of(self, other: "SafeSet") -> bool:
        """Whether one of the two was `moved` from the other, or both from a third."""
        return self._sides is other._sides

    def contains(self, other: "SafeSet") -> bool:
        """Whether each of its sides is one of `other`'s, or lies beyond one that is parallel."""
        unit_sides = []
        for normals, bounds, _ in (self.one_sided, other.one_sided):
            lengths = np.linalg.norm(normals, axis=1)
            unit_sides.append((normals / lengths[:, None], bounds / lengths))
        (normals, bounds), (inner_normals, inner_bounds) = unit_sides
        parallel = np.abs(normals[:, None] - inner_normals).max(axis=2, initial=0.0) < 1e-12
        return bool((parallel & (bounds[:, None] >= inner_bounds)).any(axis=1).all())

    def extent(self, axis: int) -> tuple[float, float]:
        """The bounds that rows on this one state put on it, for drawing."""
        low, high = -np.inf, np.inf
        for normal, lower, upper in zip(self.normals, self.lower, self.upper, strict=True):
            if np.flatnonzero(normal).tolist() == [axis]:
                ends = sorted((lower / normal[axis], upper / normal[axis]))
                low, high = max(low, ends[0]), min(high, ends[1])
        return float(low), float(high)

    def opened(self) -> "SafeSet":
        """The same rows, with no side to any of them."""
        far = np.full(len(self), np.inf)
        return self.moved(-far, far)

    def inset(self, margin: float | None) -> "SafeSet":
        """Each side moved in by `margin`, or else by a small share of the set's width."""
        move = self._insets(margin)
        return self.moved(self.lower + move, self.upper - move)

    def side_insets(self, margin: float | None) -> Array:
        """How far `inset` moves each side of `one_sided`."""
        return self._insets(margin).take(self._sides.rows)

    def _insets(self, margin: float | None) -> Array:
        widths = (self.upper - self.lower).tolist()  # at this size, floats are quicker than arrays
        if margin is not None:
            return np.array([min(margin, width / 2) for width in widths])
        narrowest = min(widths) if widths and min(widths) < math.inf else 0.0
        return np.array([_WALL_SHARE * (each if each < math.inf else narrowest) for each in widths])

    def open_toward(self, direction: Array, angle: float) -> "SafeSet":
        """Without the sides that face within `angle` of a unit vector. The rows stay."""
        along = self.normals[:, : len(direction)]
        facing, least = along @ direction, math.cos(angle) * np.linalg.norm(along, axis=1)
        lower = np.where(-facing > least, -np.inf, self.lower)
        return SafeSet(
            self.normals, lower, np.where(facing > least, np.inf, self.upper), self.gamma
        )

    def padded(self, rows: int) -> "SafeSet":
        """With open rows after its own, to make at least so many."""
        if (more := rows - len(self)) <= 0:
            return self
        normals, far = np.eye(1, self.normals.shape[1]).repeat(more, axis=0), np.full(more, np.inf)
        return self.joined(SafeSet(normals, -far, far, np.ones(more)))

    def joined(self, other: "SafeSet") -> "SafeSet":
        return SafeSet(
            np.vstack([self.normals, other.normals]),
            np.concatenate([self.lower, other.lower]),
            np.concatenate([self.upper, other.upper]),
            np.concatenate([self.gamma, other.gamma]),
        )
