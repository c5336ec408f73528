"""A likeliest mode and those planned with it: their stopping rows, in each use of them."""

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.pacing.closed_loop import ClosedLoop
from jmls_mpc_ros.core.pacing.command_governor import CommandGovernor
from jmls_mpc_ros.core.pacing.free_consensus import FreeConsensus
from jmls_mpc_ros.core.pacing.parameters import OPEN, OTHER_DECAY, OTHER_WALL, OWN
from jmls_mpc_ros.core.pacing.resting_place import Rows
from jmls_mpc_ros.core.problem import Modes
from jmls_mpc_ros.core.system import Dynamics


class ModeSet:
    """Hands these modes' stopping rows to the pace, the consensus cap and the resting place.

    The first `decaying` times of each side are for its rate of decay. With `has_lead`, the
    problem does not ask for that in its first step, so there it binds no other mode. It still
    binds them in the later steps that they share."""

    def __init__(
        self,
        loop: ClosedLoop,
        plants: Dynamics,
        likeliest: int,
        modes: Modes,
        decaying: int,
        has_lead: bool,
    ) -> None:
        self._loop, self._decaying, self._has_lead = loop, decaying, has_lead
        others = [mode for mode in modes if mode != likeliest]
        self._modes, self._others = np.array([*others, likeliest]), len(others)
        self.governor = CommandGovernor(loop)
        self.consensus = FreeConsensus(loop, Dynamics(*(part[others] for part in plants)))
        self._stops: Array | None = None
        self._walls: Array | None = None
        self._shape: tuple[int, ...] = ()

    def take(self, stops: Array, walls: Array) -> None:
        """`Stopping.rows`, and each side's bound b. What is the same object costs nothing."""
        if stops is not self._stops:
            self._stops, self._walls = stops, None
            self._take_rows(stops.take(self._modes, axis=1))
        if walls is not self._walls:
            self._walls, by_mode = walls, self._shares * walls[:, None] - self._constants
            if self._others:
                self.consensus.take_bounds(by_mode[: self._others, :, : self._decaying])
                if self._has_lead:
                    by_mode[: self._others, :, 0] = OPEN
            self._bounds = by_mode.ravel()
            self.governor.take_bounds(self._bounds)

    def at_rest(self, share: float) -> Rows:
        """The rows on a resting [x; u], with this share of their margins for noise."""
        return Rows(self._columns.T, self._bounds - share * self._margins)

    def _take_rows(self, stops: Array) -> None:
        columns, self._constants, self._shares = stops[:-2], stops[-2], stops[-1]
        if stops.shape != self._shape:
            self._shape, kinds = stops.shape, np.full(stops.shape[1:], OWN)
            kinds[: self._others] = OTHER_WALL
            kinds[: self._others, :, : self._decaying] = OTHER_DECAY
            self.governor.take_kinds(kinds.ravel())
        self._columns = columns.reshape(len(columns), -1)
        self._margins = self._loop.noise_margins(self._columns)
        self.governor.take_rows(self._columns)
        if self._others:
            self.consensus.take_rows(columns[:, : self._others, :, : self._decaying])
