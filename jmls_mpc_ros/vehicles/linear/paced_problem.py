"""A linear vehicle's problem under the derived defaults: a resting place, a pace and a cap on h."""

import logging
import time
from collections.abc import Callable

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.command import joined_notes
from jmls_mpc_ros.core.pacing.guidance import Guidance, Rest
from jmls_mpc_ros.core.pacing.mode_set import ModeSet
from jmls_mpc_ros.core.pacing.scales import Scales
from jmls_mpc_ros.core.problem import Clock, Cost, Modes, Problem, Query, Solver, Targets
from jmls_mpc_ros.core.solvers.choice import choose_solver, make_solver
from jmls_mpc_ros.core.steady_consensus import steady_consensus
from jmls_mpc_ros.core.system import Dynamics, JumpLinearSystem
from jmls_mpc_ros.vehicles.linear.defaults import terms_of
from jmls_mpc_ros.vehicles.linear.goal import Goal
from jmls_mpc_ros.vehicles.linear.model_changes import ModelChanges
from jmls_mpc_ros.vehicles.linear.problem import Aim, LinearFormulation, input_rate_of
from jmls_mpc_ros.vehicles.settings import Settings

_UNPACED = "the dynamics keep changing, so the reference is not paced"
_HELD_BACK = "the preview is held back, for the walls or for the inputs' bounds"
_log = logging.getLogger("jmls_mpc_ros")


class PacedFormulation(LinearFormulation):
    """Aims at a resting place near the reference, at a pace from which every mode could stop.

    The cap on h takes longer than a step to derive, so it is renewed at most once in a horizon.

    So is the guidance, after `set_dynamics`, and until then the old one sets the pace. But dynamics
    that keep changing by much, as a linearisation along a swing does, say nothing of the far
    future. The reference is then tracked as it is given.
    """

    def __init__(
        self,
        system: JumpLinearSystem,
        settings: Settings,
        position_states: tuple[int, ...],
        scales: Callable[[], Scales],
        solver: Solver,
        clock: Clock,
    ) -> None:
        controller = settings.spec.controller
        self.paces = controller.reference_governor
        rate = input_rate_of(system, controller)
        self._terms = terms_of(system, settings, rate, position_states, scales())
        dynamics = system.over(settings.prediction_step)
        self._guidance = Guidance(dynamics, self._terms, settings.safe_set)
        terminal = self._guidance.terminal_costs
        super().__init__(system, settings, position_states, scales, solver, clock, terminal)
        self._changes = ModelChanges(dynamics, self._terms.scales, controller.horizon)
        self._goal = Goal(self._terms, system.mode_names)
        self._at_goal: tuple[Rest, Targets] | None = None

        self._now = self._next_cap = 0  # in control steps
        self._longest = self._cap = settings.consensus_cap
        self._capped_for: tuple[object, ...] = ()
        self._adapts = controller.policy == "adaptive" and len(system.mode_names) > 1
        self._solver = make_solver(choose_solver(controller.solver).name, time.perf_counter)
        self._prepared_rows = -1
        if self._adapts:
            self._prepare(self.problem._replace(query=Query((0,), (1.0,))))

    def set_walls(self, settings: Settings, position_errors: list[float]) -> None:
        super().set_walls(settings, position_errors)
        self._guidance.keep_inside(self.walls)

    def _follow(self, mode: int, dynamics: Dynamics) -> None:
        if self._changes.note(self._now, mode, dynamics) or self._changes.is_restless:
            super()._follow(mode, dynamics)

    def _trims(self, rows: Array) -> Array:
        """No row of a preview comes before its first, so that trim continues the next ones' trend.

        The smaller of two changes is taken, and none if they disagree, as around a step.
        """
        trims = super()._trims(rows)
        if len(rows) > 1 and trims.shape[1] > 3:
            near, far = trims[:, 1] - trims[:, 2], trims[:, 2] - trims[:, 3]
            trend = np.minimum(np.maximum(near, np.minimum(far, 0.0)), np.maximum(far, 0.0))
            trims[:, 0] = np.clip(trims[:, 1] + trend, *self._builder.box)
        return trims

    def _aim(self, state: Array, reference: Array, query: Query) -> Aim:
        aim = self._paced(state, reference, query)
        if aim.note and not self.reference_note:  # a moving goal has a new one at each step
            _log.warning("%s", aim.note)
        return aim

    def _paced(self, state: Array, reference: Array, query: Query) -> Aim:
        now, goal = self._now, self._goal
        self._now += 1
        if self._changes.is_due(now):
            self._derive(now)
        if self._changes.is_restless:
            note = _UNPACED if self.paces else ""
            return Aim(self._targets_of(reference), query, reference, note, self._cap)

        renews = now >= self._next_cap
        first_row = reference if reference.ndim == 1 else reference[0]
        goal.update(self._guidance, first_row, state[: self._size], query, renews)
        if goal.rest is None:
            return Aim(self._targets_of(reference), query, reference, goal.note, cap=1)
        if renews:
            self._next_cap = now + self._terms.horizon
            self._renew_cap(goal.rest, state, query)
        if not self.paces:
            return Aim(self._targets_of(reference), query, reference, cap=self._cap)

        query = _without(query, goal.rest.beyond_help)
        planned = self._guidance.mode_set(query.likeliest, query.modes)
        if reference.ndim == 2:
            return self._along(planned, goal.rest, state, reference, query)
        point, cap = planned.governor.toward(goal.rest.point, state), self._cap
        if self._adapts and cap > 1 and len(query.modes) > 1:
            cap = min(cap, max(planned.consensus.steps(state, point), 1))
        targets = self._resting(goal.rest, point, state)
        return Aim(targets, query, goal.rest.point[: self._size], goal.note, cap)

    def _derive(self, now: int) -> None:
        """From the dynamics of the horizon's last step, which are the nearest to the future."""
        self._changes.derived(now)
        last = Dynamics(*(part[:, -1] for part in self._plant))
        self._guidance = Guidance(last, self._terms, self.walls)
        if self._settings.spec.controller.terminal_cost:
            self._cost = Cost(self._cost.Q, self._guidance.terminal_costs, self._cost.R)

    def _along(
        self, planned: ModeSet, rest: Rest, state: Array, preview: Array, query: Query
    ) -> Aim:
        """The preview, or a blend of it with the paced way to rest near its first row."""
        targets, note = self._targets_of(preview), self._goal.note_on_modes
        trims = targets.trim[query.likeliest]
        rows = np.hstack([preview, trims.repeat(len(preview) // len(trims), axis=0)])
        error = state - self._rate.at_rest @ rows[0]
        share, point = planned.governor.along(rows, error, rest.point, state, self._guidance.inside)
        if share == 1:
            return Aim(targets, query, preview, note, self._cap)
        resting = self._resting(rest, point, state)
        blend = Targets(*(b + share * (a - b) for a, b in zip(targets, resting, strict=True)))
        tracked = point[: self._size] + share * (preview[0] - point[: self._size])
        return Aim(blend, query, tracked, joined_notes(_HELD_BACK, note), self._cap)

    def _resting(self, rest: Rest, point: Array, state: Array) -> Targets:
        """For each mode, its own equilibrium nearest to `point`, which is `rest` or on the way."""
        if self._changes.is_outdated:
            # The guidance's equilibria are the old model's, so the trims are found anew.
            return self._targets_of(point[: self._size])
        if point is rest.point and self._at_goal is not None and self._at_goal[0] is rest:
            return self._at_goal[1]
        own = self._guidance.in_each_mode(point, state[: self._size])[:, None]
        lowest, highest = self._terms.box
        trims = np.minimum(np.maximum(own[..., self._size :], lowest), highest)
        targets = self._tracking(own[..., : self._size], trims)
        if point is rest.point:
            self._at_goal = (rest, targets)
        return targets

    def _renew_cap(self, rest: Rest, state: Array, query: Query) -> None:
        """The longest consensus under which it can stay at its resting place, and at least 1."""
        last, self._capped_for = self._capped_for, (rest, self.walls)
        if not self._adapts or (last and last[0] is rest and last[1] is self.walls):
            return
        self._cap = self._longest
        others = sorted(set(query.modes) - {query.likeliest, *rest.beyond_help})
        if not (others and len(self.walls)):
            return
        resting, trim = self._rate.at_rest @ rest.point, rest.point[self._size :]
        drifting = np.flatnonzero(self._guidance.loops[query.likeliest].drifting)
        resting[drifting] = state[drifting]
        targets = self._resting(rest, rest.point, state)
        self._prepare(at_rest := self._problem(resting, targets, query))
        for mode in others:
            self._cap = max(steady_consensus(self._solver, at_rest, trim, mode, self._cap), 1)

    def _prepare(self, problem: Problem) -> None:
        if self._prepared_rows != len(self.walls):
            self._solver.prepare(problem)
            self._prepared_rows = len(self.walls)


def _without(query: Query, modes: Modes) -> Query:
    if not modes:
        return query
    kept = [pair for pair in zip(*query, strict=True) if pair[0] not in modes]
    return Query(*map(tuple, zip(*kept, strict=True)))
