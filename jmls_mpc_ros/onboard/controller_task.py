"""The controller in flight: when to plan, hold or fall silent, and what to report of a step."""

import math
import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.command import Command, Status, joined_notes
from jmls_mpc_ros.core.tracker import with_health
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.geometry.route import Route
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.onboard.diagnostics import Diagnostics, FaultCounter, Level
from jmls_mpc_ros.onboard.engine import ControlEngine
from jmls_mpc_ros.onboard.rehearsal import check_pace
from jmls_mpc_ros.onboard.wanted_input import WantedInput
from jmls_mpc_ros.scenario.scenario import Scenario

_LATE = (Status.DEADLINE, Status.FALLBACK, Status.HELD)

Send = Callable[[int, Array], None]  # takes a command's stamp and its input to the vehicle


class Timing(NamedTuple):
    """The time that the controller keeps, and its limits."""

    now: Callable[[], int]  # ns, on the clock of the stamps
    timeout: float  # s; the age at which an estimate is stale
    deadline: float  # s that a step may take
    lockstep: bool = False  # each step is at its estimate's stamp, however long it takes


class StepReport(NamedTuple):
    """What `controller_status` says of one step."""

    stamp: int
    level: Level
    values: dict[str, Any]


class _Estimate(NamedTuple):
    """A state and a belief from one measurement."""

    stamp: int
    state: Array
    belief: Array


class ControllerTask:
    """Runs the engine on stamped estimates, for the controller's node and PX4's flight loop.

    It plans from the newest estimate while that is fresh. Then it sends the rest of the last plan,
    then trim once, and then nothing, so that a failsafe downstream can act.

    A vehicle on the ground takes off once it is sent somewhere, or if `flies_unasked` says so.
    """

    def __init__(
        self,
        scenario: Scenario,
        timing: Timing,
        faults: FaultCounter,
        flies_unasked: Callable[[], bool],
    ) -> None:
        if scenario.dt < timing.deadline < math.inf:
            raise InputError(
                f"the deadline of {timing.deadline:g} s is over the period of {scenario.dt:g} s"
            )
        self._scenario = scenario
        self._timing = timing
        self._faults = faults
        self._flies_unasked = flies_unasked
        self.engine = ControlEngine(scenario)
        self.engine.latency.prepare()
        if not timing.lockstep:
            check_pace(self.engine.formulation, scenario.dt, timing.deadline)
        self.guaranteed = scenario.guarantee is not None
        self._goal: Array | None = scenario.reference  # None along a path or a velocity
        self._asked_to_fly = False  # a goal, a path or an upward velocity has come
        self.wanted = WantedInput(timing.timeout, faults)
        self._covariance: Array | None = None
        self._counts: Counter[str] = Counter()
        self.reset()

    def reset(self) -> None:
        """Start again, as when time turns back."""
        self.engine.reset()
        self.wanted.clear()
        self.rotor_health: Array | None = None
        self.calibration: Array | None = None
        self.estimate: _Estimate | None = None
        self.last_sent: tuple[int, Array] | None = None  # None once it has fallen silent
        self._used: int | None = None  # the stamp of the last step's estimate
        self._refusal = (-1, "")  # the estimator's last: its stamp and reason
        self._late_by = 0.0  # s by which the last command missed the guarantee's latency
        self._origin: int | None = None

    @property
    def reference(self) -> Array:
        """Where the newest goal, path or velocity ends."""
        known = (self._goal, self.engine.navigator.destination, self._scenario.reference)
        return next(each for each in known if each is not None)

    def seconds(self, stamp: int) -> float:
        """The engine's time. A float of epoch seconds would lose the nanoseconds."""
        if self._origin is None:
            self._origin = self._timing.now()
        return (stamp - self._origin) * 1e-9

    def take_goal(self, position: Array, heading: float | None) -> None:
        self._goal = self._scenario.reference_at(position, heading)
        self.engine.navigator.take_goals()
        self._asked_to_fly = True

    def take_route(self, route: Route | None) -> None:
        """With none, stop."""
        self.engine.navigator.follow(route)
        self._goal = None
        self._asked_to_fly |= route is not None

    def take_velocity(self, stamp: int, velocity: Array, aboard: bool) -> None:
        self.engine.navigator.drive(self.seconds(stamp), velocity, aboard)
        self._goal = None
        self._asked_to_fly |= bool(velocity[2] > 0)  # a stick at rest sends zeros

    def take_estimate(self, stamp: int, state: Array, belief: Array) -> None:
        self.estimate = _Estimate(stamp, state, belief)

    def take_variance(self, variance: Array) -> None:
        if self._scenario.spec.controller.risk is not None:
            self._covariance = np.diag(np.abs(variance))

    def take_refusal(self, stamp: int, reason: str) -> None:
        """The estimator has refused the odometry with this stamp."""
        self._refusal = (stamp, reason)

    def answer_refusal(self, send: Send) -> StepReport:
        """In lockstep, where the simulator waits for a command with the refusal's stamp."""
        stamp, reason = self._refusal
        command = self.engine.hold(self.seconds(stamp), reason)
        send(stamp, command.input)
        return self._report(stamp, command, misses=1)

    def report_waiting(self, detail: str = "no estimate yet") -> StepReport:
        """In place of a step, before the first estimate."""
        held = Command(np.zeros(0), 0, Status.HELD, self._refused or detail)
        return self._report(self._timing.now(), held)

    def step(self, send: Send, skipped_periods: int = 0) -> StepReport:
        """Decide on a command, `send` it at once, and only then report on it."""
        if (estimate := self.estimate) is None:
            return self.report_waiting()
        started = time.perf_counter()
        repeated = self.guaranteed and estimate.stamp == self._used
        self._used = estimate.stamp
        now = self._issue_time(estimate.stamp, repeated)
        age = max(now - estimate.stamp, 0) * 1e-9
        if self._timing.lockstep:
            self.engine.navigator.catch_up()

        usable = age <= self._timing.timeout and not self._refused
        plans = usable and not repeated
        command = self._plan(estimate, now, age, started) if plans else self._hold(now, age)
        elapsed = time.perf_counter() - started

        if plans or self.last_sent is not None:
            planned_at, now = now, self._issue_time(estimate.stamp, repeated)
            send(now, command.input)
            self.engine.commands.add(self.seconds(now), command.input)
            self._late_by = 0.0 if repeated else (now - estimate.stamp) * 1e-9
            holds_blind = command.status is Status.HELD and not usable
            is_trim = holds_blind and not self.engine.has_plan(self.seconds(planned_at))
            self.last_sent = None if is_trim else (now, command.input)

        misses = skipped_periods + (elapsed > self._timing.deadline or command.status in _LATE)
        self._counts.update({command.status.value: 1, "deadline_misses": misses})
        return self._report(now, command, elapsed, age, misses)

    def look_ahead(self) -> None:
        """Between steps: start to grow the next region, on another thread."""
        self.engine.navigator.look_ahead(here=False)

    def diagnostics(self, silent: Sequence[str]) -> Diagnostics:
        engine = self.engine
        values = {"solver": engine.solver_choice.name, "phase": engine.phase.value, **self._counts}
        return Diagnostics(self._faults, silent, [*filter(None, [engine.navigator.note])], values)

    @property
    def _refused(self) -> str:
        """Why the estimator refuses the odometry, unless it has sent an estimate since."""
        stamp, reason = self._refusal
        return reason if self.estimate is None or stamp > self.estimate.stamp else ""

    def _issue_time(self, measured: int, repeated: bool) -> int:
        """Under a guarantee the latency counts from the measurement, and so has no jitter."""
        if self._timing.lockstep:
            return measured
        now = self._timing.now()
        if repeated or not self.guaranteed:
            return now
        return max(min(measured, now), now - round(self._scenario.spec.model.latency * 1e9))

    def _plan(self, estimate: _Estimate, now: int, age: float, started: float) -> Command:
        engine = self.engine
        if self.last_sent is None or engine.standing_by:
            engine.set_commanded(self._asked_to_fly or self._flies_unasked())
        command = engine.step(
            self.seconds(now),
            with_health(estimate.state, self.rotor_health, self.calibration),
            estimate.belief,
            self._goal,
            self._timing.deadline - (time.perf_counter() - started),
            self._covariance,
            age,
            self.wanted.at(now),
        )
        if engine.alarm:
            self._faults.count("flight", "in danger", engine.alarm)
        return self._with_causes(command) if self.guaranteed else command

    def _with_causes(self, command: Command) -> Command:
        """Adds what only this class knows of why a guarantee lapsed, or the wanted input did."""
        late = ""
        if self._late_by > 0 and not command.guaranteed:
            late = f"the last command left {1e3 * self._late_by:.1f} ms after model.latency"
        return replace(command, detail=joined_notes(command.detail, self.wanted.trouble, late))

    def _hold(self, now: int, age: float) -> Command:
        why = self._refused or f"the last pair is {age:.3f} s old"
        self._faults.count(topics.STATE_ESTIMATE, "stale", why)
        return self.engine.hold(self.seconds(now), self._refused or "the estimate is stale")

    def _report(
        self,
        stamp: int,
        command: Command,
        elapsed: float = 0.0,
        age: float = math.nan,
        misses: int = 0,
    ) -> StepReport:
        engine, estimate = self.engine, self.estimate
        values = {
            "status": command.status.value,
            "consensus_horizon": command.consensus_horizon,
            "solve_time": elapsed,
            "barrier_margin": math.nan if estimate is None else engine.walls.margin(estimate.state),
            "estimate_age": age,
            "deadline_misses": misses,
            "reference": self.reference,
            "tracked_reference": engine.reference,
            "detail": command.detail,
            "hindrance": self._refused or engine.navigator.note,
            "refusal": self._refused,
            "phase": engine.phase.value,
            "damaged": engine.damaged,
            "cramped": engine.cramped,
            "has_goal": self._goal is not None,
            "guaranteed": command.guaranteed,
        }
        return StepReport(stamp, self._level_of(command), values)

    def _level_of(self, command: Command) -> Level:
        if command.status in (Status.HELD, Status.RECOVERY):
            return Level.ERROR
        troubled = (
            command.status in _LATE
            or self.engine.alarm
            or self.engine.navigator.note
            or command.guaranteed != self.guaranteed
        )
        return Level.WARN if troubled else Level.OK
