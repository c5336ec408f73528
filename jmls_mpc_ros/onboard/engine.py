"""One control step, for callers that keep time themselves."""

import math
import time
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jmls_mpc_ros.arrays import Array, finite_vector
from jmls_mpc_ros.core.checks import PLAN_TOLERANCE
from jmls_mpc_ros.core.command import Command, Phase, Status, joined_notes
from jmls_mpc_ros.core.command_history import CommandHistory
from jmls_mpc_ros.core.hold import HeldPlan
from jmls_mpc_ros.core.latency import LatencyModel
from jmls_mpc_ros.core.plans import ModePlan, Plans
from jmls_mpc_ros.core.problem import Clock, Solver
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.core.solvers.choice import choose_solver, make_solver
from jmls_mpc_ros.core.tracker import StateWithHealth
from jmls_mpc_ros.errors import InputError, ScenarioError
from jmls_mpc_ros.onboard.position_error import PositionError
from jmls_mpc_ros.onboard.safety_filter import CommandSafetyFilter
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.vehicles.formulation import NoPlan, Request
from jmls_mpc_ros.vehicles.navigator import Cloud
from jmls_mpc_ros.vehicles.warning_log import WarningLog

_UNWANTED = "the wanted input is ignored, as it needs controller.guarantee"


class ControlEngine:
    """Checks a step's inputs, has the vehicle's `formulation` solve it, and makes the command.

    Its callers keep time themselves: the nodes, and replay. They add to `commands` whatever was
    sent to the vehicle, for latency compensation.
    """

    def __init__(
        self,
        scenario: Scenario,
        clock: Clock = time.perf_counter,
        solver: Solver | None = None,
    ) -> None:
        settings = scenario.spec.controller
        self._scenario = scenario
        self._clock = clock
        self._reentry = settings.reentry
        self.solver_choice = choose_solver(settings.solver)
        solver = solver or make_solver(self.solver_choice.name, clock)
        try:
            self.formulation = scenario.vehicle.formulation(scenario, solver, clock)
        except np.linalg.LinAlgError as error:
            problem = "is too small beside Q for this model; raise it, or check the model's units"
            raise ScenarioError(problem, "controller.R", scenario.source) from error
        self.navigator = self.formulation.navigator

        self.commands = CommandHistory(scenario.spec.model.latency)
        if self.commands.latency:
            self.latency.prepare(self.commands.latency)
        hold_time = math.inf if settings.hold_time is None else settings.hold_time
        self._held = HeldPlan(scenario.prediction_step, hold_time)
        self._belief = scenario.initial_belief  # the last that was planned with
        self.plans: Mapping[str, ModePlan] = {}  # the last that were made

        self._safe_set = scenario.safe_set  # as the user gave it
        self._position_error = PositionError()
        self.cramped = False  # whether the position's error leaves no room in the safe set
        self._safety_filter = None
        if scenario.guarantee is not None:
            first_mode = int(self._belief.argmax())
            self._safety_filter = CommandSafetyFilter(scenario.guarantee, first_mode, clock)
        self._errors = WarningLog()
        self._unwanted = WarningLog()

    # A step.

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
            carried = calibration = None
            if isinstance(state, StateWithHealth):
                carried, calibration = state.health, state.calibration
            request = Request(
                now,
                age,
                self.formulation.checked_state(state, self.commands),
                _checked_belief(belief, len(self._belief)),
                carried if health is None else self._checked_health(health),
                calibration,
                self._position_error.located,
                reference,
                covariance,
                self.commands,
                deadline,
            )
            if self._safety_filter is not None:
                return self._safety_filter.decide(request, wanted, partial(self._proposal, request))
            command = self._command(request)
            if wanted is None:
                return command
            self._unwanted.tell(_UNWANTED)
            return replace(command, detail=joined_notes(_UNWANTED, command.detail))
        except Exception as error:  # a flight loop must go on, whatever a solver throws
            return self.hold(now, self._told_of(error))

    def hold(self, now: float, detail: str) -> Command:
        """In place of `step`, with no usable estimate."""
        command = self._unplanned(now, self.formulation.without_estimate(detail))
        return command if self._safety_filter is None else self._safety_filter.hold(now, command)

    def _command(self, request: Request) -> Command:
        self._belief = request.belief
        solution = self.formulation.solve(request)
        if isinstance(solution, NoPlan):
            return self._unplanned(request.now, solution)

        plan, status, detail = solution.decision
        assert plan is not None
        self._held.keep(plan, request.now)
        self.plans = Plans(self._scenario.mode_names, plan, solution.problem, solution.in_world)
        if self._reentry and self.formulation.walls.margin(solution.state) < -PLAN_TOLERANCE:
            status, detail = Status.RECOVERY, "outside the safe set, steering back"
        horizon = 0 if status is Status.RECOVERY else plan.consensus_horizon
        detail = joined_notes(solution.flight_note, detail, solution.reference_note)
        phase = self.formulation.situation.phase
        return Command(solution.input, horizon, status, detail, phase, False, self.plans)

    def _unplanned(self, now: float, why: NoPlan) -> Command:
        if why.input is not None:
            return Command(why.input.copy(), 0, Status.GROUNDED, why.reason, self.phase)
        planned = self._held.input_at(now, self._belief)
        held = self.formulation.held_input(planned, self._belief, self.commands)
        return Command(held, 0, Status.HELD, why.reason, self.phase)

    def _proposal(self, request: Request, deadline: float) -> Command:
        """For the safety filter. The guarantee outlasts the policy's errors, as it needs none."""
        try:
            return self._command(request._replace(deadline=deadline))
        except Exception as error:
            return self._unplanned(request.now, NoPlan(self._told_of(error)))

    def _checked_health(self, health: ArrayLike) -> Array:
        if not self._scenario.vehicle.reports_health:
            raise InputError("this vehicle has no health; leave it out")
        shares = finite_vector(health, "the health", len(self._scenario.system.input_names))
        if shares.min() < 0:
            raise InputError("the health has a negative value; give each rotor's share of thrust")
        return shares

    def _told_of(self, error: Exception) -> str:
        message = str(error) if isinstance(error, InputError) else f"internal error: {error!r}"
        self._errors.tell(message)
        return message

    # Between steps.

    def has_plan(self, now: float) -> bool:
        stored = self._safety_filter is not None and self._safety_filter.coasting(now) is not None
        return stored or self._held.input_at(now, self._belief) is not None

    def reset(self) -> None:
        """Forget the plan and the commands, as when time turns back."""
        self._held.keep(None, 0.0)
        self.plans = {}
        self.commands.clear()
        self.formulation.reset()
        if self._safety_filter is not None:
            self._safety_filter.reset()

    def set_safe_set(self, walls: SafeSet) -> None:
        """In place of the scenario's. Only more rows than ever before need a larger solver."""
        self._safe_set = walls.padded(len(self._safe_set))
        self._set_walls()
        if self._safety_filter is not None:
            self._safety_filter.take_walls(walls)

    def allow_for(self, deviations: Array) -> None:
        """Keep off the walls for these deviations of the position, m, by axis."""
        if self._position_error.observe(deviations):
            self._set_walls()

    def _set_walls(self) -> None:
        walls, fits = self._position_error.inside(self._safe_set)
        self.cramped = not fits
        self.formulation.set_walls(self._scenario.within(walls), self._position_error.bounds)

    def set_dynamics(self, mode: int, A: Any, B: Any, c: Any) -> None:
        """As `Controller.set_dynamics`. Raises InputError."""
        dynamics = self.formulation.set_dynamics(mode, A, B, c)
        if self._safety_filter is not None:
            own = self._scenario.system.over(self._scenario.prediction_step).at(mode)
            same = all(map(partial(np.allclose, rtol=1e-12, atol=0), dynamics, own))
            self._safety_filter.take_dynamics(self._scenario.mode_names[mode], as_designed=same)

    # The rest is only passed on. `Formulation` says what each means.

    def land(self) -> None:
        try:
            self.formulation.land()
        except ScenarioError as error:
            raise error.in_file(self._scenario.source) from None

    def set_commanded(self, commanded: bool) -> None:
        self.formulation.set_commanded(commanded)

    def set_ground(self, height: float) -> None:
        self.formulation.set_ground(height)

    def prepare_for_obstacles(self) -> None:
        self.formulation.prepare_for_obstacles()

    def take_cloud(self, cloud: Cloud) -> None:
        self.formulation.take_cloud(cloud)

    def lose_cloud(self, reason: str) -> None:
        self.formulation.lose_cloud(reason)

    @property
    def reference(self) -> Array:
        return self.formulation.reference

    @property
    def walls(self) -> SafeSet:
        return self.formulation.walls

    @property
    def latency(self) -> LatencyModel:
        return self.formulation.latency

    @property
    def phase(self) -> Phase:
        return self.formulation.situation.phase

    @property
    def damaged(self) -> bool:
        return self.formulation.situation.damaged

    @property
    def standing_by(self) -> bool:
        return self.formulation.situation.standing_by

    @property
    def alarm(self) -> str:
        return self.formulation.situation.alarm


def _checked_belief(belief: ArrayLike, modes: int) -> Array:
    given = finite_vector(belief, "the belief", modes)
    values = given.tolist()
    if min(values) < 0 or max(values) <= 0:
        raise InputError("the belief has a negative value, or no positive one")
    return given
