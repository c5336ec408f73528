"""This step's barrier rows: tightened for noise, and moved for re-entry."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array, Mask
from jmls_mpc_ros.core.problem import Barriers, Bounds
from jmls_mpc_ros.core.safe_set import SafeSet

_MOST_TIGHTENING = 0.45  # share of a row's width, per side; a poor estimate leaves some of the set


class Tightening(NamedTuple):
    """Margins such that Gaussian noise crosses any side in one step with probability <= `risk`."""

    risk: float
    A: Array  # per mode, over one prediction step
    process_noise: Array  # over the same step
    covariance: Array  # of the estimate, when the caller gives none


class BarrierRows:
    """Writes each step's barrier constraints, beta(x+) >= (1 - gamma) beta(x), for the solver.

    The rows are those of the safe set, then those of `limits`.
    `decay` is per step: whether the barriers' own gamma applies, or else 1.
    """

    def __init__(
        self,
        safe_set: SafeSet,
        limits: SafeSet,
        decay: Mask,
        tightening: Tightening | None,
        reentry: bool,
    ) -> None:
        self._limits, self._tightening = limits, tightening
        self._normals: Array = np.zeros(safe_set.normals.shape)  # of the walls
        self._turned_to: bytes | None = None
        self._gamma = np.where(decay[None, :, None], np.append(safe_set.gamma, limits.gamma), 1.0)
        self._keep = 1 - self._gamma

        self._to_bounds = np.array([-self._gamma, self._gamma])
        # A limit that is already broken always yields, or it would make recovery infeasible.
        yields = np.array(([reentry] * len(safe_set) + [True] * len(limits)) * 2)
        self._unless_yielding = np.where(yields, 0.0, -np.inf) if yields.any() else None
        if tightening is not None:
            closed = int(np.isfinite([safe_set.lower, safe_set.upper]).sum())
            self._deviations = -NormalDist().inv_cdf(tightening.risk / max(closed, 1))
            self._ones, self._no_margins = np.ones(len(tightening.covariance)), [0.0] * len(limits)
        self.move_walls(safe_set)

    def move_walls(self, safe_set: SafeSet) -> None:
        """To a set with the same rows. Unless they turn, a solver keeps what it knows of them.

        Its normals may be shorter than the first set's, and then end in zeros.
        """
        self._normals[:, : safe_set.normals.shape[1]] = safe_set.normals
        if (turned_to := self._normals.tobytes()) != self._turned_to:
            self._turned_to = turned_to
            every = np.concatenate([self._normals, self._limits.normals])
            self._signed_normals = np.concatenate([-every, every])
            self._barriers = Barriers(every[None, None], self._keep)
            if (noise := self._tightening) is not None:
                normals = self._normals
                self._process = ((normals @ noise.process_noise) * normals).sum(axis=1).tolist()
                self._ahead = (normals @ noise.A).reshape(-1, len(noise.covariance))
        limits = self._limits
        # Both sides at once, as [-a; a].x <= [-lower; upper].
        self._sides = np.concatenate([-safe_set.lower, -limits.lower, safe_set.upper, limits.upper])
        self._bounds: Bounds | None = None
        if self._tightening is not None:
            widest = _MOST_TIGHTENING * (safe_set.upper - safe_set.lower)
            self._per_wall = list(enumerate(zip(self._process, widest.tolist(), strict=True)))

    def at(self, state: Array, covariance: Array | None) -> tuple[Barriers, Bounds]:
        sides = self._sides
        if self._tightening is not None:
            margins = self._margins(
                self._tightening.covariance if covariance is None else covariance
            )
            sides = sides - np.array((margins + self._no_margins) * 2)
        if self._unless_yielding is not None:
            sides = np.maximum(sides, self._signed_normals.dot(state) + self._unless_yielding)
        if sides is not self._sides or self._bounds is None:
            both = self._to_bounds * sides.reshape(2, 1, 1, -1)
            self._bounds = Bounds(both[0], both[1])
        return self._barriers, self._bounds

    def _margins(self, covariance: Array) -> list[float]:
        """z sqrt(a'(A P A' + W)a), in the worst mode."""
        variances = (self._ahead.dot(covariance) * self._ahead).dot(self._ones).tolist()
        count = len(self._per_wall)
        margins = []
        for wall, (process, widest) in self._per_wall:
            variance = max(variances[wall::count]) + process
            margin = self._deviations * math.sqrt(variance) if variance > 0 else 0.0
            margins.append(margin if margin < widest else widest)
        return margins
