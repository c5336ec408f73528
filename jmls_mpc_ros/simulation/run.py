"""The record of one run, from which summaries and reports are made."""

from dataclasses import dataclass, field

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.tracker import Advice, Estimate


@dataclass
class Step:
    """One control step. Times are in seconds from the first measurement."""

    time: float
    input: Array | None  # None when the controller sent nothing
    status: str
    consensus_horizon: int
    solve_time: float
    deadline_misses: int = 0  # its own, and the periods skipped before it
    phase: str = "flying"
    hindrance: str = ""  # why it is blocked or has stopped
    guaranteed: bool = False
    detail: str = ""


@dataclass
class Run:
    """A run's true states, estimates and control steps, each with its own times."""

    reference: Array  # the last one that was asked for
    tracked_reference: Array  # the same, after the governor
    truth_times: list[float] = field(default_factory=list)
    true_states: list[Array] = field(default_factory=list)
    true_modes: list[int] = field(default_factory=list)
    estimate_times: list[float] = field(default_factory=list)
    states: list[Array] = field(default_factory=list)
    beliefs: list[Array] = field(default_factory=list)
    modes: list[str] = field(default_factory=list)  # the confirmed ones
    healths: list[Array | None] = field(default_factory=list)
    true_healths: list[Array | None] = field(default_factory=list)  # known in process only
    advice: list[Advice] = field(default_factory=list)  # the estimator's, at the end
    backstop_calls: int = 0  # solves that were left to Clarabel; known in process only
    steps: list[Step] = field(default_factory=list)
    # About ten a second: the time, and each planned mode's positions along the horizon.
    plans: list[tuple[float, dict[int, Array]]] = field(default_factory=list)
    obstacles: Array | None = None  # the true ones, N x 3
    path: Array | None = None  # the last that was asked for, N x 3
    path_time: float = 0.0  # when that was

    def add_estimate(self, time: float, estimate: Estimate) -> None:
        self.estimate_times.append(time)
        self.states.append(estimate.state)
        self.beliefs.append(estimate.belief)
        self.modes.append(estimate.mode)
        self.healths.append(estimate.health)
