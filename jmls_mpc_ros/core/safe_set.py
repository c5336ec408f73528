"""Polyhedral sets, with a barrier on each side."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jmls_mpc_ros.arrays import Array

_WALL_SHARE = 0.025


@dataclass(frozen=True, eq=False)
class SafeSet:
    """lower <= normals @ x <= upper. An open side is infinite.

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
        normals, sides = self._one_sided
        barriers = (sides - normals.dot(state[: normals.shape[1]])).tolist()
        return math.nan if math.isnan(sum(barriers)) else min(barriers, default=math.inf)

    @cached_property
    def _one_sided(self) -> tuple[Array, Array]:
        sides = np.concatenate([-self.lower, self.upper])
        return np.vstack([-self.normals, self.normals])[sides < np.inf], sides[sides < np.inf]

    def extent(self, axis: int) -> tuple[float, float]:
        """The bounds that rows on this one state put on it, for drawing."""
        low, high = -np.inf, np.inf
        for normal, lower, upper in zip(self.normals, self.lower, self.upper, strict=True):
            if np.flatnonzero(normal).tolist() == [axis]:
                ends = sorted((lower / normal[axis], upper / normal[axis]))
                low, high = max(low, ends[0]), min(high, ends[1])
        return float(low), float(high)

    def inset(self, margin: float | None) -> "SafeSet":
        """Each side moved in by `margin`, or else by a small share of the set's width."""
        width = self.upper - self.lower
        closed = np.isfinite(width)
        narrowest = width[closed].min() if closed.any() else 0.0
        wanted = _WALL_SHARE * np.where(closed, width, narrowest) if margin is None else margin
        move = np.minimum(wanted, width / 2)
        return SafeSet(self.normals, self.lower + move, self.upper - move, self.gamma)

    def open_toward(self, direction: Array, angle: float) -> "SafeSet":
        """Without the sides that face within `angle` of a unit vector. The rows stay."""
        along = self.normals[:, : len(direction)]
        facing, least = along @ direction, math.cos(angle) * np.linalg.norm(along, axis=1)
        lower = np.where(-facing > least, -np.inf, self.lower)
        return SafeSet(
            self.normals, lower, np.where(facing > least, np.inf, self.upper), self.gamma
        )

    def joined(self, other: "SafeSet") -> "SafeSet":
        return SafeSet(
            np.vstack([self.normals, other.normals]),
            np.concatenate([self.lower, other.lower]),
            np.concatenate([self.upper, other.upper]),
            np.concatenate([self.gamma, other.gamma]),
        )
