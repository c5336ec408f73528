"""This step's barrier rows: turned into the frame, tightened for noise, and moved for re-entry."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.problem import Barriers
from jmls_mpc_ros.core.safe_set import SafeSet


@dataclass(frozen=True, eq=False)
class Tightening:
    """Margins such that Gaussian noise crosses any side in one step with probability <= `risk`."""

    risk: float
    A: Array  # per mode, over one prediction step
    process_noise: Array  # over the same step
    covariance: Array  # of the estimate, when the caller gives none


class BarrierRows:
    """The rows of the safe set, then those of `limits`, which are already in the frame."""

    def __init__(
        self, safe_set: SafeSet, limits: SafeSet, tightening: Tightening | None, reentry: bool
    ) -> None:
        self._safe_set, self._tightening = safe_set, tightening
        self.all_rows = rows = safe_set.joined(limits)
        self._barriers = Barriers(rows.normals, rows.lower, rows.upper)
        self._axes: Array | None = None
        # A limit that is already broken always yields, or it would make recovery infeasible.
        self._yields = np.append(np.full(len(safe_set), reentry), np.full(len(limits), True))
        self._varies = tightening is not None or bool(self._yields.any())
        if tightening is not None:
            sides = int(np.isfinite([safe_set.lower, safe_set.upper]).sum())
            self._deviations = -NormalDist().inv_cdf(tightening.risk / max(sides, 1))

    def at(self, axes: Array, state: Array, covariance: Array | None) -> Barriers:
        """`state` is in the frame. `covariance` is in the world."""
        rows, count = self.all_rows, len(self._safe_set)
        if axes is not self._axes:
            self._axes = axes
            normals = np.vstack([rows.normals[:count] @ axes.T, rows.normals[count:]])
            self._barriers = self._barriers._replace(normals=normals)
        if not self._varies:
            return self._barriers

        normals, margins = self._barriers.normals, np.zeros(len(rows))
        if self._tightening is not None:
            margins[:count] = self._margins(self._tightening, axes, covariance)
        values = normals @ state
        lower, upper = rows.lower + margins, rows.upper - margins
        lower = np.where(self._yields, np.minimum(lower, values), lower)
        upper = np.where(self._yields, np.maximum(upper, values), upper)
        return Barriers(normals, lower, upper)

    def _margins(self, tightening: Tightening, axes: Array, covariance: Array | None) -> Array:
        """z sqrt(a'(A P A' + W)a), in the worst mode."""
        safe_set = self._safe_set
        covariance = tightening.covariance if covariance is None else covariance
        ahead = self._barriers.normals[: len(safe_set)] @ tightening.A @ axes
        variance = ((ahead @ covariance) * ahead).sum(axis=2).max(axis=0)
        variance += ((safe_set.normals @ tightening.process_noise) * safe_set.normals).sum(axis=1)
        margins = self._deviations * np.sqrt(np.maximum(variance, 0.0))
        # Some of the set must be left, however poor the estimate.
        return np.minimum(margins, 0.45 * (safe_set.upper - safe_set.lower))
