"""Which modes to plan for, and how much each one's cost counts."""

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.problem import Query


class ModeSelector:
    """With a `threshold`, plans for the modes believed above it and those one jump from them."""

    def __init__(
        self, transition: Array, weight_floor: float, threshold: float | None, likeliest_only: bool
    ) -> None:
        self._reaches = (transition > 0) | np.eye(len(transition), dtype=bool)
        self._everyone = tuple(range(len(transition)))
        self._floor, self._threshold = weight_floor, threshold
        self._likeliest_only = likeliest_only

    def query(self, belief: Array) -> Query:
        values: list[float] = belief.tolist()
        largest = max(values)
        if self._likeliest_only:
            return Query((values.index(largest),), (1.0,))
        modes = self._everyone
        if self._threshold is not None:
            believed = belief >= min(self._threshold * sum(values), largest)
            modes = tuple(np.flatnonzero(self._reaches[believed].any(axis=0)).tolist())
        # Relative to the largest, a settled belief gives the same weights at every step, so the
        # factorisation is kept. The floor keeps the Hessian from being singular.
        return Query(modes, tuple([max(values[i] / largest, self._floor) for i in modes]))
