"""Which modes to plan for, and how much each one's cost counts."""

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.problem import Modes, Query


class ModeSelector:
    """Turns a belief into the modes to plan for, and the weight of each one's cost.

    weight_i = max(belief_i / max(belief), weight_floor). With a `threshold`, it plans only for the
    modes believed above it and those one jump from them.

    A mode that is `beyond_help` would only pull the shared inputs away from the others' needs.
    It is planned for while it is the likeliest, and then alone.
    """

    def __init__(
        self,
        transition: Array,
        weight_floor: float,
        threshold: float | None,
        likeliest_only: bool,
        beyond_help: Modes = (),
    ) -> None:
        reaches = (transition > 0) | np.eye(len(transition), dtype=bool)
        reaches[:, list(beyond_help)] = False
        self._reaches: list[Modes] = [tuple(np.flatnonzero(row).tolist()) for row in reaches]
        self._everyone = tuple(mode for mode in range(len(transition)) if mode not in beyond_help)
        self._floor, self._threshold = weight_floor, threshold
        self._likeliest_only = likeliest_only
        self._last: tuple[list[float], bool, Query] | None = None

    def query(self, belief: list[float], alone: bool = False) -> Query:
        last = self._last
        if last is None or last[0] != belief or last[1] != alone:
            self._last = last = (belief.copy(), alone, self._query(belief, alone))
        return last[2]

    def _query(self, belief: list[float], alone: bool) -> Query:
        largest = max(belief)
        likeliest = belief.index(largest)
        if alone or self._likeliest_only or likeliest not in self._everyone:
            return Query((likeliest,), (1.0,))
        modes, floor = self._everyone, self._floor
        if self._threshold is not None:
            least = min(self._threshold * sum(belief), largest)
            reached = [self._reaches[mode] for mode in modes if belief[mode] >= least]
            modes = reached[0] if len(reached) == 1 else tuple(sorted(set().union(*reached)))
        # Relative to the largest, a settled belief gives the same weights at every step, so the
        # factorisation is kept. The floor keeps the Hessian from being singular.
        shares = [belief[mode] / largest for mode in modes]
        return Query(modes, tuple([share if share > floor else floor for share in shares]))
