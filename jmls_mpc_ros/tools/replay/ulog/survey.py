"""A first pass over a ULog: its rotors, its samples, and their survey."""

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.tools.replay.flight import motor_map_of
from jmls_mpc_ros.tools.replay.parameters import AIRBORNE
from jmls_mpc_ros.tools.replay.response import IDLE_LIFT, response_of
from jmls_mpc_ros.tools.replay.suitability import doubt_of_scenario
from jmls_mpc_ros.tools.replay.survey import Survey
from jmls_mpc_ros.tools.replay.ulog.motors import MotorLog
from jmls_mpc_ros.tools.replay.ulog.reader import LAND, Ulog
from jmls_mpc_ros.tools.replay.ulog.rotors import (
    FEWEST_ROTORS,
    Rotors,
    check_layout,
    has_geometry,
    rotors_of,
)
from jmls_mpc_ros.tools.replay.ulog.samples import ulog_samples

PERIOD = 0.02  # s, at which PX4 logs the body rates


class UlogSurvey(Survey):
    """The rotors are the `given` scenario's, or else the log's own. Raises InputError."""

    def __init__(self, log: Ulog, given: Scenario | None) -> None:
        self.log = log
        self.period = given.dt if given else PERIOD
        self.rotors: Rotors | None = None
        if log.has(LAND) and log.values(LAND, ["landed"]).all():  # so its rotors do not matter
            raise self.refusal("has no time in the air: PX4 calls it landed throughout")
        if given is None:
            if not has_geometry(log):
                MotorLog(log, FEWEST_ROTORS)  # if none ever ran, a scenario would not help
            self.rotors = rotors = rotors_of(log)
            arms = rotors.positions[:, :2] / rotors.arm
            lifts = self._read_commands(len(arms))[:, : len(arms)] * rotors.strengths
            idle = AIRBORNE.idle_command * len(arms)
        else:
            motor_map, response = motor_map_of(given), response_of(given)
            assert response is not None  # it has motors
            arms = response.arms
            check_layout(log, motor_map, arms, given.name)
            commands = self._read_commands(int(motor_map.slots.max()) + 1)
            lifts = np.reshape([*map(motor_map.thrusts, commands)], (-1, len(arms))) * response.lift
            idle = IDLE_LIFT
        super().__init__(self.samples.track._replace(lifts=lifts), arms, idle)
        if not self.airborne.spans:
            rest = self.airborne.describe_rest() or "it has no usable sample"
            doubt = doubt_of_scenario(self, given.name) if given else ""
            raise self.refusal(f"has no time in the air: {rest}{doubt}")
        log.contents.warn(self.position_warning())

    def refusal(self, problem: str) -> InputError:
        return InputError(f"{self.log.path} {problem}", *self.log.contents.told())

    def _read_commands(self, count: int) -> Array:
        self.motors = MotorLog(self.log, count)
        self.samples = ulog_samples(self.log, self.motors.series(), self.period)
        return self.samples.track.lifts
