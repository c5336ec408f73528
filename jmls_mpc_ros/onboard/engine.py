"""One control step, for callers that keep time themselves."""

import logging
import math
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jmls_mpc_ros.arrays import Array, finite_vector, is_finite_array, numbers
from jmls_mpc_ros.core.checks import PLAN_TOLERANCE
from jmls_mpc_ros.core.command import Command, Phase, Status, joined_notes
from jmls_mpc_ros.core.command_history import CommandHistory
from jmls_mpc_ros.core.hold import HeldPlan, bounded_trim
from jmls_mpc_ros.core.latency import LatencyModel
from jmls_mpc_ros.core.planner import Decision, Planner
from jmls_mpc_ros.core.plans import ModePlan, Plans
from jmls_mpc_ros.core.problem import Clock, Modes, Query, Solver, Targets
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.core.solvers.choice import choose_solver, make_solver
from jmls_mpc_ros.core.system import Dynamics
from jmls_mpc_ros.core.tracker import StateWithHealth, with_health
from jmls_mpc_ros.errors import InputError, ScenarioError
from jmls_mpc_ros.onboard.policies import Policy, most_cautious, prepared_policies
from jmls_mpc_ros.onboard.position_error import DEVIATIONS, UNKNOWN, allowance_for, narrowed
from jmls_mpc_ros.onboard.safety_filter import CommandSafetyFilter
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.vehicles.formulation import Aim
from jmls_mpc_ros.vehicles.navigator import Cloud

_log = logging.getLogger("jmls_mpc_ros")


class ControlEngine:
    """The controller for callers that keep time themselves: the nodes, and replay.

    They add to `commands` whatever was sent to the vehicle, for latency compensation.
    """

    def __init__(
        self,
        scenario: Scenario,
        clock: Clock = time.perf_counter,
        solver: Solver | None = None,
    ) -> None:
        self._scenario, self._clock = scenario, clock
        settings, self._vehicle = scenario.spec.controller, scenario.vehicle
        self._settings = settings
        hold_time = math.inf if settings.hold_time is None else settings.hold_time
        self._held = HeldPlan(scenario.prediction_step, hold_time)
        self.commands = CommandHistory(scenario.spec.model.latency)
        self.reference = scenario.reference  # what is being tracked, after the governor
        self.cramped = False  # whether the position's error leaves no room in the safe set
        self._allowed_for = [0.0] * 3
        self._belief, self._told = scenario.initial_belief, ""

        self.solver_choice = choose_solver(settings.solver)
        solver = solver or make_solver(self.solver_choice.name, clock)
        with _solvable(scenario):
            self._formulation = formulation = self._vehicle.formulation(scenario)
            self.navigator = formulation.navigator
            # `problem` is the last that was posed.
            self._policies, self.problem = prepared_policies(scenario, formulation, solver, clock)
        self.policy = self._policies[0]
        governed = settings.reference_governor and not formulation.governs
        self._governor = self._vehicle.governor(scenario) if governed else None
        self.governs_itself = formulation.governs
        self.aim_note = ""  # what such a formulation said of the last reference
        self._replaced_dynamics = False
        self._with_faces: list[Policy] = []
        self._stranded, self._hindered_by, self._refused_wanted = False, "", False
        self._choose_modes(scenario.reference, self._belief.tolist())
        self._targets = formulation.targets(*self._vehicle.at_rest(scenario.reference))
        if self.navigator.among_obstacles:
            self._add_faces()
        elif scenario.spec.obstacles is not None:
            self.prepare_for_obstacles()
        if self.commands.latency:
            self.latency.prepare(self.commands.latency)
        self.plans: Mapping[str, ModePlan] = {}  # the last that were made
        design, first = scenario.guarantee, int(self._belief.argmax())
        self._safety_filter = None if design is None else CommandSafetyFilter(design, first, clock)

    @property
    def latency(self) -> LatencyModel:
        return self._formulation.latency

    @property
    def planner(self) -> Planner:
        return self.policy.planner

    @property
    def phase(self) -> Phase:
        return self._formulation.supervision.phase

    @property
    def damaged(self) -> bool:
        return bool(self._formulation.supervision.failure)

    @property
    def standing_by(self) -> bool:
        """Whether it stands on the ground, and waits to be commanded."""
        return self._formulation.supervision.standing_by

    @property
    def alarm(self) -> str:
        """A danger that it can do nothing about, if any."""
        flies = self.phase is Phase.FLYING and not self.standing_by
        return self._formulation.supervision.note if flies else ""

    @property
    def walls(self) -> SafeSet:
        """The safe set, less what has yielded to a landing."""
        return self._formulation.walls

    def land(self) -> None:
        try:
            self._formulation.land()
        except ScenarioError as error:
            raise error.in_file(self._scenario.source) from None

    def set_commanded(self, commanded: bool) -> None:
        """Until it is commanded, a vehicle that starts on the ground keeps its motors idle."""
        self._formulation.set_commanded(commanded)

    def set_ground(self, height: float) -> None:
        """Take this in place of `landing.ground`, m."""
        self._formulation.set_ground(height)

    def prepare_for_obstacles(self) -> None:
        """Do now what the first cloud would: a region's faces need a larger solver."""
        if self.navigator.navigates and not self._with_faces:
            scenario, solver = self._scenario, make_solver(self.solver_choice.name, self._clock)
            at_rest = self._vehicle.formulation(scenario)
            at_rest.expect_obstacles()
            self._with_faces, _ = prepared_policies(scenario, at_rest, solver, self._clock)

    def take_cloud(self, cloud: Cloud) -> None:
        self.navigator.take_cloud(cloud)
        self._add_faces()

    def lose_cloud(self, reason: str) -> None:
        self.navigator.lose_cloud(reason)
        self._add_faces()

    def _add_faces(self) -> None:
        self.prepare_for_obstacles()
        if self._with_faces and self._policies is not self._with_faces:
            self._policies, self.policy = self._with_faces, self._with_faces[0]
            self._formulation.expect_obstacles()

    def allow_for(self, deviations: Array) -> None:
        """Of the position's error, which the estimator cannot see, m.

        With no horizontal position, the walls stay as they were, and it holds its attitude.
        """
        given = np.abs(deviations).tolist()
        self._formulation.unlocated = lost = max(given[:2]) >= UNKNOWN
        if lost or (allowed := allowance_for(given, self._allowed_for)) == self._allowed_for:
            return
        self._allowed_for = allowed
        self._take_walls()

    def _take_walls(self) -> None:
        settings, allowed, self.cramped = self._scenario, self._allowed_for, False
        if any(allowed):
            walls, fits = narrowed(settings.safe_set, np.array(allowed))
            settings, self.cramped = settings.within(walls), not fits
        self._formulation.narrow_to(settings, [DEVIATIONS * each for each in allowed])
        if self._governor is not None:
            self._governor = self._vehicle.governor(settings)
            if self._replaced_dynamics:
                self._governor.forget_system()

    def set_safe_set(self, walls: SafeSet) -> None:
        """In place of the scenario's. Only more rows than ever before need a larger solver."""
        rows = len(self._scenario.safe_set)
        self._scenario = self._scenario.within(walls.padded(rows))
        self._take_walls()
        if len(walls) > rows:
            if self._policies is not self._with_faces:
                self._with_faces = []
            last = self.problem
            self.problem = self._formulation.problem(last.state, last.targets, None, last.query)
            self.planner.solver.prepare(self.problem)
        if self._safety_filter is not None:
            self._safety_filter.take_walls(walls)

    def set_dynamics(self, mode: int, dynamics: Dynamics) -> None:
        """Over a prediction step, stacked by step. Raises InputError."""
        self._formulation.set_dynamics(mode, dynamics)
        self._replaced_dynamics = True
        if self._governor is not None:
            self._governor.forget_system()
        if self._safety_filter is not None:
            own = self._scenario.system.over(self._scenario.prediction_step).at(mode)
            same = all(map(partial(np.allclose, rtol=1e-12, atol=0), dynamics, own))
            self._safety_filter.take_dynamics(self._scenario.mode_names[mode], as_designed=same)

    def step(
        self,
        now: float,
        state: ArrayLike,
        belief: ArrayLike,
        reference: ArrayLike | None = None,
        time_budget: float | None = None,
        covariance: ArrayLike | None = None,
        age: float = 0.0,
        wanted: ArrayLike | None = None,
        health: ArrayLike | None = None,
    ) -> Command:
        """As `Controller.step`, at time `now`, for a state that was measured `age` before."""
        try:
            deadline = math.inf if time_budget is None else self._clock() + time_budget
            if math.isnan(deadline):
                raise InputError("the time budget is NaN")
            if health is not None:
                state = self._with_health(state, health)
            given = (now, age, state, belief, reference, covariance)
            if self._safety_filter is None:
                command = self._step(*given, deadline)
                return command if wanted is None else self._unwanted(command)
            checked = self._vehicle.checked_state(state, None)
            weights = _checked_belief(belief, len(self._belief))[1]
            self._safety_filter.observe(now - age, checked, weights, self.commands.newest())
            return self._safety_filter.decide(wanted, partial(self._proposal, *given), deadline)
        except Exception as error:  # a flight loop must go on, whatever a solver throws
            return self.hold(now, self._told_of(error))

    def _with_health(self, state: ArrayLike, health: ArrayLike) -> Array:
        if not self._vehicle.reports_health:
            raise InputError("this vehicle has no health; leave it out")
        shares = finite_vector(health, "the health", len(self._scenario.system.input_names))
        if shares.min() < 0:
            raise InputError("the health has a negative value; give each rotor's share of thrust")
        return with_health(numbers(state, "the state"), shares)

    def _proposal(self, now: float, *rest: Any) -> Command:
        """The guarantee does not rest on the policy, so it outlasts the policy's errors."""
        try:
            return self._step(now, *rest)
        except Exception as error:
            return self._hold(now, self._told_of(error))

    def _told_of(self, error: Exception) -> str:
        self._tell(str(error) if isinstance(error, InputError) else f"internal error: {error!r}")
        return self._told

    def _unwanted(self, command: Command) -> Command:
        note = "the wanted input is ignored, as it needs controller.guarantee"
        if not self._refused_wanted:
            self._refused_wanted = True
            _log.warning("%s", note)
        return replace(command, detail=joined_notes(note, command.detail))

    def _step(
        self,
        now: float,
        age: float,
        given_state: ArrayLike,
        belief: ArrayLike,
        reference: ArrayLike | None,
        covariance: ArrayLike | None,
        deadline: float,
    ) -> Command:
        formulation = self._formulation
        formulation.last_input = self.commands.newest()
        world_state = self._vehicle.checked_state(given_state, formulation.last_input)
        self._belief, weights = _checked_belief(belief, len(self._belief))
        health = given_state.health if isinstance(given_state, StateWithHealth) else None
        world_state = formulation.adapt(world_state, self._belief, health)
        if (thrusts := self._supervise(now, world_state, weights)) is not None:
            return self._grounded(thrusts)

        # Which modes to plan for, where to go, and from where.
        query, note = self._choose_modes(self._checked_reference(reference), weights)
        state = self.latency.when_command_acts(world_state, self._belief, self.commands, now, age)
        given = reference is not None
        steered = formulation.steer(now, age, (world_state, state), self.reference, given)
        state = formulation.into_frame(state, query.likeliest)
        query = self._take_aim(formulation.aim(state, steered, query))
        if deadline < math.inf and self._clock() >= deadline:
            return self._hold(now, "out of time")

        # The policy's plan, or the best that time and feasibility allow.
        plan, status, detail = self._decide(
            (state, self._targets, self._checked_covariance(covariance), query), deadline
        )
        if plan is None:
            return self._hold(now, detail)
        self._held.keep(plan, now)
        names = self._scenario.mode_names
        self.plans = plans = Plans(names, plan, self.problem, formulation.out_of_frame())

        if self._settings.reentry and formulation.walls.margin(world_state) < -PLAN_TOLERANCE:
            status, detail = Status.RECOVERY, "outside the safe set, steering back"
        horizon = 0 if status is Status.RECOVERY else plan.consensus_horizon
        supervision = formulation.supervision
        detail = joined_notes(supervision.note, self._hindrance(), detail or note, self.aim_note)
        command = formulation.limited(plan.inputs[0, 0].copy())
        return Command(command, horizon, status, detail, supervision.phase, False, plans)

    def _take_aim(self, aim: Aim) -> Query:
        self._targets, query, reference, cap, note = aim
        self.reference = reference if reference.ndim == 1 else reference[0]
        if cap is not None:
            self.planner.set_cap(cap)
        if note and not self.aim_note:  # only the first, as a moving goal has a new one each step
            self._tell(note)
        self.aim_note = note
        return query

    def _decide(self, posed: tuple[Array, Targets, Array | None, Query], end: float) -> Decision:
        """In a new region if that has a plan, and otherwise inside the walls that it has."""
        formulation, decision = self._formulation, None
        if formulation.try_new_walls(self._stranded):
            self.problem = formulation.problem(*posed)
            halfway = end if end == math.inf else (self._clock() + end) / 2
            decision = self.planner.decide(self.problem, halfway, recovers=False)
            formulation.settle_walls(decision.plan is not None)
        if decision is None or decision.plan is None:
            self.problem = formulation.problem(*posed)
            decision = self.planner.decide(self.problem, end)
        self._stranded = decision.status is Status.RECOVERY
        return decision

    def _hindrance(self) -> str:
        if self.navigator.note != self._hindered_by:
            self._hindered_by = self.navigator.note
            if self._hindered_by:
                _log.warning("%s", self._hindered_by)
        return self._hindered_by

    def hold(self, now: float, detail: str) -> Command:
        """For a step that has no usable estimate."""
        self._formulation.lose_sight()
        idle = self._formulation.supervision.input
        command = self._hold(now, detail) if idle is None else self._grounded(idle)
        return command if self._safety_filter is None else self._safety_filter.hold(now, command)

    def _grounded(self, thrusts: Array) -> Command:
        return Command(
            thrusts.copy(), 0, Status.GROUNDED, self._formulation.supervision.note, self.phase
        )

    def _hold(self, now: float, detail: str) -> Command:
        """The last plan's input for `now`, or the likeliest mode's trim once that has expired."""
        command = self._held.input_at(now, self._belief)
        if command is None:
            command = bounded_trim(self._targets, self.problem.box, self._belief)
        self._formulation.last_input = self.commands.newest()
        return Command(self._formulation.limited(command), 0, Status.HELD, detail, self.phase)

    def has_plan(self, now: float) -> bool:
        stored = self._safety_filter is not None and self._safety_filter.coasting(now) is not None
        return stored or self._held.input_at(now, self._belief) is not None

    def reset(self) -> None:
        """Forget the plan and the commands, as when time turns back."""
        self._held.keep(None, 0.0)
        self.plans = {}
        self.commands.clear()
        self._formulation.reset()
        if self._safety_filter is not None:
            self._safety_filter.reset()

    def _choose_modes(self, reference: Array, weights: list[float]) -> tuple[Query, str]:
        """Sets `reference` and `policy`. Gives the modes to plan for, and the governor's note."""
        alone = self._formulation.supervision.beyond_modes
        query = self.policy.selector.query(weights, alone)
        self.reference, note = self._governed(reference, query.modes)
        if len(self._policies) == 1:
            return query, note
        policy = most_cautious(self._policies, self._formulation.room_at(self.reference))
        if policy is not self.policy:
            self.policy, query = policy, policy.selector.query(weights, alone)
        return query, note

    def _supervise(self, now: float, state: Array, weights: list[float]) -> Array | None:
        """The input to give in place of a plan's, if any."""
        said = self._formulation.supervision.note
        self._formulation.supervise(now, state, weights, self.reference)
        supervision = self._formulation.supervision
        if supervision.note not in ("", said):
            self._tell(supervision.note)
        return supervision.input

    def _governed(self, reference: Array, modes: Modes) -> tuple[Array, str]:
        if self._formulation.supervision.reference is not None:
            return self._formulation.supervision.reference, ""
        if self._governor is None:
            return reference, ""
        governed, note = self._governor.govern(reference, modes)
        if note:
            self._tell(note)
        return governed, note

    def _checked_reference(self, reference: ArrayLike | None) -> Array:
        default = self._scenario.reference
        if reference is None:
            return default
        given = numbers(reference, "the reference")
        if given.ndim == 2 and len(given) == self._settings.horizon > 1:
            return self._formulation.preview(given)
        if given.ndim == 2 and min(given.shape) > 1:
            rows = self._settings.horizon
            raise InputError(f"the reference has {len(given)} rows, and a preview needs {rows}")
        return self._vehicle.checked_reference(given, default)

    def _checked_covariance(self, covariance: ArrayLike | None) -> Array | None:
        if covariance is None or self._settings.risk is None:
            return None
        size = len(self._scenario.system.state_names)
        if is_finite_array(covariance, (size, size)):  # as usual, and then it needs no copy
            return covariance
        return finite_vector(covariance, "the covariance", size**2).reshape(size, size)

    def _tell(self, message: str) -> None:
        if message != self._told:
            self._told = message
            _log.warning("%s", message)


@contextmanager
def _solvable(scenario: Scenario) -> Iterator[None]:
    try:
        yield
    except np.linalg.LinAlgError as error:
        problem = "is too small beside Q for this model; raise it, or check the model's units"
        raise ScenarioError(problem, "controller.R", scenario.source) from error


def _checked_belief(belief: ArrayLike, modes: int) -> tuple[Array, list[float]]:
    given = finite_vector(belief, "the belief", modes)
    values = given.tolist()
    if min(values) < 0 or max(values) <= 0:
        raise InputError("the belief has a negative value, or no positive one")
    return given, values
