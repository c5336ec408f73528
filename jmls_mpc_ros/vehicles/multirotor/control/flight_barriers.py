"""A multirotor's barriers: the walls, and its own limits on tilt and speed."""

import enum
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.problem import Barriers, Bounds, Cost, Problem, Query, Targets
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.core.system import Dynamics, JumpLinearSystem
from jmls_mpc_ros.vehicles.multirotor.control.parameters import FALL
from jmls_mpc_ros.vehicles.problem_builder import OwnLimits, ProblemBuilder
from jmls_mpc_ros.vehicles.rigid_state import PITCH, ROLL, VELOCITY
from jmls_mpc_ros.vehicles.settings import Settings


class Envelope(enum.Enum):
    """What a plan must keep to. A plan that fought for more would give up its attitude."""

    USUAL = enum.auto()
    UNBRAKED = enum.auto()  # it has too little thrust to keep the speed limit
    FALLING = enum.auto()  # nor can it near a wall slowly
    FREE = enum.auto()  # it recovers by a spin, in which it may also go right over


class _Mixed(NamedTuple):
    """The barriers of modes whose envelopes differ. They are kept, so that a solver knows them."""

    key: tuple[int, int, list[int]]  # the identity of each part, and the modes that take the second
    parts: tuple[Barriers, Barriers]  # held, so that no other object can take their identities
    barriers: Barriers


class FlightBarriers:
    """Adds the bounds and the barriers to a problem, for each planned mode's `Envelope`.

    `dynamics` is each mode's in a hover, from the estimate to the plan's next state. It sizes the
    margins of `controller.risk`.
    """

    def __init__(self, system: JumpLinearSystem, settings: Settings, dynamics: Dynamics) -> None:
        controller, step = settings.spec.controller, settings.prediction_step
        size = dynamics.A.shape[1]
        usual = _limits(size, controller.tilt_limit, controller.speed_limit)
        unbraked = _opened(usual, usual.normals[:, VELOCITY].any(axis=1))
        quick = -math.expm1(-step / FALL.decay_time)
        self._limits = {
            Envelope.USUAL: OwnLimits(usual),
            Envelope.UNBRAKED: OwnLimits(unbraked),
            Envelope.FALLING: OwnLimits(unbraked, quick),
            Envelope.FREE: OwnLimits(_opened(usual, True), quick),
        }
        noise = _acceleration_noise(size, step, settings.spec.estimator.acceleration_noise)
        # Each builder keeps its last rows. The second is for modes that differ from the likeliest.
        self.builder, self._second = (
            ProblemBuilder(system, settings, dynamics, noise) for _ in "12"
        )
        self._mixed: _Mixed | None = None

    def prepare(self, walls: SafeSet, envelope: Envelope) -> None:
        """Build the rows now, so that a step need not."""
        self.builder.rows(walls, self._limits[envelope])

    def problem(
        self,
        dynamics: Dynamics,
        cost: Cost,
        targets: Targets,
        state: Array,
        query: Query,
        envelopes: tuple[Envelope, ...],
        walls: SafeSet,
        covariance: Array | None,
    ) -> Problem:
        rows = self.builder.rows(walls, self._limits[envelopes[0]])
        problem = self.builder.problem(dynamics, cost, targets, state, query, rows, covariance)
        others = [
            i for i, own in zip(query.modes, envelopes, strict=True) if own is not envelopes[0]
        ]
        if not others:
            return problem
        rows = self._second.rows(walls, self._limits[envelopes[query.modes.index(others[0])]])
        barriers, bounds = rows.at(state, covariance)
        differs = np.zeros((len(cost.Q), 1, 1), dtype=bool)
        differs[others] = True
        key, kept = (id(problem.barriers), id(barriers), others), self._mixed
        if kept is None or kept.key != key:
            keep = np.where(differs, barriers.keep, problem.barriers.keep)
            parts = (problem.barriers, barriers)
            self._mixed = kept = _Mixed(key, parts, Barriers(barriers.normals, keep))
        sides = (np.where(differs, *both) for both in zip(bounds, problem.bounds, strict=True))
        return problem._replace(barriers=kept.barriers, bounds=Bounds(*sides))

    def eased(self, problem: Problem, walls: SafeSet, covariance: Array | None) -> Problem:
        """With every mode `FREE`. The least violation of stricter barriers takes violent inputs,
        which the linearisation does not hold for, and the vehicle would tumble."""
        rows = self._second.rows(walls, self._limits[Envelope.FREE])
        barriers, bounds = rows.at(problem.state, covariance)
        return problem._replace(barriers=barriers, bounds=bounds)


def _limits(size: int, tilt: float | None, speed: float | None) -> SafeSet:
    limited = [(ROLL, tilt), (PITCH, tilt), (6, speed), (7, speed), (8, speed)]
    states = [state for state, limit in limited if limit is not None]
    bounds = np.array([limit for _, limit in limited if limit is not None])
    return SafeSet(np.eye(size)[states], -bounds, bounds, np.ones(len(states)))


def _opened(limits: SafeSet, where: ArrayLike) -> SafeSet:
    bounds = np.where(where, np.inf, limits.upper)
    return replace(limits, lower=-bounds, upper=bounds)


def _acceleration_noise(size: int, step: float, deviation: float) -> Array:
    """The covariance that an unmodelled acceleration adds over one prediction step."""
    kicks = np.zeros((3, size))
    kicks[:, :3], kicks[:, 6:9] = step**2 / 2 * np.eye(3), step * np.eye(3)
    return deviation**2 * kicks.T @ kicks
