"""Measurements and commands in; an estimate out, with the measurement's stamp."""

from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from nav_msgs.msg import Odometry

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core import compiled
from jmls_mpc_ros.core.detection import DetectionLog
from jmls_mpc_ros.core.imm import describe_filter
from jmls_mpc_ros.core.tracker import Advice, Estimate, advice_text
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.onboard.estimator import StampedEstimator
from jmls_mpc_ros.onboard.odometry import follows_reset, world_frame_of
from jmls_mpc_ros.onboard.px4.settings import STALL_ALLOWANCE
from jmls_mpc_ros.ros.nodes.base_node import ScenarioNode
from jmls_mpc_ros.ros.nodes.messages import diagnostic_message
from jmls_mpc_ros.ros.nodes.odometry_reader import OdometryReader
from jmls_mpc_ros.ros.nodes.pairing import StampJoiner
from jmls_mpc_ros.ros.nodes.transforms import broadcaster
from jmls_mpc_ros.ros.nodes.wiring import Wiring

_GAP_PERIODS = 2.5
_ADVICE_PERIOD = 0.5  # s


class EstimatorNode(ScenarioNode):
    wants_every_sample = True

    def __init__(self, wiring: Wiring | None = None, **options: Any) -> None:
        super().__init__("estimator", wiring, **options)
        scenario, system = self.scenario, self.scenario.system
        # PX4's motors keep their last command through a stall.
        lasts = self.timeout + STALL_ALLOWANCE * (scenario.motor_map is not None)
        self._estimator = StampedEstimator(scenario, command_timeout=lasts)
        self.announce(f"the filter is {describe_filter()}", compiled.CORE is not None)
        self._publish_state = self.vector_publisher(topics.STATE_ESTIMATE, system.state_names)
        self._publish_variance = self.vector_publisher(topics.STATE_VARIANCE, system.state_names)
        self._publish_belief = self.vector_publisher(topics.MODE_BELIEF, system.mode_names)
        if scenario.vehicle.reports_health:
            self._publish_health = self.vector_publisher(topics.ROTOR_HEALTH, system.input_names)
        self._publish_input = self.vector_publisher(topics.ESTIMATOR_INPUT, system.input_names)
        if scenario.vehicle.takes_odometry:
            self._publish_refusal = self.outlet(DiagnosticArray, topics.REFUSAL, self._refusal)
        if scenario.spec.px4 is not None:  # the bridge tells where the ground is
            self.subscribe_vector(topics.GROUND, "z", self._on_ground)

        # Subscribed first, so that a command is handled before a measurement that came with it.
        self.subscribe_vector(
            topics.CONTROL,
            system.input_names,
            self._on_command,
            on_empty=self._estimator.forget_commands,
        )
        sources = {topics.MEASUREMENT: system.measurement_names}
        if scenario.spec.estimator.type == "oracle":
            sources[topics.TRUE_STATE] = system.state_names[: scenario.plant_size]
            sources[topics.TRUE_MODE] = system.mode_names
        self._sources = list(sources)
        self._joiner = StampJoiner(
            self._sources, self._update, lambda topic: self.health.count(topic, "missing")
        )
        for topic, labels in sources.items():
            self.subscribe_vector(topic, labels, self._joiner.receiver(topic))
        self._on_measurement = self._joiner.receiver(topics.MEASUREMENT)
        self._hears_odometry = False
        self._odometry = OdometryReader(self)
        self.inlet(Odometry, topics.ODOMETRY, self._on_odometry, self._on_motion, follows_reset)
        own = f"{self.get_namespace()}/estimate".lstrip("/")
        child = self.text("tf_frame", own, "The estimate's name in TF. Empty: not published")
        self._broadcast = broadcaster(self, child) if scenario.vehicle.takes_odometry else None
        self.on_time_reset()

    def on_time_reset(self) -> None:
        self._estimator.reset()
        self._joiner.clear()
        if topics.TRUE_MODE in self._sources:
            from jmls_mpc_ros.simulation.oracle import Oracle  # never loaded on a vehicle

            self._oracle = Oracle(self.scenario)
        self._detections = DetectionLog(self.scenario.mode_names, self.scenario.initial_belief)
        self._advice: list[Advice] = []
        self._advised: set[str] = set()
        self._advised_at = 0.0
        self._first_stamp: int | None = None
        self._command_stamp: int | None = None
        self._overtaker: tuple[int, list[Array]] | None = None
        self._latest: tuple[Estimate, Array | None] | None = None

    def silent_inputs(self) -> list[str]:
        either = (
            {topics.MEASUREMENT: "measurement or odometry"}
            if self.scenario.vehicle.takes_odometry
            else {}
        )
        silent = [either.get(topic, topic) for topic in self._sources if self.is_silent(topic)]
        return silent or (["sound odometry"] if self._estimator.tracker.refusal else [])

    def diagnostic_values(self) -> dict[str, object]:
        if self._latest is None:
            return {}
        estimate, applied = self._latest
        return {
            "mode": estimate.mode,
            "belief": f"{estimate.belief.max():.4f}",
            "input_known": applied is not None,
            **topics.advice_values(self._advice),
        }

    def standing_warnings(self) -> list[str]:
        # Advice that was learnt from contradictory odometry would blame the wrong thing.
        return [] if self._estimator.tracker.refusal else list(map(advice_text, self._advice))

    def _refusal(self, stamp: int, reason: str) -> DiagnosticArray:
        name, level = self.get_fully_qualified_name(), DiagnosticStatus.ERROR
        return diagnostic_message(stamp, name, level, reason, {"refusal": reason})

    def _on_ground(self, _stamp: int, height: Array) -> None:
        self._estimator.tracker.set_ground(height.item())

    def _on_command(self, stamp: int, command: Array) -> None:
        self._estimator.add_command(stamp, command)
        self._command_stamp = stamp
        if self._overtaker is not None:
            self._update(*self._overtaker)

    def _on_odometry(self, message: Odometry) -> None:
        try:
            if not self.scenario.vehicle.takes_odometry:
                raise InputError("only a multirotor scenario takes odometry")
            measurement, jumped = self._odometry.read(message)
        except InputError as error:
            self.health.count(topics.ODOMETRY, "unusable", str(error))
            return
        self.world_frame = world_frame_of(message) or self.frame_id
        self._on_motion(self.stamp_of(message), measurement, jumped)

    def _on_motion(self, stamp: int, measurement: Array, jumped: bool, _: object = None) -> None:
        in_time = self.in_time(topics.ODOMETRY, stamp, stream=topics.MEASUREMENT)
        if jumped:  # only one message says so, and it holds for those that follow
            self._estimator.tracker.expect_jump()
        if in_time:
            self._hears_odometry = True
            self._on_measurement(stamp, measurement)

    def _update(self, stamp: int, values: list[Array]) -> None:
        last = self._estimator.last_stamp
        # In lockstep, a measurement can overtake the command that caused it. It waits, once.
        if self.lockstep and last not in (None, stamp, self._command_stamp) and not self._overtaker:
            self._overtaker = (stamp, values)
            return
        self._overtaker = None
        if self._latest is None or stamp != last:
            self._latest = self._estimate(stamp, *values)
        (estimate, applied), tracker = self._latest, self._estimator.tracker
        if tracker.refusal:
            self.health.count(topics.ODOMETRY, "refused", tracker.refusal)
            self._publish_refusal(stamp, tracker.refusal)
        if tracker.refusal or (tracker.is_undecided and self._hears_odometry and not self.lockstep):
            self._publish_input(stamp, np.zeros(0) if applied is None else applied)
            return
        # First, so that the controller has them when the pair arrives.
        if estimate.health is not None:
            self._publish_health(stamp, estimate.health)
        self._publish_variance(stamp, estimate.covariance.diagonal())
        self._publish_state(stamp, estimate.state)
        self._publish_belief(stamp, estimate.belief)
        self._publish_input(stamp, np.zeros(0) if applied is None else applied)
        if self._broadcast is not None:
            shift = self.stamp_shift
            self.when_idle(self._broadcast, stamp + shift, self.world_frame, estimate.state)
        self.when_idle(self._advise, (stamp - (self._first_stamp or 0)) * 1e-9)

    def _advise(self, elapsed: float) -> None:
        if elapsed >= self._advised_at + _ADVICE_PERIOD:
            self._advised_at, self._advice = elapsed, self._estimator.tracker.advice()
            for news in [each for each in self._advice if each["key"] not in self._advised]:
                self._advised.add(news["key"])
                self.get_logger().warning(advice_text(news))
                self.publish_diagnostics()

    def _estimate(
        self, stamp: int, measurement: Array, *truth: Array
    ) -> tuple[Estimate, Array | None]:
        estimator, last = self._estimator, self._estimator.last_stamp
        if last is not None and (stamp - last) * 1e-9 > _GAP_PERIODS * self.scenario.dt:
            self.health.count(topics.MEASUREMENT, "gap", f"{(stamp - last) * 1e-9:.3f} s")
        if self._first_stamp is None:
            self._first_stamp = stamp
        elapsed = (stamp - self._first_stamp) * 1e-9

        applied, outliers = estimator.applied_input(stamp), estimator.tracker.outliers
        estimate = estimator.update(stamp, measurement, applied)
        if estimator.tracker.outliers > outliers:
            self.health.count(topics.MEASUREMENT, "outlier", "far from every mode's prediction")
        if estimator.tracker.frozen:
            self.health.count(topics.MEASUREMENT, "frozen", "it repeats the last, or a part does")
        if truth:
            estimate = self._oracle.correct(elapsed, estimate, truth[0], int(truth[1].argmax()))
        if detection := self._detections.observe(elapsed, estimate.mode):
            self.announce(f"detected {detection['mode']} at {elapsed:.2f} s", fine=False)
        return estimate, applied
