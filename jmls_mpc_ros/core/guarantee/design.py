"""What the filter works out before it runs."""

from typing import Any, NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.guarantee.branches import Futures
from jmls_mpc_ros.core.guarantee.periods import Periods
from jmls_mpc_ros.core.guarantee.plant import Plant
from jmls_mpc_ros.core.guarantee.stops import Stops
from jmls_mpc_ros.core.safe_set import SafeSet

_MOST_PLAN_ENTRIES = 2500  # states and inputs in a plan; a dense QR of that size is taken
_MOST_NUMBERS = 10_000_000  # in one mode's rows, which is 80 MB


class TooLarge(Exception):
    """The filter would take more time or memory to build than the limits above allow."""


class Terms(NamedTuple):
    """The assumptions under which the guarantee holds."""

    horizon: int  # N, in periods
    delay: int  # d: the inputs that act in a new mode before it is named
    by_belief: bool  # a belief names a mode, as well as the residuals
    disturbance: Array
    error: Array  # of the state that the filter is given


class Design:
    """The filter's offline part: each mode's stops, and the rows of its futures.

    Each is built when first asked for, and may raise CannotRest or TooLarge.
    """

    def __init__(self, periods: Periods, walls: SafeSet, terms: Terms) -> None:
        self.periods, self.walls, self.terms = periods, walls, terms
        self.plant = Plant(periods, walls, terms.horizon, terms.disturbance, terms.error)
        self._stops: dict[int, Stops] = {}
        self._futures: dict[tuple[int, bool], Futures] = {}

    def changed(self, **terms: Any) -> "Design":
        return Design(self.periods, self.walls, self.terms._replace(**terms))

    def successors(self, mode: int) -> list[int]:
        probabilities = self.periods.system.transition[mode]
        return [other for other in np.flatnonzero(probabilities).tolist() if other != mode]

    def delay(self, mode: int) -> int:
        """With one successor, the first period that does not fit names it."""
        return self.terms.delay if len(self.successors(mode)) > 1 else 1

    def stops(self, mode: int) -> Stops:
        if (self.terms.horizon + 1) * (self.plant.size + self.plant.inputs) > _MOST_PLAN_ENTRIES:
            raise TooLarge
        if mode not in self._stops:
            self._stops[mode] = Stops(self.plant, mode, self.terms.horizon)
        return self._stops[mode]

    def futures(self, mode: int, may_jump: bool) -> Futures:
        if (key := (mode, may_jump)) not in self._futures:
            successors = self.successors(mode) if may_jump else []
            if self._numbers(mode, successors) > _MOST_NUMBERS:
                raise TooLarge
            theirs = {successor: self.stops(successor) for successor in successors}
            delay = self.delay(mode)
            self._futures[key] = Futures(self.plant, mode, self.stops(mode), theirs, delay)
        return self._futures[key]

    def _numbers(self, mode: int, successors: list[int]) -> int:
        """About how many the rows take."""
        plant, nodes = self.plant, self.terms.horizon + 1
        ways = sum(1 + len(self.periods.hull(mode, each)) for each in successors)
        window = min(self.delay(mode) + 1, nodes) * (plant.size + plant.inputs)
        branches = ways * self.delay(mode)
        return nodes * nodes * (branches * len(plant.outputs) + window * plant.inputs)
