"""The estimator and controller, run beside a recorded flight that they cannot change."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.command import Command
from jmls_mpc_ros.core.tracker import Advice, Estimate
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.onboard.clouds import sensed_cloud
from jmls_mpc_ros.onboard.engine import ControlEngine
from jmls_mpc_ros.onboard.estimator import StampedEstimator
from jmls_mpc_ros.simulation.oracle import Oracle
from jmls_mpc_ros.tools.replay.flight import Flight
from jmls_mpc_ros.tools.replay.timeline import (
    CMD_VEL_ABOARD,
    JUMP,
    OBSTACLES_ABOARD,
    UNPLACED,
    Instant,
)

_SHORTEST_TIMEOUT = 0.1  # s for which a command counts as acting, as in the nodes


class Sample(NamedTuple):
    """One measurement's outcome."""

    time: float  # s
    estimate: Estimate
    margin: float  # to the walls that hold now
    input_known: bool
    command: Command | None  # None between control steps
    recorded_belief: Array | None


class RecordedCommand(NamedTuple):
    """What the vehicle was sent in the flight."""

    time: float  # s
    input: Array


def shadow(
    flight: Flight, advise: Callable[[list[Advice]], None] | None = None
) -> Iterator[Sample | RecordedCommand]:
    """In the order of time. There is no deadline, so the result is the same on every run.

    `advise` is given the estimator's advice at the end.
    """
    replayer = _Replayer(flight)
    for instant in flight.instants():
        yield from replayer.take(instant)
    if advise:
        advise([each for each in replayer.advice() if each["key"] not in flight.unadvised])
    if replayer.refused:
        # A moment of it, as after a crash, leaves the rest of the flight's diagnosis standing.
        mostly = replayer.refused > replayer.samples / 2
        (flight.contents.doubt if mostly else flight.contents.warn)(
            f"the nodes would refuse {replayer.refused} of {replayer.samples} measurements, "
            f"from {replayer.first_refusal}"
        )
    if replayer.unanswered:
        flight.contents.warn(
            f"skipped {replayer.unanswered} measurements for which the flight's estimator "
            "recorded no result"
        )
    if replayer.unrecorded:
        flight.contents.warn(
            f"the flight's estimator used {replayer.unrecorded} measurements that the log lacks"
        )
    if replayer.restarts:
        flight.contents.warn(f"time turned back {replayer.restarts} times; each is a fresh start")


class _Replayer:
    """Gives each instant to the estimator and controller, as the nodes would."""

    def __init__(self, flight: Flight) -> None:
        self._scenario = scenario = flight.scenario
        self._timeout = max(3 * scenario.dt, _SHORTEST_TIMEOUT)
        self._estimator = StampedEstimator(scenario, self._timeout)
        self._forget_an_unstated_ground()
        self._engine = ControlEngine(scenario)
        self._oracle = Oracle(scenario)
        self._has_inputs = topics.ESTIMATOR_INPUT in flight.sources
        self._needed = {topics.ESTIMATOR_INPUT, topics.TRUE_STATE, topics.TRUE_MODE}
        self._needed &= flight.sources.keys()
        self._goal: Array | None = scenario.reference  # while that is the newest command
        self._path: Array | None = None  # likewise
        self._wanted = np.zeros(0)
        self._wanted_until = -math.inf
        self._origin = flight.origin
        self._lap_start = self._time = 0.0
        self._next_step = -math.inf
        self.unanswered = self.unrecorded = self.restarts = 0
        self.samples = self.refused = 0
        self.first_refusal = ""

    def take(self, instant: Instant) -> Iterator[Sample | RecordedCommand]:
        stamp, values, lap = instant
        if lap != self.restarts:
            self._restart(lap)
        self._take_orders(stamp, values)
        if topics.MEASUREMENT not in values:
            self.unrecorded += topics.ESTIMATOR_INPUT in values
        elif self._needed <= values.keys():
            yield self._sample(stamp, values)
        else:
            self.unanswered += 1
        if values.get(topics.CONTROLLER_STATUS, [False])[0]:
            self._engine.land()  # a request is not in the log, but its effect is
        command = values.get(topics.CONTROL)
        if command is not None and not len(command):
            self._estimator.forget_commands()
        elif command is not None:
            self._estimator.add_command(stamp, command)
            if self._origin is not None:
                # The vehicle flew these, and not the controller's own.
                self._engine.commands.add(self._seconds(stamp), command)
                yield RecordedCommand(self._seconds(stamp), command)

    def advice(self) -> list[Advice]:
        return self._estimator.tracker.advice()

    def _take_orders(self, stamp: int, values: dict[str, Array]) -> None:
        engine = self._engine
        navigator = self._engine.navigator
        time = self._lap_start if self._origin is None else self._seconds(stamp)
        if (path := values.get(topics.PATH)) is not None:
            if self._path is None or not np.array_equal(path, self._path):
                navigator.follow(navigator.route(path, None))
            self._goal, self._path = None, path
        if topics.GOAL in values:
            self._goal, self._path = values[topics.GOAL], None
            navigator.take_goals()
        for topic in values.keys() & {topics.CMD_VEL, CMD_VEL_ABOARD}:
            navigator.drive(time, values[topic], topic == CMD_VEL_ABOARD)
            self._goal = self._path = None
        for topic in values.keys() & {topics.OBSTACLES, OBSTACLES_ABOARD}:
            points = values[topic]
            aboard = topic == OBSTACLES_ABOARD
            frame = self._scenario.sensor if aboard else None
            engine.take_cloud(sensed_cloud(points.view, time, frame, aboard, len(points)))
        if (wanted := values.get(topics.WANTED_CONTROL)) is not None:
            self._wanted = wanted
            self._wanted_until = time + self._timeout + 1e-9 if len(wanted) else -math.inf
        if UNPLACED in values:
            engine.lose_cloud("see the warnings")

    def _forget_an_unstated_ground(self) -> None:
        """The default of z = 0 may be in mid-air here, and near a ground the filter holds back.

        It needs none, as the time on the ground is left out of such a flight.
        """
        landing = self._scenario.spec.landing
        if landing is not None and not landing.ground_is_stated:
            self._estimator.tracker.set_ground(-math.inf)

    def _restart(self, lap: int) -> None:
        self._estimator.reset()
        self._forget_an_unstated_ground()
        self._engine.reset()
        self._oracle = Oracle(self._scenario)
        self._origin = None
        self._lap_start = self._time + self._scenario.dt
        self._next_step = -math.inf
        self.restarts = lap

    def _seconds(self, stamp: int) -> float:
        if self._origin is None:
            self._origin = stamp
        return self._lap_start + (stamp - self._origin) * 1e-9

    def _sample(self, stamp: int, values: dict[str, Array]) -> Sample:
        time = self._time = self._seconds(stamp)
        if self._has_inputs:
            recorded = values[topics.ESTIMATOR_INPUT]
            applied = recorded if len(recorded) else None
        else:
            applied = self._estimator.applied_input(stamp)
        if JUMP in values:
            self._estimator.tracker.expect_jump()
        estimate = self._estimator.update(stamp, values[topics.MEASUREMENT], applied)
        self.samples += 1
        if refusal := self._estimator.tracker.refusal:
            self.refused += 1
            self.first_refusal = self.first_refusal or f"{time:.2f} s, as {refusal}"
        if topics.TRUE_MODE in self._needed:
            true_mode = int(values[topics.TRUE_MODE].argmax())
            estimate = self._oracle.correct(time, estimate, values[topics.TRUE_STATE], true_mode)

        command = None
        period = self._scenario.dt
        if time > self._next_step - period / 4:
            self._next_step = time + period
            given = (estimate.state, estimate.belief, self._goal, None, estimate.covariance)
            wanted = self._wanted if time <= self._wanted_until else None
            command = self._engine.step(time, *given, wanted=wanted)
            self._engine.navigator.look_ahead(here=True)
        margin = self._engine.walls.margin(estimate.state)
        recorded_belief = values.get(topics.MODE_BELIEF)
        return Sample(time, estimate, margin, applied is not None, command, recorded_belief)
