"""The consensus problem as plain data, and what a solver says about it."""

import enum
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.system import Dynamics

Clock = Callable[[], float]
Modes = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Problem:
    """What does not change from step to step. Axis 0 of a stack is the mode.

    All that does change is in the parameter vector p = [x; reference; 1]. Mode i costs

        sum_k |x_k - target_i p|^2_Q + |u_k - trim_i p|^2_R,

    with `terminal` in place of Q at k = H. For k = 0..H-1, each barrier row a obeys

        gamma_k lower <= a.x_{k+1} - (1 - gamma_k) a.x_k <= gamma_k upper.
    """

    dynamics: Dynamics
    horizon: int
    Q: Array
    terminal: Array
    R: Array
    target: Array
    trim: Array
    input_min: Array
    input_max: Array
    gamma: Array  # per step and barrier row

    @property
    def mode_count(self) -> int:
        return len(self.dynamics.A)

    @property
    def state_size(self) -> int:
        return int(self.dynamics.B.shape[1])

    @property
    def input_size(self) -> int:
        return int(self.dynamics.B.shape[2])

    def rollout(self, state: Array, mode: int, inputs: Array) -> Array:
        """x_0..x_H of one mode under its inputs."""
        A, B, c = (part[mode] for part in self.dynamics)
        states = [state]
        for command in inputs:
            states.append(A @ states[-1] + B @ command + c)
        return np.array(states)


class Barriers(NamedTuple):
    """The barrier rows of this step, in the frame of the problem."""

    normals: Array
    lower: Array
    upper: Array


class Query(NamedTuple):
    """Which modes to plan for, and the weight of each one's cost; the largest is 1."""

    modes: Modes
    weights: tuple[float, ...]


class Plan(NamedTuple):
    """Verified inputs, per planned mode and step. The first `consensus_horizon` are shared."""

    modes: Modes
    consensus_horizon: int
    inputs: Array


class Verdict(enum.Enum):
    """What a solve found. The last two say nothing about the problem."""

    FEASIBLE = enum.auto()
    INFEASIBLE = enum.auto()
    OUT_OF_TIME = enum.auto()
    UNDECIDED = enum.auto()


class Request(NamedTuple):
    """One step's problem, at any consensus horizon."""

    parameters: Array
    query: Query
    soft: bool = False  # minimise the barrier violation instead of forbidding it


class Solver(Protocol):
    """Deadlines are readings of the solver's clock, and may be infinite."""

    warm: bool  # whether it gains from starting where the last step ended

    def prepare(self, cases: Iterable[tuple[Request, int]]) -> None:
        """Build ahead, as far as memory allows, for these requests and consensus horizons."""

    def probe(self, request: Request, horizon: int, deadline: float) -> Verdict:
        """Whether a plan exists at this consensus horizon."""

    def optimise(
        self, request: Request, horizon: int, deadline: float, hopeful: bool = False
    ) -> Plan | Verdict:
        """The best plan, verified. A `hopeful` solve gives up early, as UNDECIDED."""
