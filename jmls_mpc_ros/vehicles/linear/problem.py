"""A linear vehicle's problem: track a state or a preview of states, in the world."""

import math
from collections.abc import Callable
from contextlib import suppress
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jmls_mpc_ros.arrays import Array, apply, finite_vector, numbers, transposed
from jmls_mpc_ros.core.command_history import CommandHistory
from jmls_mpc_ros.core.governor import ReferenceGovernor
from jmls_mpc_ros.core.hold import bounded_trim
from jmls_mpc_ros.core.input_rate import InputRate
from jmls_mpc_ros.core.latency import LinearLatency, SteppedLatency
from jmls_mpc_ros.core.pacing.parameters import LARGEST_GROWTH
from jmls_mpc_ros.core.pacing.scales import Scales
from jmls_mpc_ros.core.problem import Bounds, Clock, Cost, Problem, Query, Solver, Targets
from jmls_mpc_ros.core.system import Dynamics, JumpLinearSystem
from jmls_mpc_ros.core.terminal_cost import riccati_costs, riccati_step
from jmls_mpc_ros.errors import InputError, ScenarioError
from jmls_mpc_ros.schema import shapes
from jmls_mpc_ros.schema.sections import ControllerSection
from jmls_mpc_ros.vehicles.formulation import (
    OUT_OF_TIME,
    Formulation,
    NoPlan,
    Request,
    Solution,
    is_preview,
)
from jmls_mpc_ros.vehicles.linear.preview import PreviewFit
from jmls_mpc_ros.vehicles.linear.state_space import given_dynamics
from jmls_mpc_ros.vehicles.policy import ConsensusLimit, Policy
from jmls_mpc_ros.vehicles.problem_builder import OwnLimits, ProblemBuilder, for_every_step
from jmls_mpc_ros.vehicles.settings import Settings
from jmls_mpc_ros.vehicles.warning_log import WarningLog

# Added to B'B, of each diagonal entry, so that inputs with the same effect share the work.
_DAMPING = 1e-12
_TINY = 1e-300  # in B'B's unit, and also added, so that an input with no effect gets a trim of 0


def input_rate_of(system: JumpLinearSystem, controller: ControllerSection) -> InputRate:
    """Raises ScenarioError."""
    n, m = system.dynamics.B.shape[1:]
    weight = limit = None
    if controller.R_rate is not None:
        weight = shapes.weight(controller.R_rate, "controller.R_rate", m)
    if controller.input_rate_limit is not None:
        key = "controller.input_rate_limit"
        limit = shapes.vector(controller.input_rate_limit, key, m, repeat=True)
        if limit.min() <= 0:
            raise ScenarioError("must be above 0", key)
        if controller.guarantee is not None:
            problem = "is not kept by controller.guarantee; make the input a state, with walls"
            raise ScenarioError(problem, key)
    return InputRate(n, m, weight, limit)


def with_position(state: Array, position_states: tuple[int, ...], position: Array) -> Array:
    moved = state.copy()
    moved[list(position_states)] = position[: len(position_states)]
    return moved


class Aim(NamedTuple):
    """What one step plans for."""

    targets: Targets
    query: Query
    reference: Array  # what is tracked: a state, or a row for each of x_1..x_H
    note: str = ""  # for the user, if the reference or the modes are not those that were asked for
    cap: int | None = None  # on the consensus horizon, in place of the settings'


class LinearFormulation(Formulation):
    """The paper's problem, as `core/problem.py` states it, with the reference as every target.

    `scales` gives the plant's typical sizes. `terminal` is each mode's cost after the horizon, if
    it is known.
    """

    def __init__(
        self,
        system: JumpLinearSystem,
        settings: Settings,
        position_states: tuple[int, ...],
        scales: Callable[[], Scales],
        solver: Solver,
        clock: Clock,
        terminal: Array | None = None,
    ) -> None:
        controller = settings.spec.controller
        self._system = system
        self._settings = settings
        self._position_states = position_states
        self._scales = scales
        self._clock = clock
        self._step = settings.prediction_step
        self._size = len(system.state_names)
        self._preview_fit: PreviewFit | None = None

        # The model. With a cost or a limit on the input's rate, its state is the longer one.
        self._rate = rate = input_rate_of(system, controller)
        plant = system.over(self._step)
        dynamics = rate.dynamics(plant)
        self._plant = for_every_step(plant)
        self._dynamics = for_every_step(dynamics)
        self._trim_map: Array | None = system.trim_map()  # until the dynamics are replaced
        self._is_replaced = False  # whether `set_dynamics` has been called
        self._input_identity = np.eye(len(settings.R))
        self.latency = LinearLatency(system)
        self._in_world = itemgetter(np.s_[..., : self._size])

        # The cost and the constraints.
        Q = np.tile(rate.state_weight(settings.Q), (len(plant.A), 1, 1))
        if not controller.terminal_cost:
            terminal = Q
        elif terminal is None:
            terminal = riccati_costs(dynamics, Q, settings.R, rate.size)
        self._largest_cost = LARGEST_GROWTH * terminal.max()
        self._cost = Cost(Q, terminal, settings.R)
        self._builder = ProblemBuilder(system, settings, dynamics)
        self._limits = OwnLimits(rate.rows(self._step))
        self.walls = settings.safe_set
        self._rows = self._builder.rows(self.walls, self._limits)

        # All is built for rest at the reference, so that a step need not.
        self.policy = Policy(
            system, settings, ConsensusLimit(settings.consensus_cap), solver, clock
        )
        query = self.policy.selector.query(settings.initial_belief.tolist())
        governed = controller.reference_governor and not self.paces
        self._governor = self.governor(settings) if governed else None
        self._reference_log = WarningLog()
        self.reference = self._governed(settings.reference, query)[0]
        self._targets_for: tuple[bytes, Targets] | None = None  # the last reference's
        self._targets = self._targets_of(settings.reference)  # the last step's
        at_rest = np.pad(settings.reference, (0, rate.size - self._size))
        self.problem = self._problem(at_rest, self._targets, query)
        solver.prepare(self.problem)

    # A step.

    def solve(self, request: Request) -> Solution | NoPlan:
        now, age, estimate, belief, _, _, _, given, covariance, commands, deadline = request
        reference = self._settings.reference if given is None else self._checked_reference(given)
        query = self.policy.selector.query(belief.tolist())

        # From where: the state when the command acts, and the last input if its change counts.
        state = self.latency.when_command_acts(estimate, belief, commands, now, age)
        last_input = None
        if self._rate.is_used:
            last_input = self._last_input(commands, state, query)
            state = self._rate.state(state, last_input)

        # To where.
        self._targets, query, tracked, self.reference_note, cap = self._aim(state, reference, query)
        self.reference = tracked if tracked.ndim == 1 else tracked[0]
        if cap is not None:
            self.policy.planner.set_cap(cap)

        # The problem, and its plan.
        if deadline < math.inf and self._clock() >= deadline:
            return OUT_OF_TIME
        covariance = self._builder.checked_covariance(covariance)
        self.problem = problem = self._problem(state, self._targets, query, covariance)
        decision = self.policy.planner.decide(problem, deadline)
        if decision.plan is None:
            return NoPlan(decision.detail)
        command = decision.plan.inputs[0, 0].copy()
        if last_input is not None:
            command = self._rate.limited(command, last_input, self._system.dt)
        return Solution(
            command, decision, problem, self._in_world, estimate, "", self.reference_note
        )

    def _aim(self, state: Array, reference: Array, query: Query) -> Aim:
        """The only place where a linear plant's reference is moved."""
        reference, note = self._governed(reference, query)
        return Aim(self._targets_of(reference), query, reference, note)

    def _governed(self, reference: Array, query: Query) -> tuple[Array, str]:
        if self._governor is None:
            return reference, ""
        governed, note = self._governor.govern(reference, query.modes)
        if note:
            self._reference_log.tell(note)
        return governed, note

    def _last_input(self, commands: CommandHistory, state: Array, query: Query) -> Array:
        """Before any was sent, the plant is taken to have been held where it is."""
        if (sent := commands.newest()) is not None:
            return sent
        return np.clip(self._trims(state[None])[query.likeliest, 0], *self._builder.box)

    def _problem(
        self, state: Array, targets: Targets, query: Query, covariance: Array | None = None
    ) -> Problem:
        problem = self._builder.problem(
            self._dynamics, self._cost, targets, state, query, self._rows, covariance
        )
        if self._rate.limit is None or self._step == self._system.dt:
            return problem
        # The first change is made in one control period, and the others in a prediction step.
        bounds = Bounds(*(side.copy() for side in problem.bounds))
        for side in bounds:
            side[:, 0, len(self.walls) :] *= self._system.dt / self._step
        return problem._replace(bounds=bounds)

    def held_input(self, planned: Array | None, belief: Array, commands: CommandHistory) -> Array:
        held = (
            bounded_trim(self._targets, self._builder.box, belief) if planned is None else planned
        )
        sent = commands.newest()
        return held if sent is None else self._rate.limited(held, sent, self._system.dt)

    def checked_state(self, state: ArrayLike, commands: CommandHistory) -> Array:
        return finite_vector(state, "the state", self._size)

    def _checked_reference(self, reference: ArrayLike) -> Array:
        """A whole state, or one for each of x_1..x_H. The caller may give positions alone."""
        given = numbers(reference, "the reference")
        if is_preview(given, self._settings.spec.controller.horizon):
            return self._preview(given)
        given = finite_vector(given, "the reference", self._size, len(self._position_states))
        if len(given) == self._size:
            return given
        return with_position(self._settings.reference, self._position_states, given)

    def _preview(self, rows: Array) -> Array:
        given = finite_vector(rows, "the reference", rows.size).reshape(rows.shape)
        sizes = {self._size, len(self._position_states)}
        if rows.shape[1] not in sizes:
            expected = " or ".join(map(str, sorted(sizes)))
            raise InputError(
                f"the reference's rows have {rows.shape[1]} values, expected {expected}"
            )
        if rows.shape[1] == self._size:
            return given
        if self._preview_fit is None:
            system, settings = self._system, self._settings
            first, scales = system.over(self._step).at(0), self._scales()
            smooth = settings.spec.controller.defaults != "paper"
            self._preview_fit = PreviewFit(
                first, self._position_states, settings.reference, scales, len(rows), smooth
            )
        return self._preview_fit.states(given)

    def _targets_of(self, reference: Array) -> Targets:
        """`reference` is a state, or has a row for each of x_1..x_H."""
        if self._targets_for is None or self._targets_for[0] != reference.tobytes():
            rows = reference.reshape(-1, self._size)
            self._targets_for = (reference.tobytes(), self._tracking(rows[None], self._trims(rows)))
        return self._targets_for[1]

    def _tracking(self, states: Array, trims: Array) -> Targets:
        """From the plant's states and inputs, by mode and step."""
        if not self._rate.is_used:
            return Targets(states, trims)
        steps = max(states.shape[1], trims.shape[1])
        longer = np.zeros((len(trims), steps, self._rate.size))
        longer[..., : self._size], longer[..., self._size :][..., : trims.shape[2]] = states, trims
        return Targets(longer, trims)

    def _trims(self, rows: Array) -> Array:
        """By mode and step, the least input that best takes each row of states to the next."""
        if len(rows) == 1 and self._trim_map is not None:
            return (self._trim_map @ np.append(rows, 1.0))[:, None]
        # No row comes before the first, so the first input is the same as the second.
        starts, ends = rows, rows
        if len(rows) > 1:
            starts, ends = np.concatenate([rows[:1], rows[:-1]]), rows.copy()
            ends[0] = rows[1]
        A, B, c = self._plant
        if not self._settings.spec.controller.inputs_about_trim:
            # Then only a step with no plan needs it, and only the first.
            A, B, c, starts, ends = A[:, :1], B[:, :1], c[:, :1], starts[:1], ends[:1]
        pulls = transposed(B) @ (ends - apply(A, starts) - c)[..., None]
        curvatures = transposed(B) @ B
        box = self._builder.box
        if len(self._input_identity) == 1:  # a division is several times quicker than a solve
            trims: Any = pulls / (curvatures + _TINY)
        else:
            curvatures += (_DAMPING * curvatures + _TINY) * self._input_identity
            trims = np.linalg.solve(curvatures, pulls)
        return np.minimum(np.maximum(trims[..., 0], box.input_min), box.input_max)

    # Between steps.

    def governor(self, settings: Settings) -> ReferenceGovernor:
        """Once the dynamics have been replaced, only the walls count."""
        system = None if self._is_replaced else self._system
        margin = settings.spec.controller.reference_margin
        return ReferenceGovernor(system, settings.safe_set, settings.Q, margin)

    def set_walls(self, settings: Settings, position_errors: list[float]) -> None:
        more_rows = len(settings.safe_set) > len(self.walls)
        self._settings = settings
        self.walls = settings.safe_set
        self._rows = self._builder.rows(self.walls, self._limits)
        if self._governor is not None:
            self._governor = self.governor(settings)
        if more_rows:
            self.problem = self._problem(self.problem.state, self._targets, self.problem.query)
            self.policy.planner.solver.prepare(self.problem)

    def set_dynamics(self, mode: int, A: Any, B: Any, c: Any) -> Dynamics:
        shape = (self._settings.spec.controller.horizon, self._size, len(self._system.input_names))
        dynamics = given_dynamics(A, B, c, shape, self._step)
        if self._governor is not None:
            self._governor.forget_system()
        self._is_replaced = True
        steps = max(len(dynamics.A), self._plant.A.shape[1])
        plant = Dynamics(*[part.repeat(steps // part.shape[1], axis=1) for part in self._plant])
        plant.A[mode], plant.B[mode], plant.c[mode] = dynamics
        if _is_same(plant, self._plant):
            return dynamics
        self._plant = plant
        self._dynamics = self._rate.dynamics(plant)
        self.latency = SteppedLatency(plant, self._step)
        self._trim_map = self._targets_for = None
        self._follow(mode, dynamics)
        self._builder.set_dynamics(self._dynamics.A[:, 0])
        self._rows = self._builder.rows(self.walls, self._limits)
        return dynamics

    def _follow(self, mode: int, dynamics: Dynamics) -> None:
        """Bring the terminal cost toward new dynamics, by one step of Riccati's recursion."""
        if not self._settings.spec.controller.terminal_cost:
            return
        (Q, terminal, R), (A, B, _) = self._cost, self._dynamics
        with suppress(np.linalg.LinAlgError):
            cost = riccati_step(A[mode, -1], B[mode, -1], Q[mode], R, terminal[mode])
            if cost.max() < self._largest_cost:  # else the mode cannot be stabilised
                self._cost = Cost(Q, terminal.copy(), R)
                self._cost.terminal[mode] = cost


def _is_same(one: Dynamics, other: Dynamics) -> bool:
    return one.B.tobytes() == other.B.tobytes() and (
        one.A.tobytes() == other.A.tobytes() and one.c.tobytes() == other.c.tobytes()
    )
