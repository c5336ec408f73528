"""A state and a belief in; a command and a status out, once per control period."""

import math
import time
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from std_srvs.srv import Trigger

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.command import Command, Status, joined_notes
from jmls_mpc_ros.core.tracker import with_health
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.onboard.engine import ControlEngine
from jmls_mpc_ros.ros.nodes.base_node import ScenarioNode
from jmls_mpc_ros.ros.nodes.cloud_inlet import CloudInlet
from jmls_mpc_ros.ros.nodes.commands import Commands
from jmls_mpc_ros.ros.nodes.drawings import Drawings
from jmls_mpc_ros.ros.nodes.frames import Frames
from jmls_mpc_ros.ros.nodes.messages import diagnostic_message
from jmls_mpc_ros.ros.nodes.pairing import StampJoiner
from jmls_mpc_ros.ros.nodes.wanted_inlet import WantedInlet
from jmls_mpc_ros.ros.nodes.wiring import Wiring

_SILENCE, _GUARANTEED_SILENCE = 2.5, 1.5  # periods
_REFERENCES = ("reference", "tracked_reference")
_PAIR = (topics.STATE_ESTIMATE, topics.MODE_BELIEF)
_LATE = (Status.DEADLINE, Status.FALLBACK, Status.HELD)


class ControllerNode(ScenarioNode):
    """Each tick of a fixed-rate timer makes one step.

    A tick that has no new estimate waits for the next, for at most a period. So when estimates
    come at the control rate, each is used as it arrives, whatever the timer's phase. Wired
    to an estimator, it steps on each estimate, and on a tick only when those have stopped. So it
    does under a guarantee, which needs its states a period apart.
    """

    def __init__(self, wiring: Wiring | None = None, **options: Any) -> None:
        super().__init__("controller", wiring, **options)
        scenario, system = self.scenario, self.scenario.system
        default = math.inf if self.lockstep else scenario.dt / 2
        self._deadline = self.number("deadline", default, "Time allowed for a step, s")
        if scenario.dt < self._deadline < math.inf:
            raise InputError(
                f"the deadline of {self._deadline:g} s is over the period of {scenario.dt:g} s"
            )
        self._engine = ControlEngine(scenario)
        self._engine.latency.prepare()
        solver = self._engine.solver_choice
        self.announce(f"the solver is {solver.text}", solver.as_asked)
        frames, navigator = Frames(self), self._engine.navigator
        self._commands = Commands(self, frames, navigator, self._seconds)
        self._clouds = None
        if navigator.navigates:
            self._clouds = CloudInlet(self, frames, self._engine, self._seconds)
        self._wanted = WantedInlet(self, self._on_wanted)
        self._guarded = scenario.guarantee is not None
        self._drawings = Drawings(self, self._engine)
        self._last_status: tuple[Any, ...] = ()
        self._counts: Counter[str] = Counter()

        self._publish_control = self.vector_publisher(topics.CONTROL, system.input_names)
        self._status = self.outlet(DiagnosticArray, topics.CONTROLLER_STATUS, self._status_message)
        self.create_service(Trigger, topics.LAND, self._on_land)
        self._covariance: Array | None = None
        if scenario.spec.controller.risk is not None:
            self.subscribe_vector(topics.STATE_VARIANCE, system.state_names, self._on_variance)
        if scenario.vehicle.reports_health:
            self.subscribe_vector(topics.ROTOR_HEALTH, system.input_names, self._on_rotor_health)
        if scenario.vehicle.takes_odometry:
            self.subscribe_vector(topics.POSITION_ERROR, "xyz", self._on_position_error)
            self.inlet(DiagnosticArray, topics.REFUSAL, self._on_refusal_message, self._on_refusal)
        if scenario.spec.px4 is not None:  # the bridge tells where the ground is
            self.subscribe_vector(topics.GROUND, "z", self._on_ground)
        self._joiner = StampJoiner(
            _PAIR, self._on_estimate, lambda topic: self.health.count(topic, "missing")
        )
        for topic, labels in zip(_PAIR, (system.state_names, system.mode_names), strict=True):
            self.subscribe_vector(topic, labels, self._joiner.receiver(topic))
        self.on_time_reset()
        if wiring is not None:
            self.wall_timer(scenario.dt, self._step_if_silent)
        elif not self.lockstep:
            self.create_timer(scenario.dt, self._step_if_silent if self._guarded else self._on_tick)
        self.wall_timer(0.1, self._do_chores)

    def on_time_reset(self) -> None:
        self._engine.reset()
        self._joiner.clear()
        self._wanted.clear()
        self._commands.forget_path()
        self._late_by = 0.0
        self._used: int | None = None  # the stamp of the last step's estimate
        self._estimate: tuple[int, Array, Array] | None = None
        self._refusal = (-1, "")  # the estimator's last: its stamp and reason
        self._unused_since: int | None = None  # when an estimate that is not yet used arrived
        self._rotor_health: Array | None = None
        self._origin: int | None = None
        self._last_tick: int | None = None
        self._last_sent: tuple[int, Array] | None = None
        self._step_due, self._skipped_periods = True, 0

    def silent_inputs(self) -> list[str]:
        return [topic for topic in _PAIR if self.is_silent(topic)]

    def standing_warnings(self) -> list[str]:
        return [*filter(None, [self._engine.navigator.note])]

    def diagnostic_values(self) -> dict[str, object]:
        engine = self._engine
        return {"solver": engine.solver_choice.name, "phase": engine.phase.value, **self._counts}

    def _on_land(self, _request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        try:
            self._engine.land()
            response.success, response.message = True, self._engine.phase.value
        except InputError as error:
            response.success, response.message = False, str(error)
        return response

    def _on_variance(self, _stamp: int, variance: Array) -> None:
        self._covariance = np.diag(np.abs(variance))

    def _on_position_error(self, _stamp: int, deviations: Array) -> None:
        self.when_idle(self._engine.allow_for, deviations)

    def _on_ground(self, _stamp: int, height: Array) -> None:
        self.when_idle(self._engine.set_ground, height.item())

    def _on_refusal_message(self, message: DiagnosticArray) -> None:
        self._on_refusal(self.stamp_of(message), topics.status_values(message).get("refusal", ""))

    def _on_refusal(self, stamp: int, reason: str) -> None:
        self._refusal = (stamp, reason)
        if self.lockstep:  # the simulator waits for a command with this stamp
            command = self._engine.hold(self._seconds(stamp), reason)
            self._publish_control(stamp, command.input)
            self._publish_status(stamp, command, 0.0, math.nan, 1)

    @property
    def _refused(self) -> str:
        """Why the estimator refuses the odometry, unless it has sent an estimate since."""
        stamp, reason = self._refusal
        return reason if self._estimate is None or stamp > self._estimate[0] else ""

    def _is_commanded(self) -> bool:
        """Whether a vehicle on the ground may take off.

        A simulator flies its scenario, and the PX4 bridge lets nothing through on the ground.
        """
        peers = map(self.resolve_topic_name, (topics.TRUE_STATE, topics.APPLIED_CONTROL))
        return self._commands.asks_to_fly or self.lockstep or any(map(self.count_publishers, peers))

    def _on_rotor_health(self, _stamp: int, health: Array) -> None:
        self._rotor_health = health

    def _on_estimate(self, stamp: int, values: list[Array]) -> None:
        state, belief = values
        if belief.min() < 0 or not belief.any():
            self.health.count(topics.MODE_BELIEF, "not probabilities")
        elif self.lockstep and self._last_sent is not None and self._last_sent[0] == stamp:
            self._publish_control(*self._last_sent)
            self._status(*self._last_status)
        else:
            last, self._estimate = self._estimate, (stamp, state, belief)
            self._unused_since = self.now()
            if self._is_due(stamp, None if last is None else last[0]):
                self._step()

    def _is_due(self, stamp: int, last: int | None) -> bool:
        if self.lockstep:  # it waits for the wanted input until the estimate is sent again
            if not self.has_heard(stamp, topics.ROTOR_HEALTH, topics.STATE_VARIANCE):
                return False
            return stamp == last or not (self._guarded and self._wanted.is_behind(stamp))
        if self.wiring is None and not self._guarded:
            return self._step_due
        if self._guarded and self._used is not None and last is not None:
            ahead = self._used + self.scenario.dt * 1e9 - stamp
            if ahead > (stamp - last) / 2:  # the next one will be nearer to a period on
                return False
        self._count_skipped_periods(stamp)
        return True

    def _on_wanted(self) -> None:
        waiting = self.lockstep and self._unused_since is not None
        if waiting and self._estimate is not None and self._is_due(self._estimate[0], None):
            self._step()

    def _count_skipped_periods(self, now: int) -> None:
        if self._last_tick is not None and self._estimate is not None:
            periods = (now - self._last_tick) * 1e-9 / self.scenario.dt
            self._skipped_periods += max(0, round(periods) - 1)
        self._last_tick = now

    def _step_if_silent(self) -> None:
        now, periods = self.now(), _GUARANTEED_SILENCE if self._guarded else _SILENCE
        if self._last_tick is None or (now - self._last_tick) * 1e-9 > periods * self.scenario.dt:
            self._step()

    def _on_tick(self) -> None:
        now, period = self.now(), self.scenario.dt * 1e9
        self._count_skipped_periods(now)
        overdue, self._step_due = self._step_due, True
        if self._unused_since is not None and (overdue or now - self._unused_since < period / 2):
            self._step()
        elif overdue:
            self._step()
            self._step_due = True

    def _step(self) -> None:
        started, now = time.perf_counter(), self.now()
        self._step_due, self._unused_since = False, None
        if self._estimate is None:
            self._step_due = True
            found = self.count_publishers(self.resolve_topic_name(topics.MODE_BELIEF))
            detail = "no estimate yet" if found or self.wiring else topics.NO_ESTIMATOR
            held = Command(np.zeros(0), 0, Status.HELD, self._refused or detail)
            self._publish_status(now, held, 0.0, math.nan, 0)
            return
        stamp, state, belief = self._estimate
        repeated, self._used = self._guarded and stamp == self._used, stamp
        now = stamp if self.lockstep else self._as_issued(now, stamp, repeated)
        seconds, age, navigator = (
            self._seconds(now),
            max(now - stamp, 0) * 1e-9,
            self._engine.navigator,
        )
        self._commands.try_again()
        if self.lockstep:
            navigator.catch_up()

        usable = age <= self.timeout and not self._refused
        if usable and not repeated:
            if self._last_sent is None or self._engine.standing_by:
                self._engine.set_commanded(self._is_commanded())
            budget = self._deadline - (time.perf_counter() - started)
            state = with_health(state, self._rotor_health)
            goal, wanted = self._commands.goal, self._wanted.at(now)
            command = self._engine.step(
                seconds, state, belief, goal, budget, self._covariance, age, wanted
            )
            if self._engine.alarm:
                self.health.count("flight", "in danger", self._engine.alarm)
            if self._guarded:
                command = self._with_causes(command)
            send = True
        else:
            why = self._refused or f"the last pair is {age:.3f} s old"
            self.health.count(topics.STATE_ESTIMATE, "stale", why)
            command = self._engine.hold(seconds, self._refused or "the estimate is stale")
            # After the plan, trim goes out once. Then silence lets a failsafe downstream act.
            send = self._last_sent is not None
        elapsed = time.perf_counter() - started

        if send:
            now = now if self.lockstep else self._as_issued(self.now(), stamp, repeated)
            self._late_by = (now - stamp) * 1e-9 * (not repeated)
            self._publish_control(now, command.input)
            issued = seconds + (0.0 if self.lockstep else elapsed)
            self._engine.commands.add(
                self._seconds(now) if self._guarded else issued, command.input
            )
            planless = command.status is Status.HELD and not self._engine.has_plan(seconds)
            expired = planless and not usable
            self._last_sent = None if expired else (now, command.input)
        misses = self._skipped_periods + (elapsed > self._deadline or command.status in _LATE)
        self._skipped_periods = 0
        self._counts.update({command.status.value: 1, "deadline_misses": misses})
        self._publish_status(now, command, elapsed, age, misses)
        self.when_idle(self._after_step, now)

    def _as_issued(self, now: int, measured: int, repeated: bool) -> int:
        """Under a guarantee the latency counts from the measurement, and so has no jitter."""
        if repeated or not self._guarded:
            return now
        return max(min(measured, now), now - round(self.scenario.spec.model.latency * 1e9))

    def _with_causes(self, command: Command) -> Command:
        late = f"the last command left {1e3 * self._late_by:.1f} ms after model.latency"
        timing = late * (self._late_by > 0 and not command.guaranteed)
        return replace(command, detail=joined_notes(command.detail, self._wanted.trouble, timing))

    def _after_step(self, stamp: int) -> None:
        self._drawings.draw(stamp)
        self._engine.navigator.look_ahead(here=False)

    def _seconds(self, stamp: int) -> float:
        if self._origin is None:
            self._origin = self.now()
        return (stamp - self._origin) * 1e-9

    def _publish_status(
        self, stamp: int, command: Command, elapsed: float, age: float, misses: int
    ) -> None:
        margin = (
            math.nan if self._estimate is None else self._engine.walls.margin(self._estimate[1])
        )
        values = {
            "status": command.status.value,
            "consensus_horizon": command.consensus_horizon,
            "solve_time": elapsed,
            "barrier_margin": margin,
            "estimate_age": age,
            "deadline_misses": misses,
            "reference": self._commands.reference,
            "tracked_reference": self._engine.reference,
            "detail": command.detail,
            "hindrance": self._refused or self._engine.navigator.note,
            "refusal": self._refused,
            "phase": self._engine.phase.value,
            "damaged": self._engine.damaged,
            "cramped": self._engine.cramped,
            "has_goal": self._commands.goal is not None,
            "guaranteed": command.guaranteed,
        }
        fine = command.status in (Status.OPTIMAL, Status.GROUNDED)
        fine = fine and not (self._engine.alarm or self._engine.navigator.note)
        fine = fine and command.guaranteed == self._guarded
        level = DiagnosticStatus.OK if fine else DiagnosticStatus.WARN
        if command.status in (Status.HELD, Status.RECOVERY):
            level = DiagnosticStatus.ERROR
        self._last_status = (stamp, values, level)
        self._status(*self._last_status)

    def _status_message(self, stamp: int, values: dict[str, Any], level: bytes) -> DiagnosticArray:
        texts = {key: " ".join(map(str, values[key].tolist())) for key in _REFERENCES}
        name = self.get_fully_qualified_name()
        return diagnostic_message(stamp, name, level, values["status"], values | texts)

    def _do_chores(self) -> None:
        self._commands.try_again()
        if self._clouds is not None:
            self._clouds.do_chores()
