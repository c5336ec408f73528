"""Feasibility at one consensus horizon, with no cost and no belief.

The probe looks for the plan nearest the middle of the input box. The box is then simple bounds
under an identity Hessian, which takes a fraction of the optimal plan's iterations. Every point
of the box also has a known largest cost, so DAQP can stop as soon as its dual bound passes it.
"""

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.condensed import Condensed
from jmls_mpc_ros.core.problem import Barriers, Clock, Modes, Verdict
from jmls_mpc_ros.core.solvers.daqp_model import INFINITY, ITERATION_LIMIT, DaqpModel


class Probe:
    """The variables are the inputs, scaled to -1..1: [shared; each mode's tail]."""

    def __init__(self, condensed: Condensed, modes: Modes, horizon: int) -> None:
        self._condensed, self.frame_count = condensed, condensed.frame_count
        size, plan_size = condensed.parameter_size, condensed.plan_size
        shared = horizon * condensed.problem.input_size
        tail = plan_size - shared
        low, high = condensed.lower[:plan_size], condensed.upper[:plan_size]

        rows = condensed.direct[list(modes), plan_size:]
        offsets = rows[:, :, :size].copy()
        offsets[:, :, -1] += rows[:, :, size:] @ ((high + low) / 2)
        effects = rows[:, :, size:] * ((high - low) / 2)
        matrix = np.zeros((*rows.shape[:2], shared + len(modes) * tail))
        matrix[:, :, :shared] = effects[:, :, :shared]
        for position, effect in enumerate(effects):
            start = shared + position * tail
            matrix[position, :, start : start + tail] = effect[:, shared:]

        movable = ~condensed.fixed[list(modes), plan_size:]
        matrix = matrix[movable]
        matrix = matrix.compress(matrix.any(axis=0), axis=1)
        self._variables = variables = matrix.shape[1]
        self._kinds = plan_size + np.nonzero(movable)[1]
        self._offsets = np.vstack([np.zeros((variables, size)), offsets[movable]])
        self._lower, self._upper = np.full((2, len(self._offsets)), [[-1.0], [1.0]])
        self._barriers: Barriers | None = None
        self._model = DaqpModel(matrix, np.zeros(len(self._offsets)), cost_bound=0.51 * variables)

    @property
    def memory(self) -> int:
        return self._model.memory

    def restart(self) -> None:
        self._model.restart(np.zeros(len(self._offsets)))

    def solve(self, parameters: Array, clock: Clock, deadline: float) -> Verdict:
        if not self._variables:
            return Verdict.FEASIBLE
        condensed = self._condensed
        if self._barriers is not condensed.barriers:
            self._barriers = condensed.barriers
            self._lower[self._variables :] = np.maximum(condensed.lower[self._kinds], -INFINITY)
            self._upper[self._variables :] = np.minimum(condensed.upper[self._kinds], INFINITY)
        offsets = self._offsets @ parameters
        return self._model.solve(
            self._lower - offsets, self._upper - offsets, clock, deadline, ITERATION_LIMIT
        )
