"""A recorded flight, ready to replay."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from jmls_mpc_ros.errors import ScenarioError
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.tools.replay.contents import Contents
from jmls_mpc_ros.tools.replay.survey import Survey
from jmls_mpc_ros.tools.replay.timeline import Instant
from jmls_mpc_ros.vehicles.motor_map import MotorMap

THIN = 2.5  # control periods between logged commands, from which the rest are a guess
# Guessed commands seem to come at the wrong time, and to turn the vehicle less than they do.
NEED_EVERY_COMMAND = ("model.inertia", "model.latency")


@dataclass(frozen=True, eq=False)
class Flight:
    """A log's messages in the order of time, with the scenario to replay them under."""

    path: Path
    contents: Contents  # reading `instants` to the end may add warnings
    scenario: Scenario
    instants: Callable[[], Iterator[Instant]]  # each call reads the log afresh
    sources: dict[str, str]  # for each of our topic names, what stands for it in the log
    measurements: int  # about how many `instants` gives
    origin: int | None = None  # the stamp of time 0. Default: the first measurement's
    notes: list[str] = field(default_factory=list)  # what this log cannot show
    fit: dict[str, Any] | None = None  # its quality, where the scenario was fitted
    fitted_file: str = ""  # the text of that scenario
    unadvised: tuple[str, ...] = ()  # keys on which this log would mislead the estimator
    survey: Survey | None = None  # of a multirotor's first lap


def motor_map_of(scenario: Scenario) -> MotorMap:
    """Guessing the order of the motors would put a failure on the wrong rotor."""
    if not scenario.motor_map:
        problem = (
            "is needed to read PX4's motor commands; give PX4's motor number for each rotor of "
            "a multirotor, as in px4: {motors: [1, 2, 3, 4, 5, 6]}"
        )
        raise ScenarioError(problem, "px4.motors", scenario.source)
    return scenario.motor_map
