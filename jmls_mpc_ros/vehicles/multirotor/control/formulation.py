"""A multirotor's control step. `FlightFormulation.solve` is the whole of it."""

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from jmls_mpc_ros.arrays import Array, finite_vector, numbers
from jmls_mpc_ros.core.command import Phase, Status, joined_notes
from jmls_mpc_ros.core.command_history import CommandHistory
from jmls_mpc_ros.core.governor import ReferenceGovernor
from jmls_mpc_ros.core.hold import bounded_trim
from jmls_mpc_ros.core.planner import Decision
from jmls_mpc_ros.core.problem import Clock, Solver
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.core.solvers.choice import choose_solver, make_solver
from jmls_mpc_ros.core.system import JumpLinearSystem
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.geometry.region import Region
from jmls_mpc_ros.vehicles.formulation import (
    OUT_OF_TIME,
    Formulation,
    NoPlan,
    Request,
    Situation,
    Solution,
    is_preview,
)
from jmls_mpc_ros.vehicles.multirotor.control.bare_state import BareState
from jmls_mpc_ros.vehicles.multirotor.control.consensus_policies import Policies
from jmls_mpc_ros.vehicles.multirotor.control.damage import Damage, DamageMonitor
from jmls_mpc_ros.vehicles.multirotor.control.degraded_model import DegradedModel
from jmls_mpc_ros.vehicles.multirotor.control.excitation_schedule import ExcitationSchedule
from jmls_mpc_ros.vehicles.multirotor.control.flight_barriers import Envelope
from jmls_mpc_ros.vehicles.multirotor.control.flight_problem import (
    FlightProblem,
    Objective,
    Task,
    in_world,
)
from jmls_mpc_ros.vehicles.multirotor.control.parameters import ITERATION
from jmls_mpc_ros.vehicles.multirotor.control.recovery_room import recovery_room
from jmls_mpc_ros.vehicles.multirotor.failsafe.descent_envelope import clearance, hover_governor
from jmls_mpc_ros.vehicles.multirotor.failsafe.directive import Directive
from jmls_mpc_ros.vehicles.multirotor.failsafe.supervisor import FlightSupervisor
from jmls_mpc_ros.vehicles.multirotor.model.airframe import Airframe
from jmls_mpc_ros.vehicles.multirotor.model.hover import Hover
from jmls_mpc_ros.vehicles.multirotor.navigation.corridor_constraints import CorridorConstraints
from jmls_mpc_ros.vehicles.multirotor.navigation.limits import Limits
from jmls_mpc_ros.vehicles.multirotor.navigation.navigator import FlightNavigator
from jmls_mpc_ros.vehicles.navigator import Cloud
from jmls_mpc_ros.vehicles.rigid_state import POSITION, RIGID_BODY, YAW
from jmls_mpc_ros.vehicles.settings import Settings
from jmls_mpc_ros.vehicles.warning_log import WarningLog

# Where a state has its horizontal parts.
_POSITION_AND_FORCE = [0, 1, -6, -5]
_VELOCITY = [6, 7]


class FlightFormulation(Formulation):
    """Passes plain values from the rotors' health, through the supervisor and the navigator, to
    the problem and its solver."""

    navigator: FlightNavigator

    def __init__(
        self,
        airframe: Airframe,
        hovers: list[Hover],
        system: JumpLinearSystem,
        settings: Settings,
        test_thrust: float,
        radius: float,
        solver: Solver,
        clock: Clock,
    ) -> None:
        controller, step = settings.spec.controller, settings.prediction_step
        self._settings = settings
        self._clock = clock
        self._state_size = len(system.state_names)

        # The stages of a step, in its order.
        times = np.linspace(0.0, step * controller.horizon, controller.horizon + 1)
        healthy = DegradedModel(airframe, tuple(hovers))
        self._monitor = DamageMonitor(healthy, system.mode_names, system.dt, test_thrust)
        self._problems = FlightProblem(self._monitor.damage, system, settings, times)
        limits, lead_times = Limits(airframe, hovers, settings), self._problems.limiter.times(0)
        self.navigator = FlightNavigator(settings, radius, limits, times, np.array(lead_times))
        self._supervisor = FlightSupervisor(healthy, settings, self.navigator)
        self._excitation = ExcitationSchedule(airframe.mean_lag)
        self._corridors = CorridorConstraints(limits, step)
        self._model = self._problems.nominal
        self._bare_state = BareState(self._model, hovers[0].trim.thrusts)
        self.latency = self._model.latency
        self._flight_log = WarningLog()
        self._hindrance_log = WarningLog()
        self._reference_log = WarningLog()

        # What a step leaves for the next.
        self._last_located: Array | None = None
        self._steered_room: float | None = None  # the navigator's, if it steered
        self._goal_room: tuple[Array, float] | None = None  # a goal, and its room
        self._infeasible = False

        # A corridor's faces need a larger solver, so those policies are made only if needed.
        self._make_policies = partial(Policies, self._problems, healthy.hovers, system, clock=clock)
        self._policies = self._make_policies(settings, None, solver)
        self._corridor_policies: Policies | None = None
        sound, flying = self._monitor.damage, self._supervisor.directive
        self._room = recovery_room(self._problems, solver, sound, flying, settings)
        self._governor = self.governor(settings) if controller.reference_governor else None
        self.reference = self._goal(None, self._supervisor.directive)
        self.walls = settings.safe_set
        self.policy = self._policies.for_room(self._room_at(self.reference))
        self._objective = self._at_rest()
        self.problem = self._problems.inside(self.walls, self._objective)
        solver.prepare(self.problem)
        if self.navigator.surroundings.known:
            self._use_corridors()
        elif settings.spec.obstacles is not None:
            self.prepare_for_obstacles()

    # A step.

    def solve(self, request: Request) -> Solution | NoPlan:
        now, belief = request.now, request.belief.tolist()
        self.navigator.surroundings.collect()  # what the map's thread has found since the last step

        # What the rotors still give, and so the model to plan with.
        damage = self._monitor.observe(request.belief, request.health, self._time_left(request))
        self._model = self._model.updated(damage.model.airframe, request.calibration)
        state = self._model.adopted(self._bare_state.completed(request), request.belief)
        state = self._located(state, request.located)

        # Whether to fly on, to land, or to idle the motors.
        directive = self._supervisor.observe(
            now, state, belief, self.reference, damage.model, damage.failure, self._model.drag_rate
        )
        self._report(directive)
        if directive.input is not None:
            return NoPlan(directive.note, directive.input)
        excitation = self._excitation.due(now, state, damage, directive)

        # Where to go, for which modes, and from where.
        goal = self._goal(request.reference, directive)
        self.policy = self._policies.for_room(self._room_at(goal))
        query = self.policy.selector.query(belief, alone=damage.failure.beyond_modes)
        start = self._model.latency.when_command_acts(
            state, request.belief, request.commands, now, request.age
        )
        set_point = self.navigator.set_point(request, state, start, goal, directive)
        self.reference = set_point.reference
        self._steered_room = set_point.room

        # The problem, and its plan.
        problems = self._problems
        covariance = problems.barriers.builder.checked_covariance(request.covariance)
        if self._time_left(request) <= 0:
            return OUT_OF_TIME
        task = problems.task(start, query, self._model, damage, directive, set_point, excitation)
        decision = self._iterate(task, damage, directive, covariance, request)
        if decision is None:
            return OUT_OF_TIME
        self._infeasible = decision.status is Status.RECOVERY
        if decision.plan is None:
            return NoPlan(decision.detail)

        self._hindrance_log.tell(self.navigator.note)
        thrusts = decision.plan.inputs[0, 0].copy()
        note = joined_notes(directive.note, self.navigator.note)
        return Solution(thrusts, decision, self.problem, in_world, state, note, self.reference_note)

    def _iterate(
        self,
        task: Task,
        damage: Damage,
        directive: Directive,
        covariance: Array | None,
        request: Request,
    ) -> Decision | None:
        """Linearises and solves: once, or a few times for a mode that is newly believed.

        It gives the last decision that has a plan, and None if there was no time for any.
        """

        def tick() -> None:
            if self._time_left(request) <= 0:
                raise TimeoutError

        problems, best, kept = self._problems, None, (self.problem, self.walls)
        is_new = problems.trajectories.advance(request.now, task.query, damage.model.hovers)
        spins = Envelope.FREE in task.envelopes
        for _ in range(ITERATION.first_iterations if is_new and spins else 1):
            try:
                tick()
                self._objective = problems.linearised(task, tick)
                tick()
            except TimeoutError:
                break
            decision = self._decide(
                self._objective, directive, covariance, task.start, request.deadline
            )
            if decision.plan is None:
                if best is None:
                    return decision
                self.problem, self.walls = kept
                break
            problems.trajectories.keep(decision.plan)
            best, kept = decision, (self.problem, self.walls)
        return best

    def _time_left(self, request: Request) -> float:
        return math.inf if request.deadline == math.inf else request.deadline - self._clock()

    def _decide(
        self,
        objective: Objective,
        directive: Directive,
        covariance: Array | None,
        start: Array,
        deadline: float,
    ) -> Decision:
        """In a new corridor if one is on offer and has a plan, and otherwise in the present one."""
        surroundings = self.navigator.surroundings
        planner, fixed = self.policy.planner, directive.walls
        if surroundings.known and (offer := surroundings.candidate(start, self._infeasible)):
            region, must_take = offer
            self.walls = self._walls(fixed, region)
            self.problem = self._problems.inside(self.walls, objective, covariance)
            halfway = deadline if deadline == math.inf else (self._clock() + deadline) / 2
            decision = planner.decide(self.problem, halfway, recovers=False)
            if decision.plan is not None or must_take:
                surroundings.adopt(region)
            if decision.plan is not None:
                return decision
        self.walls = self._walls(fixed, surroundings.region)
        self.problem = self._problems.inside(self.walls, objective, covariance)
        # On its feet, a push for the sake of a wall would only throw it back into the air.
        binding = self.walls.opened() if directive.in_contact else self.walls
        eased = partial(self._problems.barriers.eased, self.problem, binding, covariance)
        return planner.decide(self.problem, deadline, eased=eased)

    def _located(self, state: Array, located: bool) -> Array:
        """With no position, as if at rest where it was, in the same wind. That leaves attitude."""
        if located:
            self._last_located = state
        elif self._last_located is not None:
            state = state.copy()
            state[_POSITION_AND_FORCE] = self._last_located[_POSITION_AND_FORCE]
            state[_VELOCITY] = 0.0
        return state

    def _goal(self, given: ArrayLike | None, directive: Directive) -> Array:
        """A landing's; or else the caller's or the scenario's, moved to inside the walls."""
        goal = self._settings.reference if given is None else self._checked_reference(given)
        self.reference_note = ""
        if directive.reference is not None:
            return directive.reference
        if self._governor is not None:
            goal, self.reference_note = self._governor.govern(goal, ())
            if self.reference_note:
                self._reference_log.tell(self.reference_note)
        return goal

    def _room_at(self, goal: Array) -> float:
        """To the nearest of the last step's walls, m; or what the navigator had, if it steered."""
        if self._steered_room is not None:
            return self._steered_room
        if self._goal_room is None or self._goal_room[0] is not goal:
            self._goal_room = (goal, clearance(self.walls, goal[POSITION]))
        return self._goal_room[1]

    def _walls(self, fixed: SafeSet, region: Region | None) -> SafeSet:
        if self._policies is not self._corridor_policies:
            return fixed
        return self._corridors.around(fixed, region)

    def _report(self, directive: Directive) -> None:
        in_flight = directive.phase is Phase.FLYING and not directive.standing_by
        damaged = bool(self._monitor.damage.failure.name)
        alarm = directive.note if in_flight else ""
        self.situation = Situation(directive.phase, damaged, directive.standing_by, alarm)
        if directive.note:
            self._flight_log.tell(directive.note)

    def without_estimate(self, reason: str) -> NoPlan:
        self._supervisor.lose_sight()
        directive = self._supervisor.directive
        self._report(directive)
        return NoPlan(reason if directive.input is None else directive.note, directive.input)

    def held_input(self, planned: Array | None, belief: Array, commands: CommandHistory) -> Array:
        if planned is not None:
            return planned
        return bounded_trim(self._objective.targets, self.problem.box, belief)

    def checked_state(self, state: ArrayLike, commands: CommandHistory) -> Array:
        return finite_vector(state, "the state", self._state_size, RIGID_BODY)

    def _checked_reference(self, reference: ArrayLike) -> Array:
        given = numbers(reference, "the reference")
        if is_preview(given, self._settings.spec.controller.horizon):
            raise InputError("the reference has a row for each step, which needs a linear model")
        return as_reference(
            finite_vector(given, "the reference", 3, 4, RIGID_BODY, self._state_size)
        )

    # Between steps.

    def governor(self, settings: Settings) -> ReferenceGovernor:
        margin = settings.spec.controller.reference_margin
        return hover_governor(self._room.within(settings.safe_set, margin), 0.0)

    def set_walls(self, settings: Settings, position_errors: list[float]) -> None:
        more_rows = len(settings.safe_set) > len(self._settings.safe_set)
        self._settings = settings
        self._supervisor.narrow_to(settings, position_errors[2])
        self.navigator.position_error = max(position_errors)
        if self._governor is not None:
            self._governor = self.governor(settings)
        self._goal_room = None
        self._renew_walls()
        if more_rows:
            self._policies.solver.prepare(self._problems.inside(self.walls, self._objective))
            if self._corridor_policies is not self._policies:
                self._corridor_policies = None

    def rehearse(self) -> None:
        self.policy.planner.decide(self._problems.inside(self.walls, self._at_rest()), math.inf)

    def _at_rest(self) -> Objective:
        """At the reference, under the initial belief."""
        settings = self._settings
        query = self.policy.selector.query(settings.initial_belief.tolist())
        return self._problems.from_rest(self.reference[POSITION], query)

    def land(self) -> None:
        self._supervisor.land()
        self._report(self._supervisor.directive)

    def set_commanded(self, commanded: bool) -> None:
        self._supervisor.set_commanded(commanded)

    def set_ground(self, height: float) -> None:
        self._supervisor.set_ground(height)

    def take_cloud(self, cloud: Cloud) -> None:
        self.navigator.surroundings.take(cloud)
        self._use_corridors()

    def lose_cloud(self, reason: str) -> None:
        self.navigator.surroundings.lose(reason)
        self._use_corridors()

    def prepare_for_obstacles(self) -> None:
        if self._corridor_policies is not None:
            return
        settings = self._settings
        solver = make_solver(choose_solver(settings.spec.controller.solver).name, self._clock)
        self._corridor_policies = self._make_policies(settings, self._corridors, solver)
        walls = self._corridors.around(settings.safe_set, None)
        solver.prepare(self._problems.inside(walls, self._objective))

    def _use_corridors(self) -> None:
        self.prepare_for_obstacles()
        if self._corridor_policies is not None and self._policies is not self._corridor_policies:
            self._policies = self._corridor_policies
            self.policy = self._policies.for_room(0.0)
            self._renew_walls()

    def _renew_walls(self) -> None:
        self.walls = self._walls(self._supervisor.directive.walls, self.navigator.region)
        self._problems.barriers.prepare(self.walls, self._objective.envelopes[0])

    def reset(self) -> None:
        self._monitor.reset()
        self._supervisor.reset()
        self._excitation.reset()
        self._problems.trajectories.reset()
        self.navigator.reset()
        self._steered_room = None
        self._report(self._supervisor.directive)


def as_reference(given: Array) -> Array:
    """A position, and a heading if one is wanted; from that, or from a whole state."""
    return given if len(given) <= 4 else given[[0, 1, 2, YAW]]
