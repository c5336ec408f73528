"""Which modes to plan for, and how much each one's cost counts."""

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.problem import Modes, Query


class ModeSelector:
    """With a `threshold`, plans for the modes believed above it and those one jump from them."""

    def __init__(
        self, transition: Array, weight_floor: float, threshold: float | None, likeliest_only: bool
    ) -> None:
        reaches = (transition > 0) | np.eye(len(transition), dtype=bool)
        self._reaches: list[Modes] = [tuple(np.flatnonzero(row).tolist()) for row in reaches]
        self._everyone = tuple(range(len(transition)))
        self._floor, self._threshold = weight_floor, threshold
        self._likeliest_only = likeliest_only

    def query(self, belief: list[float]) -> Query:
        largest = max(belief)
        if self._likeliest_only:
            return Query((belief.index(largest),), (1.0,))
        modes, floor = self._everyone, self._floor
        if self._threshold is not None:
            least = min(self._threshold * sum(belief), largest)
            reached = [self._reaches[mode] for mode in modes if belief[mode] >= least]
            modes = reached[0] if len(reached) == 1 else tuple(sorted(set().union(*reached)))
        # Relative to the largest, a settled belief gives the same weights at every step, so the
        # factorisation is kept. The floor keeps the Hessian from being singular.
        shares = [belief[mode] / largest for mode in modes]
        return Query(modes, tuple([share if share > floor else floor for share in shares]))
