"""A vehicle's side of a control step: one `Request` in, and a `Solution` or `NoPlan` out."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.command import Phase
from jmls_mpc_ros.core.command_history import CommandHistory
from jmls_mpc_ros.core.governor import ReferenceGovernor
from jmls_mpc_ros.core.latency import LatencyModel
from jmls_mpc_ros.core.planner import Decision
from jmls_mpc_ros.core.problem import Problem
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.core.system import Dynamics
from jmls_mpc_ros.errors import InputError, ScenarioError
from jmls_mpc_ros.vehicles.navigator import NOT_FOR_THIS_VEHICLE, Cloud, Navigator
from jmls_mpc_ros.vehicles.policy import Policy
from jmls_mpc_ros.vehicles.settings import Settings


class Request(NamedTuple):
    """All that one step is given.

    The reference and the covariance are as the caller gave them. They are checked where they are
    used, so that a bad one cannot keep a vehicle on the ground from idling its motors.
    """

    now: float  # s
    age: float  # s since the state was measured
    state: Array  # the estimate, in the world
    belief: Array  # each mode's probability
    health: Array | None  # each input's share of its effect, if the estimator gives that
    calibration: Array | None  # what the estimator has learnt of the model, if it gives that
    located: bool  # if not, the state's horizontal position and velocity mean nothing
    reference: ArrayLike | None  # None for the scenario's, or for a path or a velocity
    covariance: ArrayLike | None  # of the estimate
    commands: CommandHistory  # that were sent to the vehicle
    deadline: float  # on the solver's clock; may be infinite


class Solution(NamedTuple):
    """A step that has a plan."""

    input: Array  # to apply now
    decision: Decision  # the plan, and how it was come by
    problem: Problem  # that it solves
    in_world: Callable[[Array], Array]  # from rows of that problem's states to the plant's
    state: Array  # the estimate as it was taken, in the world
    flight_note: str  # for the user: that it is landing, say, or is blocked
    reference_note: str  # and that the reference or the modes are not those that were asked for


class NoPlan(NamedTuple):
    """A step that has none."""

    reason: str
    input: Array | None = None  # for a vehicle on the ground; with None, the last plan is held


OUT_OF_TIME = NoPlan("out of time")


class Situation(NamedTuple):
    """How the flight stands."""

    phase: Phase = Phase.FLYING
    damaged: bool = False  # a failure is confirmed
    standing_by: bool = False  # it stands on the ground, and waits to be commanded
    alarm: str = ""  # a danger that it can do nothing about


class Formulation(ABC):
    """Poses a vehicle's problem and has it solved. `solve` is the whole of a step.

    The other methods may be called in any order, between steps, and their defaults suit a vehicle
    that neither lands nor sees obstacles. The attributes are for reports, and are only read.
    """

    reference: Array  # that is tracked, in the world
    walls: SafeSet  # that the plan keeps inside
    problem: Problem  # the last that was posed
    policy: Policy  # that solved it
    latency: LatencyModel
    situation = Situation()
    navigator = Navigator()
    paces = False  # it moves the reference by a pace of its own, and not by `governor`
    reference_note = ""  # as the last step's `Solution` has it, or would have

    # A step.

    @abstractmethod
    def checked_state(self, state: ArrayLike, commands: CommandHistory) -> Array:
        """A caller's state, as a `Request` has it. Raises InputError."""

    @abstractmethod
    def solve(self, request: Request) -> Solution | NoPlan:
        """Raises InputError for a reference or a covariance that cannot be used."""

    def without_estimate(self, reason: str) -> NoPlan:
        """In place of `solve`, for a step that cannot be made."""
        return NoPlan(reason)

    @abstractmethod
    def held_input(self, planned: Array | None, belief: Array, commands: CommandHistory) -> Array:
        """With no new plan: what the last one `planned` for now, or else the likeliest trim."""

    # Between steps.

    @abstractmethod
    def governor(self, settings: Settings) -> ReferenceGovernor:
        """What moves a reference to one that the vehicle can hold, inside the settings' walls."""

    @abstractmethod
    def set_walls(self, settings: Settings, position_errors: list[float]) -> None:
        """Take the settings' safe set, which already allows for these errors, in m by axis."""

    def set_dynamics(self, mode: int, A: Any, B: Any, c: Any) -> Dynamics:
        """As `Controller.set_dynamics`. Gives them as read, stacked by step. Raises InputError."""
        raise InputError("only a linear model's dynamics can be replaced")

    def rehearse(self) -> None:  # noqa: B027
        """Do the work of a step that has nothing to reuse, if it cannot fly on fewer plans."""

    def land(self) -> None:
        raise ScenarioError("is missing, so the vehicle cannot land; add the section", "landing")

    def set_commanded(self, commanded: bool) -> None:  # noqa: B027
        """Until it is commanded, a vehicle that starts on the ground keeps its motors idle."""

    def set_ground(self, height: float) -> None:  # noqa: B027
        """Take this in place of `landing.ground`, m."""

    def prepare_for_obstacles(self) -> None:  # noqa: B027
        """Do now the slow work that the first cloud would cause."""

    def take_cloud(self, cloud: Cloud) -> None:
        raise ScenarioError(NOT_FOR_THIS_VEHICLE, "model")

    def lose_cloud(self, reason: str) -> None:  # noqa: B027
        """One has come that cannot be used."""

    def reset(self) -> None:  # noqa: B027
        """Start again, as when time turns back."""


def is_preview(reference: Array, horizon: int) -> bool:
    """Whether a caller's reference has a row for each of x_1..x_H. Raises InputError."""
    if reference.ndim != 2:
        return False
    if len(reference) == horizon > 1:
        return True
    if min(reference.shape) > 1:
        raise InputError(f"the reference has {len(reference)} rows, and a preview needs {horizon}")
    return False
