"""One step's consensus problem as plain data, and what a solver says about it.

From the state x_0, each planned mode gets its own x_1..x_H and u_0..u_{H-1}:

    minimise    sum_modes weight sum_k |x_{k+1} - target_k|^2_Q + |u_k - trim_k|^2_R
    subject to  x_{k+1} = A_k x_k + B_k u_k + c_k
                input_min <= u_k <= input_max
                lower_k <= a_{k+1}.x_{k+1} - keep_k a_k.x_k <= upper_k     for each barrier a
                u_k the same in every mode                                 for k < h

The first axes of a stack are the mode and the step. Either may have size 1, and then repeats.
A part is replaced and never edited, so a solver knows by its identity that it has not changed.
"""

import enum
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.system import Dynamics

Clock = Callable[[], float]
Modes = tuple[int, ...]


class Cost(NamedTuple):
    """The weights of the tracking cost."""

    Q: Array  # modes x n x n; the one stack whose first axis always has every mode
    terminal: Array  # in place of Q at x_H
    R: Array  # m x m


class Box(NamedTuple):
    """The bounds on every input, at every step."""

    input_min: Array
    input_max: Array


class Barriers(NamedTuple):
    """The left side of each barrier row: a_{k+1}.x_{k+1} - keep_k a_k.x_k."""

    normals: Array  # modes x (H + 1) x barriers x n
    keep: Array  # modes x H x barriers: 1 - gamma


class Bounds(NamedTuple):
    """Each barrier row's bounds: for a still wall, gamma times its own. Infinite if open."""

    lower: Array  # modes x H x barriers
    upper: Array


class Targets(NamedTuple):
    """The state and the input at which each step costs nothing."""

    target: Array  # modes x H x n
    trim: Array  # modes x H x m


class Query(NamedTuple):
    """Which modes to plan for, and the weight of each one's cost; the largest is 1."""

    modes: Modes
    weights: tuple[float, ...]

    @property
    def likeliest(self) -> int:
        return self.modes[self.weights.index(1.0)]


class Stages(NamedTuple):
    """A problem's arrays at their full sizes, over some of its modes."""

    state: Array
    A: Array
    B: Array
    c: Array
    Q: Array
    terminal: Array
    R: Array
    input_min: Array
    input_max: Array
    normals: Array
    keep: Array
    lower: Array
    upper: Array
    target: Array
    trim: Array

    def centred(self) -> "Stages":
        """The same problem in x - x_0, so that its numbers are small wherever it is."""
        x, levels = self.state, self.normals @ self.state
        offsets = levels[:, 1:] - self.keep * levels[:, :-1]
        return self._replace(
            state=np.zeros_like(x),
            c=self.c + (self.A - np.eye(len(x))) @ x,
            lower=self.lower - offsets,
            upper=self.upper - offsets,
            target=self.target - x,
        )


class Problem(NamedTuple):
    """All that a solver needs of one step, but for the consensus horizon h."""

    horizon: int
    dynamics: Dynamics  # modes x H x ...
    cost: Cost
    box: Box
    barriers: Barriers
    bounds: Bounds
    targets: Targets
    state: Array
    query: Query
    soft: bool = False  # minimise the barriers' violation instead of forbidding it

    @property
    def every_mode(self) -> Modes:
        return tuple(range(len(self.cost.Q)))

    def stages(self, modes: Modes | None = None) -> Stages:
        """By default, over the planned modes."""
        picked = list(self.query.modes if modes is None else modes)

        def own(stack: Array) -> Array:
            return stack.take(picked, axis=0) if len(stack) > 1 else stack.repeat(len(picked), 0)

        def full(stack: Array, steps: int = self.horizon) -> Array:
            return own(stack).repeat(steps, axis=1) if stack.shape[1] == 1 else own(stack)

        return Stages._make(
            [
                self.state,
                *map(full, self.dynamics),
                own(self.cost.Q),
                own(self.cost.terminal),
                self.cost.R,
                *self.box,
                full(self.barriers.normals, self.horizon + 1),
                *map(full, (self.barriers.keep, *self.bounds, *self.targets)),
            ]
        )


class Plan(NamedTuple):
    """Checked inputs, per planned mode and step. The first `consensus_horizon` are shared."""

    modes: Modes
    consensus_horizon: int
    inputs: Array


class Verdict(enum.Enum):
    """What a solve found. The last two say nothing about the problem."""

    FEASIBLE = 0
    INFEASIBLE = 1
    OUT_OF_TIME = 2
    UNDECIDED = 3


class Solver(Protocol):
    """What the search asks of a QP solver. A deadline is a reading of its clock, or infinite."""

    backstop_calls: int = 0  # the solves so far that it has left to Clarabel
    warm: bool  # whether it gains from starting where the last step ended

    def prepare(self, problem: Problem) -> None:
        """Set up ahead for problems like this. Raises LinAlgError if its cost is singular."""

    def ceiling(self, problem: Problem, deadline: float) -> int:
        """A consensus horizon above which there is known to be no plan. It solves nothing."""

    def probe(self, problem: Problem, horizon: int, deadline: float) -> Verdict:
        """Whether a plan exists at this consensus horizon."""

    def optimise(self, problem: Problem, horizon: int, deadline: float) -> Plan | Verdict:
        """The best plan, checked."""
