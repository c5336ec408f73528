"""Measurements and commands in; an estimate out, with the measurement's stamp."""

from functools import partial
from typing import Any

from nav_msgs.msg import Odometry

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.tracker import Estimate
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.onboard.diagnostics import Diagnostics
from jmls_mpc_ros.onboard.estimator_task import EstimatorTask
from jmls_mpc_ros.onboard.odometry import follows_reset, world_frame_of
from jmls_mpc_ros.ros.nodes.base_node import ScenarioNode
from jmls_mpc_ros.ros.nodes.estimator_topics import EstimatorTopics
from jmls_mpc_ros.ros.nodes.odometry_reader import OdometryReader
from jmls_mpc_ros.ros.nodes.pairing import StampJoiner


class EstimatorNode(ScenarioNode):
    """Feeds an `EstimatorTask` from topics, in the order in which things happened."""

    wants_every_sample = True

    def __init__(self, **options: Any) -> None:
        super().__init__("estimator", **options)
        scenario, system = self.scenario, self.scenario.system
        self._task = EstimatorTask(scenario, self.timeout, self.faults)
        self._topics = EstimatorTopics(self)
        if scenario.spec.px4 is not None:  # the bridge tells where the ground is
            self.subscribe_vector(topics.GROUND, "z", self._on_ground)

        # Subscribed first, so that a command is handled before a measurement that came with it.
        self.subscribe_vector(
            topics.CONTROL, system.input_names, self._on_command, takes_empty=True
        )
        sources = {topics.MEASUREMENT: system.measurement_names}
        if scenario.spec.estimator.type == "oracle":
            sources[topics.TRUE_STATE] = system.state_names[: scenario.plant_size]
            sources[topics.TRUE_MODE] = system.mode_names
        self._sources = list(sources)
        self._joiner = StampJoiner(
            self._sources, self._update, lambda topic: self.faults.count(topic, "missing")
        )
        for topic, labels in sources.items():
            self.subscribe_vector(topic, labels, self._joiner.receiver(topic))
        self._on_measurement = self._joiner.receiver(topics.MEASUREMENT)
        self._hears_odometry = False
        self._odometry = OdometryReader(self)
        self.subscribe(Odometry, topics.ODOMETRY, self._on_odometry, follows_reset)
        self.on_time_reset()

    def on_time_reset(self) -> None:
        self._task.reset()
        self._joiner.clear()
        if topics.TRUE_MODE in self._sources:
            from jmls_mpc_ros.simulation.oracle import Oracle  # never loaded on a vehicle

            self._oracle = Oracle(self.scenario)
        self._command_stamp: int | None = None
        self._overtaker: tuple[int, list[Array]] | None = None

    def diagnostics(self) -> Diagnostics:
        silent = self.silent_among(*self._sources)
        if topics.MEASUREMENT in silent and self.scenario.vehicle.takes_odometry:
            silent[0] = "measurement or odometry"
        return self._task.diagnostics(silent)

    def _on_ground(self, _stamp: int, height: Array) -> None:
        self._task.filter.tracker.set_ground(height.item())

    def _on_command(self, stamp: int, command: Array) -> None:
        self._task.take_command(stamp, command)
        self._command_stamp = stamp
        if self._overtaker is not None:
            self._update(*self._overtaker)

    def _on_odometry(self, message: Odometry) -> None:
        try:
            if not self.scenario.vehicle.takes_odometry:
                raise InputError("only a multirotor scenario takes odometry")
            measurement, jumped = self._odometry.read(message)
        except InputError as error:
            self.faults.count(topics.ODOMETRY, "unusable", str(error))
            return
        self.world_frame = world_frame_of(message) or self.frame_id
        stamp = self.stamp_of(message)
        in_time = self.in_time(topics.ODOMETRY, stamp, stream=topics.MEASUREMENT)
        if jumped:  # only one message says so, and it holds for those that follow
            self._task.filter.tracker.expect_jump()
        if in_time:
            self._hears_odometry = True
            self._on_measurement(stamp, measurement)

    def _update(self, stamp: int, values: list[Array]) -> None:
        last = self._task.filter.last_stamp
        # In lockstep, a measurement can overtake the command that caused it. It waits, once.
        if self.lockstep and last not in (None, stamp, self._command_stamp) and not self._overtaker:
            self._overtaker = (stamp, values)
            return
        self._overtaker = None
        measurement, *truth = values
        vetted = self.lockstep or not self._hears_odometry
        correct = partial(self._correct, truth) if truth else None
        self._topics.publish(stamp, self._task.update(stamp, measurement, vetted, correct))
        if self._task.review_advice():
            self.publish_diagnostics()

    def _correct(self, truth: list[Array], time: float, estimate: Estimate) -> Estimate:
        state, mode = truth
        return self._oracle.correct(time, estimate, state, int(mode.argmax()))
