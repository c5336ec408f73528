"""A state and a belief in; a command and a status out, once per control period."""

from typing import Any

from diagnostic_msgs.msg import DiagnosticArray

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.onboard.controller_task import ControllerTask, StepReport, Timing
from jmls_mpc_ros.onboard.diagnostics import Diagnostics
from jmls_mpc_ros.onboard.step_schedule import FixedRate, OnEstimates
from jmls_mpc_ros.ros.nodes.base_node import ScenarioNode
from jmls_mpc_ros.ros.nodes.controller_topics import ControllerTopics, read_deadline
from jmls_mpc_ros.ros.nodes.pairing import StampJoiner

_PAIR = (topics.STATE_ESTIMATE, topics.MODE_BELIEF)


class ControllerNode(ScenarioNode):
    """Feeds a `ControllerTask` from topics, and steps it by a `StepSchedule` or in lockstep."""

    def __init__(self, **options: Any) -> None:
        super().__init__("controller", **options)
        scenario, system = self.scenario, self.scenario.system
        timing = Timing(self.now, self.timeout, read_deadline(self), self.lockstep)
        self._task = ControllerTask(scenario, timing, self.faults, self._flies_unasked)
        self._topics = ControllerTopics(self, self._task, self._answer_in_lockstep)
        if scenario.spec.controller.risk is not None:
            self.subscribe_vector(topics.STATE_VARIANCE, system.state_names, self._on_variance)
        if scenario.vehicle.reports_health:
            self.subscribe_vector(topics.ROTOR_HEALTH, system.input_names, self._on_rotor_health)
        if names := scenario.vehicle.calibration_names:
            self.subscribe_vector(topics.CALIBRATION, names, self._on_calibration)
        if scenario.vehicle.takes_odometry:
            self.subscribe_vector(topics.POSITION_ERROR, "xyz", self._on_position_error)
            self.subscribe(DiagnosticArray, topics.REFUSAL, self._on_refusal)
        if scenario.spec.px4 is not None:  # the bridge tells where the ground is
            self.subscribe_vector(topics.GROUND, "z", self._on_ground)
        self._joiner = StampJoiner(
            _PAIR, self._on_estimate, lambda topic: self.faults.count(topic, "missing")
        )
        for topic, labels in zip(_PAIR, (system.state_names, system.mode_names), strict=True):
            self.subscribe_vector(topic, labels, self._joiner.receiver(topic))
        self.on_time_reset()
        if not self.lockstep:
            self.create_timer(scenario.dt, self._on_tick)

    def on_time_reset(self) -> None:
        self._task.reset()
        self._joiner.clear()
        self._topics.commands.forget_path()
        period = self.scenario.dt
        self._schedule = OnEstimates(period, True) if self._task.guaranteed else FixedRate(period)
        self._unanswered: int | None = None  # in lockstep, the stamp of an estimate with no step

    def diagnostics(self) -> Diagnostics:
        return self._task.diagnostics(self.silent_among(*_PAIR))

    def _has_publisher(self, topic: str) -> bool:
        return bool(self.count_publishers(self.resolve_topic_name(topic)))

    def _flies_unasked(self) -> bool:
        """A simulator flies its scenario, and the PX4 bridge lets nothing through on the ground."""
        peers = (topics.TRUE_STATE, topics.APPLIED_CONTROL)
        return self.lockstep or any(map(self._has_publisher, peers))

    def _on_variance(self, _stamp: int, variance: Array) -> None:
        self._task.take_variance(variance)

    def _on_rotor_health(self, _stamp: int, health: Array) -> None:
        self._task.rotor_health = health

    def _on_calibration(self, _stamp: int, calibration: Array) -> None:
        self._task.calibration = calibration

    def _on_position_error(self, _stamp: int, deviations: Array) -> None:
        self._task.engine.allow_for(deviations)

    def _on_ground(self, _stamp: int, height: Array) -> None:
        self._task.engine.set_ground(height.item())

    def _on_refusal(self, message: DiagnosticArray) -> None:
        reason = topics.status_values(message).get("refusal", "")
        self._task.take_refusal(self.stamp_of(message), reason)
        if self.lockstep:
            self._publish(self._task.answer_refusal(self._topics.publish_control))

    def _on_estimate(self, stamp: int, values: list[Array]) -> None:
        state, belief = values
        last_sent = self._task.last_sent
        if belief.min() < 0 or not belief.any():
            self.faults.count(topics.MODE_BELIEF, "not probabilities")
        elif not self.lockstep:
            now = self.now()
            self._task.take_estimate(stamp, state, belief)
            if self._schedule.on_estimate(stamp, now):
                self._step()
        elif last_sent is not None and last_sent[0] == stamp:  # our answer was lost
            self._topics.publish_control(*last_sent)
            self._publish(self._last_report)
        else:
            self._task.take_estimate(stamp, state, belief)
            is_repeat, self._unanswered = stamp == self._unanswered, stamp
            self._answer_in_lockstep(waits_for_wanted=not is_repeat)

    def _answer_in_lockstep(self, waits_for_wanted: bool = True) -> None:
        """Step once all that belongs to the unanswered estimate has come."""
        stamp, task = self._unanswered, self._task
        beside = (topics.ROTOR_HEALTH, topics.CALIBRATION, topics.STATE_VARIANCE)
        if stamp is None or not self.has_heard(stamp, *beside):
            return
        if not (waits_for_wanted and task.guaranteed and task.wanted.is_behind(stamp)):
            self._unanswered = None
            self._step()

    def _on_tick(self) -> None:
        now = self.now()  # first, as it may start the node again
        if not self._schedule.on_tick(now):
            return
        if self._task.estimate is None and not self._has_publisher(topics.MODE_BELIEF):
            self._publish(self._task.report_waiting(topics.NO_ESTIMATOR))
        else:
            self._step()

    def _step(self) -> None:
        self._topics.commands.try_again()
        skipped = self._schedule.take_skipped_periods()
        self._publish(self._task.step(self._topics.publish_control, skipped))
        self._task.look_ahead()

    def _publish(self, report: StepReport) -> None:
        self._last_report = report
        self._topics.publish_report(report)
