"""Putting a step's `Problem` together, from what the vehicle gives and what the settings do."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jmls_mpc_ros.arrays import Array, finite_vector, is_finite_array
from jmls_mpc_ros.core.barriers import BarrierRows, Tightening
from jmls_mpc_ros.core.problem import Box, Cost, Problem, Query, Targets
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.core.system import Dynamics, JumpLinearSystem
from jmls_mpc_ros.vehicles.settings import Settings


class OwnLimits(NamedTuple):
    """The vehicle's own constraints, beside the walls."""

    rows: SafeSet  # on the problem's state
    least_gamma: float = 0.0  # no wall's barrier decays more slowly


class ProblemBuilder:
    """Adds the horizon, the inputs' bounds and the barriers to a vehicle's model and targets.

    `dynamics` is each mode's over a prediction step, and `extra_noise` a covariance over one. They
    size the margins of `controller.risk`. The problem's state may have more entries than the
    system's, after those.
    """

    def __init__(
        self,
        system: JumpLinearSystem,
        settings: Settings,
        dynamics: Dynamics,
        extra_noise: Array | float = 0.0,
    ) -> None:
        controller, step = settings.spec.controller, settings.prediction_step
        self.box = Box(system.input_min, system.input_max)
        self._horizon = controller.horizon
        self._reentry = controller.reentry
        self._decays = np.arange(controller.horizon) >= round(controller.barrier_lead / step)
        self._no_trim = None if controller.inputs_about_trim else np.zeros((1, 1, len(settings.R)))
        self._without_trim: tuple[Targets, Targets] | None = None  # the last, as given and without
        self._built: tuple[SafeSet, OwnLimits, BarrierRows] | None = None

        self._estimated = len(system.state_names)
        self._tightening = None
        if controller.risk is not None:
            extra = (0, dynamics.A.shape[1] - len(settings.Q))
            process = np.pad(settings.process_noise * (step / system.dt), extra) + extra_noise
            inverse = np.linalg.pinv(system.H[0])
            measured = inverse @ settings.measurement_noise @ inverse.T
            ahead = dynamics.A[:, :, : self._estimated]
            self._tightening = Tightening(controller.risk, ahead, process, measured)

    def set_dynamics(self, A: Array) -> None:
        """Each mode's new A over the first step, for the margins."""
        if self._tightening is not None:
            self._tightening = self._tightening._replace(A=A[:, :, : self._estimated])
            self._built = None

    def rows(self, walls: SafeSet, limits: OwnLimits) -> BarrierRows:
        """The last are kept, so that a solver can keep what it knows of them.

        For another number of rows, it must be prepared again.
        """
        if self._built is not None and self._built[1] is limits:
            last_walls, _, rows = self._built
            if walls is last_walls:
                return rows
            if walls.has_rows_of(last_walls):
                rows.move_walls(walls)
                self._built = (walls, limits, rows)
                return rows
        normals = np.zeros((len(walls), limits.rows.normals.shape[1]))
        normals[:, : walls.normals.shape[1]] = walls.normals
        padded = replace(walls, normals=normals, gamma=np.maximum(walls.gamma, limits.least_gamma))
        rows = BarrierRows(padded, limits.rows, self._decays, self._tightening, self._reentry)
        self._built = (walls, limits, rows)
        return rows

    def checked_covariance(self, covariance: ArrayLike | None) -> Array | None:
        """A caller's, if the margins need it. Raises InputError."""
        if covariance is None or self._tightening is None:
            return None
        size = self._estimated
        if is_finite_array(covariance, (size, size)):  # as usual, and then it needs no copy
            return covariance
        return finite_vector(covariance, "the covariance", size**2).reshape(size, size)

    def problem(
        self,
        dynamics: Dynamics,
        cost: Cost,
        targets: Targets,
        state: Array,
        query: Query,
        rows: BarrierRows,
        covariance: Array | None,
    ) -> Problem:
        barriers, bounds = rows.at(state, covariance)
        if self._no_trim is not None:
            if self._without_trim is None or self._without_trim[0] is not targets:
                self._without_trim = (targets, Targets(targets.target, self._no_trim))
            targets = self._without_trim[1]
        return Problem(
            self._horizon, dynamics, cost, self.box, barriers, bounds, targets, state, query
        )


def for_every_step(dynamics: Dynamics) -> Dynamics:
    """From a stack by mode to one by mode and step."""
    stacked = Dynamics(*(part[:, None] for part in dynamics))
    for part in stacked:
        part.flags.writeable = False  # a solver would not see the edit
    return stacked
