"""A first pass over a ULog: its rotors, and when it flew."""

from collections.abc import Callable, Iterator

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.tools.replay import unlocated
from jmls_mpc_ros.tools.replay.airborne import find_airborne
from jmls_mpc_ros.tools.replay.flight import motor_map_of
from jmls_mpc_ros.tools.replay.handled_loss import find_handled_loss
from jmls_mpc_ros.tools.replay.identification.healthy_flight import HealthyFlight, healthy_flight
from jmls_mpc_ros.tools.replay.response import IDLE_LIFT, response_of
from jmls_mpc_ros.tools.replay.suitability import check_layout, doubt_of_scenario
from jmls_mpc_ros.tools.replay.suspicions import find_suspicions
from jmls_mpc_ros.tools.replay.track import Observed, track_of
from jmls_mpc_ros.tools.replay.ulog.motors import MotorLog
from jmls_mpc_ros.tools.replay.ulog.reader import Ulog
from jmls_mpc_ros.tools.replay.ulog.rotors import FEWEST_ROTORS, Rotors, has_geometry, rotors_of
from jmls_mpc_ros.tools.replay.ulog.samples import LAND, UlogSample, first_stamp, ulog_samples

PERIOD = 0.02  # s, at which PX4 logs the body rates

_IDLE = 0.04  # mean command of the motors, at which nothing flies


class Survey:
    """The rotors are the `given` scenario's, or else the log's own. Raises InputError."""

    def __init__(self, log: Ulog, given: Scenario | None) -> None:
        self.log, self.period = log, given.dt if given else PERIOD
        self.rotors: Rotors | None = None
        self._lifts: Callable[[Array], Array]  # from PX4's commands
        if log.has(LAND) and all(landed for (landed,) in log.rows(LAND, ["landed"])):
            raise self.refusal("has no time in the air: PX4 calls it landed throughout")
        if given is None:
            if not has_geometry(log):
                MotorLog(log, FEWEST_ROTORS)  # if none ever ran, a scenario would not help
            self.rotors = rotors = rotors_of(log)
            count, self._arms = len(rotors.positions), rotors.positions[:, :2] / rotors.arm
            self._lifts = lambda commands: commands[:count] * rotors.strengths
        else:
            motor_map, response = motor_map_of(given), response_of(given)
            assert response is not None  # it has motors
            check_layout(log, motor_map, response.arms, given.name)
            count, self._arms = int(motor_map.slots.max()) + 1, response.arms
            self._lifts = lambda commands: motor_map.thrusts(commands) * response.lift
        self.motors = MotorLog(log, count)

        samples = ulog_samples(log, self.motors, self.period)
        track = track_of(map(self._observed, samples), len(self._arms), first_stamp(log))
        idle = IDLE_LIFT if given else _IDLE * count
        self.airborne = airborne = find_airborne(track, self._arms, idle)
        if not airborne.spans:
            rest = airborne.describe_rest() or "it has no usable sample"
            doubt = doubt_of_scenario(track, airborne, given.name) if given else ""
            raise self.refusal(f"has no time in the air: {rest}{doubt}")
        self.located = unlocated.is_located(airborne)
        if airborne.unlocated:
            log.contents.warn(unlocated.warning_of(airborne, self.located))
        self.handled_loss = find_handled_loss(
            track, airborne, self._arms, map(self._observed, self.in_flight())
        )
        self.suspicions = find_suspicions(track, airborne, self._arms, self.handled_loss)

    def healthy(self) -> HealthyFlight:
        times = [each.since for each in self.suspicions if each.since is not None]
        times += [self.handled_loss.time] if self.handled_loss else []
        samples = map(self._observed, self.in_flight())
        return healthy_flight(samples, self.airborne.origin, self._arms, min(times, default=None))

    def in_flight(self) -> Iterator[UlogSample]:
        for sample in ulog_samples(self.log, self.motors, self.period):
            if self.airborne.covers(sample.stamp) and (sample.located or not self.located):
                yield sample

    def refusal(self, problem: str) -> InputError:
        return InputError(f"{self.log.path} {problem}", *self.log.contents.told())

    def _observed(self, sample: UlogSample) -> Observed:
        lifts = self._lifts(sample.commands)
        return Observed(sample.stamp, sample.measurement, lifts, sample.landed, sample.located)
