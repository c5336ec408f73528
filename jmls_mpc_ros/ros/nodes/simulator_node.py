"""The simulated vehicle, in real time or in lockstep with the other nodes."""

import time

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String
from std_srvs.srv import Trigger

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.command import Phase
from jmls_mpc_ros.errors import ScenarioError
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.process import EXIT_FAILED
from jmls_mpc_ros.ros.launch.graph import FINISHED, PROGRESS
from jmls_mpc_ros.ros.nodes.base_node import SUBSCRIBE, ScenarioNode, Spin
from jmls_mpc_ros.ros.nodes.messages import to_time
from jmls_mpc_ros.ros.nodes.order_outlet import OrderOutlet
from jmls_mpc_ros.simulation.judge import Judge
from jmls_mpc_ros.simulation.orders import Orders
from jmls_mpc_ros.simulation.world import World

_SETTLE = 0.5  # s from seeing the other nodes to starting: they must have seen each other too
_REPEAT = 0.5  # s that a lockstep measurement waits for its answer before it is sent again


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
        self._sent_at = self._shown_at = 0.0
        self._judge, self._phase = Judge(self.scenario), Phase.FLYING.value

        self._publish_measurement = self.vector_publisher(
            topics.MEASUREMENT, system.measurement_names
        )
        self._publish_state = self.vector_publisher(topics.TRUE_STATE, system.state_names)
        self._publish_mode = self.vector_publisher(topics.TRUE_MODE, system.mode_names)
        self._orders = Orders(self.scenario)
        self._outlet = OrderOutlet(
            self,
            clouds=self._world.scanner is not None,
            velocities=bool(self.scenario.schedule.velocities),
        )
        self._clock_topic = self.create_publisher(Clock, "/clock", 10) if self.lockstep else None
        self.subscribe_vector(topics.CONTROL, system.input_names, self._on_control)
        self.create_subscription(String, topics.SWITCH_MODE, self._on_switch, 10)
        if self.scenario.spec.landing is not None:
            self._land = self.create_client(Trigger, topics.LAND)
        self._unmet = False  # DDS may take seconds longer to join two nodes than the rest
        self.create_subscription(
            DiagnosticArray, topics.CONTROLLER_STATUS, self._on_status, SUBSCRIBE
        )
        self._timer = self.wall_timer(0.05, self._wait)

    def silent_inputs(self) -> list[str]:
        return [topics.CONTROL] if self.is_silent(topics.CONTROL) else []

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
            if self.lockstep:
                self._timer = self.wall_timer(_REPEAT / 2, self._repeat)
            else:
                self._timer = self.create_timer(self.scenario.dt, self._catch_up)
            self._sample()

    @property
    def _stamp(self) -> int:
        return (self._start or 0) + self._world.steps * self._period

    def _on_control(self, stamp: int, command: Array) -> None:
        if self._start is None or self.exit_status is not None:
            return
        if not self.lockstep:
            self._world.command((stamp - self._start) * 1e-9, command)
        elif stamp == self._stamp:
            self._world.command(self._world.time, command)
            self._advance()

    def _on_status(self, message: DiagnosticArray) -> None:
        values = topics.status_values(message)
        self._phase = values.get("phase", self._phase)
        self._unmet = values.get("detail") == topics.NO_ESTIMATOR

    def _on_switch(self, message: String) -> None:
        try:
            self._world.mode = self.scenario.mode_index(message.data.strip())
        except ScenarioError as error:
            self.health.count(topics.SWITCH_MODE, "unusable", error.problem)

    def _catch_up(self) -> None:
        """The vehicle keeps to the wall clock, even when this process has been kept waiting."""
        while (
            self.exit_status is None
            and self._stamp + self._period <= self.now() + self._period // 20
        ):
            self._advance()

    def _repeat(self) -> None:
        if time.monotonic() - self._sent_at > _REPEAT:
            self._publish()

    def _advance(self) -> None:
        self._world.advance()
        self._sample()
        while self.lockstep and self._world.silent and self.exit_status is None:
            self._world.advance()  # no answer will come
            self._sample()

    def _sample(self) -> None:
        world, judge = self._world, self._judge
        judge.observe(world.time, world.state, self._phase)
        self._give_orders()
        if world.steps == self.scenario.steps or world.diverged or judge.at_rest:
            self.exit_status = 0 if judge.safe and not world.diverged else EXIT_FAILED
        self._measurement = world.measure()
        self._publish()
        if world.scanner is not None and (scan := world.scan()) is not None:
            self._outlet.cloud(self._stamp, scan, world.scanner.mount.frame)
        if self.exit_status is not None:
            print(self._verdict(), flush=True)
        elif self._show_progress and self._sent_at - self._shown_at > 0.1:
            self._shown_at = self._sent_at
            print(f"{PROGRESS} {world.time}", flush=True)

    def _give_orders(self) -> None:
        goal, path, velocity, landing = self._orders.due(self._world.time, self._world.state[:3])
        if landing:
            self._land.call_async(Trigger.Request())
        if path is not None:
            self._outlet.path(self._stamp, path)
        if goal is not None:
            self._outlet.goal(self._stamp, goal)
        if velocity is not None:
            self._outlet.velocity(self._stamp, velocity)

    def _publish(self) -> None:
        stamp, world, self._sent_at = self._stamp, self._world, time.monotonic()
        if self._clock_topic is not None:
            self._clock_topic.publish(Clock(clock=to_time(stamp)))
        if self.exit_status is None and not world.silent:
            self._publish_measurement(stamp, self._measurement)
        self._publish_state(stamp, world.state)
        self._publish_mode(stamp, np.eye(len(self.scenario.mode_names))[world.true_mode])

    def _verdict(self) -> str:
        judge, touchdown = self._judge, self._judge.touchdown
        outcome = "stayed inside" if judge.inside and not self._world.diverged else "LEFT"
        arrival = "" if touchdown is None else f"; touched down at {touchdown['speed']:.2f} m/s"
        if judge.crash:
            arrival += f"; CRASHED: it {judge.crash}"
        return (
            f"{FINISHED} at {self._world.time:g} s: {outcome} the safe set, "
            f"least margin {judge.least_margin:.3g}{arrival}"
        )
