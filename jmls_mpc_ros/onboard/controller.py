"""The controller of a scenario."""

import logging
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jmls_mpc_ros.arrays import Array, finite_vector
from jmls_mpc_ros.core.command import Command, Status
from jmls_mpc_ros.core.command_history import CommandHistory
from jmls_mpc_ros.core.condensed import PLAN_TOLERANCE, Condensed
from jmls_mpc_ros.core.hold import HeldPlan
from jmls_mpc_ros.core.modes import ModeSelector
from jmls_mpc_ros.core.planner import Planner, make_solver
from jmls_mpc_ros.core.problem import Clock, Modes, Solver
from jmls_mpc_ros.errors import InputError, ScenarioError
from jmls_mpc_ros.scenario.scenario import Scenario

_log = logging.getLogger("jmls_mpc_ros")


class Controller:
    """Plans for every mode at once. Call `step` once per control period.

    `clock` measures the time budget, in seconds.
    """

    def __init__(self, scenario: Scenario, *, clock: Clock = time.perf_counter) -> None:
        self._engine = ControlEngine(scenario, clock)
        self._period, self._steps = scenario.dt, 0

    def step(
        self,
        state: ArrayLike,
        belief: ArrayLike,
        reference: ArrayLike | None = None,
        time_budget: float | None = None,
        covariance: ArrayLike | None = None,
    ) -> Command:
        """The input to apply now. Never raises: with unusable arguments, the status is `held`.

        `reference` replaces the scenario's for this step. `time_budget` is in seconds.
        `covariance` is the estimate's, for `controller.risk`.
        """
        now = self._steps * self._period
        self._steps += 1
        command = self._engine.step(now, state, belief, reference, time_budget, covariance)
        self._engine.commands.add(now, command.input)
        return command


class Trajectory(NamedTuple):
    mode: int
    states: Array  # x_0..x_H; positions are in the world


class ControlEngine:
    """The controller for callers that keep time themselves: the nodes, and replay.

    They add to `commands` whatever was sent to the vehicle, for latency compensation.
    """

    def __init__(
        self,
        scenario: Scenario,
        clock: Clock = time.perf_counter,
        solver_for: Callable[[Condensed], Solver] | None = None,
    ) -> None:
        self._scenario, self._clock = scenario, clock
        settings, system, vehicle = scenario.spec.controller, scenario.system, scenario.vehicle
        self._size = len(system.state_names)
        with _solvable(scenario):
            self._problem, self._frame, self._rows, self._trim = vehicle.formulation(scenario)
        self._governor = vehicle.governor(scenario) if settings.reference_governor else None
        self._selector = ModeSelector(
            system.transition,
            settings.weight_floor,
            settings.mode_threshold,
            settings.policy == "non_robust",
        )
        hold_time = math.inf if settings.hold_time is None else settings.hold_time
        self._held = HeldPlan(scenario.prediction_step, hold_time)
        self.commands = CommandHistory(scenario.spec.model.latency)
        self.reference = scenario.reference  # what is being tracked, after the governor
        self._belief, self._told = scenario.initial_belief, ""

        # Everything is built and warmed for rest at the reference, so the first step need not.
        start, at_rest = vehicle.at_rest(scenario.reference)
        self._parameters = self._frame.parameters(start, at_rest)
        self._planned_from = (start, self._frame.axes)
        with _solvable(scenario):
            self.condensed = Condensed(self._problem, self._rows.at(self._frame.axes, start, None))
        solver = (
            solver_for(self.condensed)
            if solver_for
            else make_solver(settings.solver, self.condensed, clock)
        )
        self.planner = Planner(
            self.condensed,
            solver,
            clock,
            settings.policy,
            scenario.consensus_cap,
            settings.recovery,
        )
        settled = np.eye(len(self._belief))[np.argsort(-self._belief, kind="stable")]
        queries = [self._selector.query(belief) for belief in settled]
        self.planner.prepare(self._parameters, queries)
        self._governed(scenario.reference, queries[0].modes)

    def step(
        self,
        now: float,
        state: ArrayLike,
        belief: ArrayLike,
        reference: ArrayLike | None = None,
        time_budget: float | None = None,
        covariance: ArrayLike | None = None,
        age: float = 0.0,
    ) -> Command:
        """As `Controller.step`, at time `now`, for a state that was measured `age` before."""
        started = self._clock()
        try:
            deadline = started + _seconds(time_budget)
            checked = self._scenario.vehicle.checked_state(state, self.commands.newest())
            return self._plan(now, age, checked, belief, reference, covariance, deadline)
        except InputError as error:
            detail = str(error)
        except Exception as error:  # a flight loop must go on, whatever a solver throws
            detail = f"internal error: {error!r}"
        self._tell(detail)
        return self.hold(now, detail)

    def hold(self, now: float, detail: str) -> Command:
        """The last plan's input for `now`, or the likeliest mode's trim once that has expired."""
        command = self._held.input_at(now, self._belief)
        if command is None:
            trim = np.nan_to_num(self._trim[self._belief.argmax()] @ self._parameters)
            command = np.clip(trim, self._problem.input_min, self._problem.input_max)
        return Command(command, 0, Status.HELD, detail)

    def has_plan(self, now: float) -> bool:
        return self._held.input_at(now, self._belief) is not None

    def reset(self) -> None:
        """Forget the plan and the commands, as when time turns back."""
        self._held.keep(None, 0.0)
        self.commands.clear()

    def trajectories(self) -> list[Trajectory]:
        """The last plan's prediction in each of its modes."""
        plan, (state, axes) = self._held.plan, self._planned_from
        if plan is None:
            return []
        return [
            Trajectory(mode, self._problem.rollout(state, mode, inputs) @ axes)
            for mode, inputs in zip(plan.modes, plan.inputs, strict=True)
        ]

    def _plan(
        self,
        now: float,
        age: float,
        world_state: Array,
        belief: ArrayLike,
        reference: ArrayLike | None,
        covariance: ArrayLike | None,
        deadline: float,
    ) -> Command:
        scenario, frame = self._scenario, self._frame
        self._belief = _belief(belief, len(self._belief))
        query = self._selector.query(self._belief)
        self.reference, note = self._governed(self._reference(reference), query.modes)
        state = self._when_command_acts(frame.state(world_state), now, age)
        self._parameters = frame.parameters(state, self.reference)
        if self._clock() >= deadline:
            return self.hold(now, "out of time")
        self.condensed.set_barriers(self._rows.at(frame.axes, state, self._covariance(covariance)))

        plan, status, detail = self.planner.decide(self._parameters, query, deadline)
        if plan is None:
            return self.hold(now, detail)
        self._held.keep(plan, now)
        self._planned_from = (state, frame.axes)
        if (
            scenario.spec.controller.reentry
            and scenario.safe_set.margin(world_state) < -PLAN_TOLERANCE
        ):
            status, detail = Status.RECOVERY, "outside the safe set, steering back"
        horizon = 0 if status is Status.RECOVERY else plan.consensus_horizon
        return Command(plan.inputs[0, 0].copy(), horizon, status, detail or note)

    def _when_command_acts(self, state: Array, now: float, age: float) -> Array:
        """The state after the commands that are still on their way, averaged over the belief."""
        commands, system = self.commands, self._scenario.system
        if age + commands.latency > 0:
            for duration, command in commands.segments(now - age, now + commands.latency):
                # Coarse durations keep the cache of discretised models small.
                dynamics = system.over(round(20 * duration / system.dt) * system.dt / 20)
                state = self._belief @ dynamics.advance(state, command) / self._belief.sum()
        commands.forget_before(now - age)
        return state

    def _governed(self, reference: Array, modes: Modes) -> tuple[Array, str]:
        if self._governor is None:
            return reference, ""
        governed, note = self._governor.govern(reference, modes)
        if note:
            self._tell(note)
        return governed, note

    def _reference(self, reference: ArrayLike | None) -> Array:
        default = self._scenario.reference
        return (
            default
            if reference is None
            else self._scenario.vehicle.checked_reference(reference, default)
        )

    def _covariance(self, covariance: ArrayLike | None) -> Array | None:
        if covariance is None or self._scenario.spec.controller.risk is None:
            return None
        return finite_vector(covariance, "the covariance", self._size**2).reshape(self._size, -1)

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


def _seconds(time_budget: float | None) -> float:
    if time_budget is not None and math.isnan(time_budget):
        raise InputError("the time budget is NaN")
    return math.inf if time_budget is None else time_budget


def _belief(belief: ArrayLike, modes: int) -> Array:
    given = finite_vector(belief, "the belief", modes)
    values = given.tolist()
    if min(values) < 0 or max(values) <= 0:
        raise InputError("the belief has a negative value, or no positive one")
    return given
