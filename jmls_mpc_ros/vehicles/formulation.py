"""From the settings to the problem that a controller solves at each step."""

import operator
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.barriers import BarrierRows, Tightening
from jmls_mpc_ros.core.command import Phase
from jmls_mpc_ros.core.latency import LatencyModel, LinearLatency
from jmls_mpc_ros.core.problem import Box, Cost, Modes, Problem, Query, Solver, Targets
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.core.system import Dynamics, JumpLinearSystem
from jmls_mpc_ros.errors import InputError, ScenarioError
from jmls_mpc_ros.vehicles.navigator import Navigator
from jmls_mpc_ros.vehicles.settings import Settings


class ConsensusLimit(NamedTuple):
    """What it can plan for and still stay at a goal that has this much room."""

    room: float
    beyond_help: Modes  # these are not planned for ahead
    cap: int  # on the consensus horizon


class Aim(NamedTuple):
    """What one step plans for."""

    targets: Targets
    query: Query
    reference: Array  # what is tracked, in the world
    cap: int | None = None  # on the consensus horizon, in place of the allowance's
    note: str = ""  # for the user, if the reference or the modes are not those that were asked for


class Supervision(NamedTuple):
    """What has been decided about the flight's end."""

    phase: Phase = Phase.FLYING
    note: str = ""  # what the user should know
    standing_by: bool = False  # it stands on the ground, and waits for a command
    input: Array | None = None  # in place of a plan
    reference: Array | None = None  # in place of the caller's
    failure: str = ""  # the one that is confirmed
    beyond_modes: bool = False  # that failure is no mode, so none is planned for ahead


class Formulation(ABC):
    """A vehicle gives the cost, and may give a frame, limits in it, and more process noise."""

    _rows: BarrierRows
    axes: Array  # turns the world into the frame, for all of x_0..x_H or for each; never edited
    latency: LatencyModel
    supervision = Supervision()
    navigator: Navigator = Navigator()
    last_input: Array | None = None  # that was sent to the vehicle
    governs = False  # `aim` moves a reference that cannot be held, in place of the governor
    unlocated = False  # the estimate's horizontal position and velocity mean nothing

    def __init__(
        self,
        system: JumpLinearSystem,
        settings: Settings,
        cost: Cost,
        limits: SafeSet | None = None,
        extra_noise: Array | float = 0.0,
        dynamics: Dynamics | None = None,
    ) -> None:
        """`dynamics` is given if the problem's state has more entries after the system's."""
        controller, step = settings.spec.controller, settings.prediction_step
        dynamics = dynamics or system.over(step)
        estimated, size = len(system.state_names), dynamics.A.shape[1]
        self.axes = np.eye(size)[None]
        self.latency = LinearLatency(system)
        self._horizon, self._cost = controller.horizon, cost
        self._dynamics = Dynamics(*(part[:, None] for part in dynamics))
        for part in self._dynamics:
            part.flags.writeable = False  # a solver would not see the edit
        self._box = Box(system.input_min, system.input_max)
        self._no_trim = None if controller.inputs_about_trim else np.zeros((1, 1, len(cost.R)))
        self._given: Targets | None = None

        extra, self._tightening = (0, size - len(settings.Q)), None
        if controller.risk is not None:
            process = np.pad(settings.process_noise * (step / system.dt), extra) + extra_noise
            inverse = np.linalg.pinv(system.H[0])
            measured = inverse @ settings.measurement_noise @ inverse.T
            ahead = dynamics.A[:, :, :estimated]
            self._tightening = Tightening(controller.risk, ahead, process, measured)
        self._limits = SafeSet(np.zeros((0, size)), *np.zeros((3, 0))) if limits is None else limits
        self._decay = np.arange(controller.horizon) >= round(controller.barrier_lead / step)
        self._reentry, self._least_gamma = controller.reentry, 0.0
        self._rows_for: tuple[SafeSet, SafeSet, float, Tightening | None] | None = None
        self.keep_inside(settings.safe_set)

    def keep_inside(self, walls: SafeSet) -> None:
        """From now on. If they have another number of rows, the solver must be prepared again."""
        last, self.walls = self._rows_for, walls
        self._rows_for = (walls, self._limits, self._least_gamma, self._tightening)
        same = last is not None and all(map(operator.is_, last[1:], self._rows_for[1:]))
        if last is not None and same and walls.has_rows_of(last[0]):
            self._rows.move_walls(walls)
            return
        normals = np.zeros((len(walls), self._limits.normals.shape[1]))
        normals[:, : walls.normals.shape[1]] = walls.normals
        padded = replace(walls, normals=normals, gamma=np.maximum(walls.gamma, self._least_gamma))
        self._rows = BarrierRows(padded, self._limits, self._decay, self._tightening, self._reentry)

    def set_dynamics(self, mode: int, dynamics: Dynamics) -> None:
        """Over a prediction step, stacked by step: one, or one for each.

        It is needed only by a vehicle that has `read_dynamics`.
        """
        raise NotImplementedError

    def narrow_to(self, settings: Settings, errors: list[float]) -> None:
        """They differ from its own in the safe set alone. The errors are in m, by axis."""
        self.keep_inside(settings.safe_set)

    def allowances(self, solver: Solver, cap: int) -> list[ConsensusLimit]:
        """By rising room. `cap` is the longest consensus that the settings ask for."""
        return [ConsensusLimit(0.0, (), cap)]

    def expect_obstacles(self) -> None:  # noqa: B027
        """Give the problem, and its allowances, the rows of a region."""

    def reset(self) -> None:  # noqa: B027
        """Start again, as when time turns back."""

    def land(self) -> None:
        raise ScenarioError("is missing, so the vehicle cannot land; add the section", "landing")

    def set_commanded(self, commanded: bool) -> None:  # noqa: B027
        """Until it is commanded, a vehicle that starts on the ground keeps its motors idle."""

    def set_ground(self, height: float) -> None:  # noqa: B027
        """Take this in place of `landing.ground`, m."""

    def supervise(  # noqa: B027
        self, now: float, state: Array, belief: list[float], reference: Array
    ) -> None:
        """Take in each step's estimate, and the last reference that was tracked, in the world."""

    def lose_sight(self) -> None:  # noqa: B027
        """A step has no usable estimate."""

    def adapt(self, world_state: Array, belief: Array, health: Array | None) -> Array:
        """Take the estimate's health into the model, and give the state that suits that model."""
        return world_state

    def room_at(self, reference: Array) -> float:
        return 0.0

    def steer(
        self, now: float, age: float, states: tuple[Array, Array], reference: Array, given: bool
    ) -> Array:
        """The reference to follow, when that may be a path's, or among obstacles.

        The states are the estimate, `age` old, and that from which the plan starts. `given` says
        that the caller named this reference.
        """
        return reference

    def try_new_walls(self, stranded: bool) -> bool:
        """Whether it has put up others. `stranded` says that the last step was infeasible."""
        return False

    def settle_walls(self, feasible: bool) -> None:  # noqa: B027
        """Keep those, or go back."""

    def into_frame(self, world_state: Array, likeliest: int) -> Array:
        """This may turn `axes`."""
        return world_state

    def out_of_frame(self) -> Callable[[Array], Array]:
        """From rows of a plan's states in the present frame to the plant's states in the world."""
        return np.asarray

    def preview(self, rows: Array) -> Array:
        """A caller's reference for each of x_1..x_H, as whole states. Raises InputError."""
        raise InputError("the reference has a row for each step, which needs a linear model")

    def aim(self, state: Array, reference: Array, query: Query) -> Aim:
        """From a state in the frame and a reference in the world."""
        return Aim(self.targets(state, reference), query, reference)

    def limited(self, command: Array) -> Array:
        """The nearest input that may follow `last_input`."""
        return command

    @abstractmethod
    def targets(self, state: Array, reference: Array) -> Targets:
        """From a state in the frame and a reference in the world. Its trim holds the target."""

    def problem(
        self, state: Array, targets: Targets, covariance: Array | None, query: Query
    ) -> Problem:
        """A vehicle that linearises afresh overrides this, and `_replace`s the dynamics."""
        barriers, bounds = self._rows.at(self.axes, state, covariance)
        if self._no_trim is not None:
            if targets is not self._given:
                self._given, self._about_zero = targets, Targets(targets.target, self._no_trim)
            targets = self._about_zero
        return Problem(
            self._horizon,
            self._dynamics,
            self._cost,
            self._box,
            barriers,
            bounds,
            targets,
            state,
            query,
        )
