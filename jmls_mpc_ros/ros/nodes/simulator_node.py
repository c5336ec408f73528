"""The simulated vehicle, in real time or in lockstep with the other nodes."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String
from std_srvs.srv import Trigger

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.command import Phase
from jmls_mpc_ros.errors import JmlsError, ScenarioError
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.onboard.diagnostics import Diagnostics
from jmls_mpc_ros.process import EXIT_FAILED
from jmls_mpc_ros.ros.launch.graph import FINISHED, PROGRESS
from jmls_mpc_ros.ros.nodes.base_node import SUBSCRIBE, ScenarioNode, Spin
from jmls_mpc_ros.ros.nodes.lockstep import REPEAT, Handshake, stamp_in
from jmls_mpc_ros.ros.nodes.messages import to_time
from jmls_mpc_ros.ros.nodes.order_publisher import OrderPublisher
from jmls_mpc_ros.simulation.evaluator import RunEvaluator
from jmls_mpc_ros.simulation.orders import Orders
from jmls_mpc_ros.simulation.world import World

_SETTLE = 0.5  # s from seeing the other nodes to starting: they must have seen each other too


class SimulatorNode(ScenarioNode):
    """Stands still until an estimator and a controller are there, so start-up order is free."""

    def __init__(self) -> None:
        super().__init__("simulator")
        system = self.scenario.system
        self._show_progress = self.flag(
            "progress", False, "Print the simulated time on standard output"
        )
        self._world = World(self.scenario)
        self._period = round(self.scenario.dt * 1e9)
        self._start: int | None = None
        self._complete_since: float | None = None
        self._shown_at = 0.0
        self._is_over = False
        self._commanded = self._reported = 0  # in lockstep, the last command's and status's stamps
        self._handshake = Handshake(self, self._after_exchanges) if self.lockstep else None
        self._evaluator = RunEvaluator(self.scenario)
        self._phase = Phase.FLYING.value

        self._publish_measurement = self.vector_publisher(
            topics.MEASUREMENT, system.measurement_names
        )
        self._publish_state = self.vector_publisher(topics.TRUE_STATE, system.state_names)
        self._publish_mode = self.vector_publisher(topics.TRUE_MODE, system.mode_names)
        self._orders = Orders(self.scenario)
        self._publisher = OrderPublisher(
            self,
            clouds=self._world.scanner is not None,
            velocities=bool(self.scenario.schedule.velocities),
        )
        self._clock_topic = self.create_publisher(Clock, "/clock", 10) if self.lockstep else None
        self.subscribe_vector(topics.CONTROL, system.input_names, self._on_control)
        self.create_subscription(String, topics.SWITCH_MODE, self._on_switch, 10)
        if self.scenario.spec.landing is not None:
            self._land = self.create_client(Trigger, topics.LAND)
        self._land_calls: list[Any] = []
        self._unmet = False  # DDS may take seconds longer to join two nodes than the rest
        self.create_subscription(
            DiagnosticArray, topics.CONTROLLER_STATUS, self._on_status, SUBSCRIBE
        )
        if self.lockstep:
            self.create_subscription(DiagnosticArray, topics.REFUSAL, self._on_refusal, SUBSCRIBE)
        self._timer = self.wall_timer(0.05, self._wait)

    def diagnostics(self) -> Diagnostics:
        if self._handshake is not None and self._start is not None:
            return Diagnostics(self.faults, self._handshake.overdue())
        return Diagnostics(self.faults, self.silent_among(topics.CONTROL))

    def close(self, spin: Spin) -> None:
        time.sleep(0.1)  # reliable delivery of the last messages needs their publisher alive

    def _others_are_there(self) -> bool:
        def listeners(topic: str) -> set[str]:
            found = self.get_subscriptions_info_by_topic(self.resolve_topic_name(topic))
            return {endpoint.node_name for endpoint in found}

        def speakers(topic: str) -> set[str]:
            found = self.get_publishers_info_by_topic(self.resolve_topic_name(topic))
            return {endpoint.node_name for endpoint in found}

        # Ours listen only once the recorder hears them.
        controllers = speakers(topics.CONTROL)
        return bool(
            listeners(topics.MEASUREMENT) - {"recorder"}
            and speakers(topics.MODE_BELIEF)
            and controllers
            and controllers & {"controller"} <= listeners(topics.MODE_BELIEF)
        )

    def _wait(self) -> None:
        if self._unmet or not self._others_are_there():
            self._complete_since = None
        elif self._complete_since is None:
            self._complete_since = time.monotonic()
        elif time.monotonic() - self._complete_since >= _SETTLE:
            self.destroy_timer(self._timer)
            duration = self.scenario.steps * self.scenario.dt
            self.announce(f"flying {self.scenario.name} for {duration:g} s", fine=True)
            # Time zero means "no clock yet" to ROS, so lockstep starts one period after it.
            self._start = self._period if self.lockstep else self.now()
            self._sample()
            if self._handshake is None:
                self._timer = self.create_timer(self.scenario.dt, self._catch_up)
            else:
                self._timer = self.wall_timer(REPEAT, self._handshake.repeat_if_overdue)
                self._handshake.proceed()

    @property
    def _stamp(self) -> int:
        return (self._start or 0) + self._world.steps * self._period

    def _on_control(self, stamp: int, command: Array) -> None:
        if self._start is None or self._is_over:
            return
        if self._handshake is None:
            self._world.command((stamp - self._start) * 1e-9, command)
        elif self._commanded < stamp == self._stamp:
            self._commanded = stamp
            self._world.command(self._world.time, command)
            self._handshake.proceed()

    def _on_status(self, message: DiagnosticArray) -> None:
        values = topics.status_values(message)
        self._phase = values.get("phase", self._phase)
        self._unmet = values.get("detail") == topics.NO_ESTIMATOR
        if self._handshake is not None:
            self._reported = stamp_in(message)
            self._handshake.proceed()

    def _on_refusal(self, message: DiagnosticArray) -> None:
        """No command will answer this step, so a lockstep run would wait for ever."""
        reason = topics.status_values(message)["refusal"]
        raise JmlsError(f"the estimator refuses the measurements, so the run ends: {reason}")

    def _on_switch(self, message: String) -> None:
        try:
            self._world.mode = self.scenario.mode_index(message.data.strip())
        except ScenarioError as error:
            self.faults.count(topics.SWITCH_MODE, "unusable", error.problem)

    def _catch_up(self) -> None:
        """The vehicle keeps to the wall clock, even when this process has been kept waiting."""
        while (
            self.exit_status is None
            and self._stamp + self._period <= self.now() + self._period // 20
        ):
            self._advance()

    def _advance(self) -> None:
        self._world.advance()
        self._sample()

    def _sample(self) -> None:
        """Judge the present state, and send the orders and the measurement of this step."""
        world, evaluator = self._world, self._evaluator
        evaluator.observe(world.time, world.state, self._phase)
        self._is_over = world.steps == self.scenario.steps or world.diverged or evaluator.at_rest
        self._measurement = world.measure()
        orders = {} if self._is_over else self._due_orders()
        if self._handshake is not None:
            self._queue_exchanges(self._handshake, orders)
            return
        for send in (self._publish, *orders.values()):
            send()
        self._show_state()

    def _due_orders(self) -> dict[str, Callable[[], None]]:
        """What sends each, by its topic."""
        world, publisher, stamp = self._world, self._publisher, self._stamp
        goal, path, velocity, landing = self._orders.due(world.time, world.state[:3])
        orders: dict[str, Callable[[], None]] = {}
        if path is not None:
            orders[topics.PATH] = partial(publisher.path, stamp, path)
        if goal is not None:
            orders[topics.GOAL] = partial(publisher.goal, stamp, goal)
        if velocity is not None:
            orders[topics.CMD_VEL] = partial(publisher.velocity, stamp, velocity)
        if landing:
            orders[topics.LAND] = self._ask_to_land
        if world.scanner is not None and (scan := world.scan()) is not None:
            orders[topics.OBSTACLES] = partial(
                publisher.cloud, stamp, scan, world.scanner.mount.frame
            )
        return orders

    def _ask_to_land(self) -> None:
        self._land_calls.append(self._land.call_async(Trigger.Request()))
        if (handshake := self._handshake) is not None:
            self._land_calls[-1].add_done_callback(lambda _: handshake.proceed())

    def _queue_exchanges(self, handshake: Handshake, orders: dict[str, Callable[[], None]]) -> None:
        """The controller has every order of a step before the measurement that starts the step."""
        stamp = self._stamp

        def is_landing() -> bool:
            answered = any(call.done() for call in self._land_calls)
            return answered or not handshake.takes_part("controller")

        def is_commanded() -> bool:
            reported = self._reported == stamp or not handshake.takes_part("controller")
            taken = handshake.is_received(topics.CONTROL, stamp)
            return self._commanded == stamp and reported and taken

        def is_complete() -> bool:
            unmeasured = self._is_over or self._world.silent
            return (unmeasured or is_commanded()) and handshake.is_received(topics.TRUE_MODE, stamp)

        if orders or self._is_over or self._world.steps == 0:
            handshake.tick(stamp, last=self._is_over)
        for topic, send in orders.items():
            if topic == topics.LAND:
                self._land_calls.clear()
                handshake.add(topic, send, is_landing)
            else:
                handshake.deliver(topic, stamp, send)
        handshake.add(topics.CONTROL, self._publish, is_complete)

    def _after_exchanges(self) -> None:
        self._show_state()
        if not self._is_over:
            self._advance()

    def _show_state(self) -> None:
        if self._is_over:
            safe = self._evaluator.safe and not self._world.diverged
            self.exit_status = 0 if safe else EXIT_FAILED
            print(self._verdict(), flush=True)
        elif self._show_progress and time.monotonic() - self._shown_at > 0.1:
            self._shown_at = time.monotonic()
            print(f"{PROGRESS} {self._world.time}", flush=True)

    def _publish(self) -> None:
        stamp, world = self._stamp, self._world
        if self._clock_topic is not None:
            self._clock_topic.publish(Clock(clock=to_time(stamp)))
        if not (self._is_over or world.silent):
            self._publish_measurement(stamp, self._measurement)
        self._publish_state(stamp, world.state)
        self._publish_mode(stamp, np.eye(len(self.scenario.mode_names))[world.true_mode])

    def _verdict(self) -> str:
        evaluator, touchdown = self._evaluator, self._evaluator.touchdown
        outcome = "stayed inside" if evaluator.inside and not self._world.diverged else "LEFT"
        arrival = "" if touchdown is None else f"; touched down at {touchdown['speed']:.2f} m/s"
        if evaluator.crash:
            arrival += f"; CRASHED: it {evaluator.crash}"
        return (
            f"{FINISHED} at {self._world.time:g} s: {outcome} the safe set, "
            f"least margin {evaluator.least_margin:.3g}{arrival}"
        )
