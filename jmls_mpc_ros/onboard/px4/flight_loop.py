"""PX4's reports in; motor commands, the heartbeat and requests for modes out."""

from collections import deque
from typing import Any, NamedTuple

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import ScenarioError
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.onboard.controller_task import ControllerTask, StepReport, Timing
from jmls_mpc_ros.onboard.diagnostics import Diagnostics, FaultCounter
from jmls_mpc_ros.onboard.estimator_task import EstimatorOutput, EstimatorTask
from jmls_mpc_ros.onboard.freshness import Freshness
from jmls_mpc_ros.onboard.px4 import notices
from jmls_mpc_ros.onboard.px4.bridge import Bridge, Ports
from jmls_mpc_ros.onboard.px4.odometry import Converted
from jmls_mpc_ros.onboard.px4.parameters import PX4
from jmls_mpc_ros.onboard.px4.settings import BridgeSettings
from jmls_mpc_ros.onboard.step_schedule import OnEstimates
from jmls_mpc_ros.scenario.scenario import Scenario

_LEAST_ADVANCE = 1000  # ns between two readings of the time, so that no two commands share a stamp


class Control(NamedTuple):
    """The controller's command, whether or not it went to the motors."""

    thrusts: Array


Record = Converted | EstimatorOutput | Control | StepReport | notices.Notice


class FlightLoop:
    """The bridge, the estimator and the controller, calling each other on one thread.

    Its owner waits for PX4's messages for up to `time_to_wait`, gives the odometry to `on_odometry`
    and the rest to `bridge.reports`, and then calls `do_chores`. Nothing slow stands between the
    odometry and the motors: chores come just after a step, when the next is furthest, and what
    others may want to hear waits in `outbox`, with its stamp.

    The estimator and the controller keep PX4's time, in ns, so a simulator may run at any speed.
    `timeout` is the age at which a message is stale, and `deadline` what a step may take, in s.
    """

    def __init__(
        self,
        scenario: Scenario,
        settings: BridgeSettings,
        timeout: float,
        deadline: float,
        ports: Ports,
    ) -> None:
        if scenario.spec.estimator.type == "oracle":
            problem = "is oracle, which needs a simulator's truth; remove it"
            raise ScenarioError(problem, "estimator.type", scenario.source)
        self._clock = ports.clock
        self.outbox: deque[tuple[int, Record]] = deque()
        self.lag = 0  # ns by which PX4's time was behind `ports.clock`, at the last sample
        self._last_now = 0

        estimator_faults = FaultCounter()
        self.controller_faults = FaultCounter()
        self.bridge = Bridge(scenario, settings, timeout, ports, self.on_notice, FaultCounter())
        self._freshness = Freshness(timeout, estimator_faults)
        self.estimator = EstimatorTask(scenario, timeout, estimator_faults)
        # The bridge lets nothing through on the ground, so the controller need not wait for a goal.
        timing = Timing(self.now, timeout, deadline)
        self.controller = ControllerTask(scenario, timing, self.controller_faults, lambda: True)
        self._schedule = OnEstimates(scenario.dt)

        self._chores = [*self.bridge.chores, (scenario.dt, self._step_if_silent)]
        self._chores_done = self._clock() * 1e-9
        self._chores_due = [self._chores_done + period for period, _ in self._chores]
        self._has_sampled = False  # since the chores were last done

    def now(self) -> int:
        """PX4's time, with none of its jumps. It always rises."""
        px4_time = self.bridge.converter.clock.vehicle_time(self._clock())
        self._last_now = max(px4_time, self._last_now + _LEAST_ADVANCE)
        return self._last_now

    def on_odometry(self, odometry: Any) -> None:
        """One control cycle, if one is due. `odometry` has the fields of a VehicleOdometry."""
        if (sample := self.bridge.convert(odometry, self._clock())) is None:
            return
        self.lag = sample.stamp - sample.vehicle_stamp
        self.outbox.append((sample.vehicle_stamp, sample))
        if self._estimate(sample):
            self._step()
        self.bridge.observe(sample)
        self._has_sampled = True

    def on_notice(self, notice: notices.Notice) -> None:
        now, engine = self.now(), self.controller.engine
        match notice:
            case notices.Applied(thrusts):
                self.estimator.take_command(now, thrusts)
            case notices.Goal(position, heading):
                self.controller.take_goal(position, heading)
            case notices.PositionError(deviations):
                engine.allow_for(deviations)
            case notices.Ground(height):
                self.estimator.filter.tracker.set_ground(height)
                engine.set_ground(height)
            case notices.Land():
                engine.land()
        self.outbox.append((now, notice))

    def time_to_wait(self) -> float:
        """In s, until the chores can wait no longer."""
        return max(self._chores_done + PX4.longest_quiet - self._clock() * 1e-9, 0.0)

    def do_chores(self) -> bool:
        """Only if this is a quiet moment. If so it says True, and the owner may do its own."""
        if not self._has_sampled and self.time_to_wait() > 0:
            return False
        self._has_sampled = False
        self._chores_done = now = self._clock() * 1e-9
        for index, (period, chore) in enumerate(self._chores):
            if now > self._chores_due[index] - PX4.chore_lead * period:
                self._chores_due[index] = now + period
                chore()
        self.estimator.review_advice()
        self.controller.look_ahead()
        return True

    def diagnostics(self) -> dict[str, Diagnostics]:
        """Of the estimator and the controller. The bridge gives its own."""
        is_silent = self._freshness.is_silent(topics.ODOMETRY, self.now())
        silent = [topics.ODOMETRY] if is_silent else []
        return {
            "estimator": self.estimator.diagnostics(silent),
            "controller": self.controller.diagnostics(silent),
        }

    def _estimate(self, sample: Converted) -> bool:
        """Whether the controller has a new estimate to step on."""
        stamp, now = sample.vehicle_stamp, self.now()
        if sample.jumped:
            self.estimator.filter.tracker.expect_jump()
        if not self._freshness.accepts(topics.ODOMETRY, stamp, now):
            return False
        output = self.estimator.update(stamp, sample.measurement, vetted=False)
        self.outbox.append((stamp, output))
        if output.refusal:
            self.controller.take_refusal(stamp, output.refusal)
        if (estimate := output.estimate) is None:
            return False
        self.controller.rotor_health = estimate.health
        self.controller.calibration = estimate.calibration
        self.controller.take_variance(estimate.covariance.diagonal())
        self.controller.take_estimate(stamp, estimate.state, estimate.belief)
        return self._schedule.on_estimate(stamp, now)

    def _step(self) -> None:
        report = self.controller.step(self._send, self._schedule.take_skipped_periods())
        self.bridge.on_controller_status(report.values)
        self.outbox.append((report.stamp, report))

    def _send(self, stamp: int, thrusts: Array) -> None:
        self.bridge.on_command(thrusts)
        self.outbox.append((stamp, Control(thrusts)))

    def _step_if_silent(self) -> None:
        if self._schedule.on_tick(self.now()):
            self._step()
