"""The flight in a ULog."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.tools.replay import unlocated
from jmls_mpc_ros.tools.replay.flight import NEED_EVERY_COMMAND, THIN, Flight, motor_map_of
from jmls_mpc_ros.tools.replay.timeline import Instant
from jmls_mpc_ros.tools.replay.ulog.motors import output_topics
from jmls_mpc_ros.tools.replay.ulog.reader import (
    ATTITUDE,
    LAND,
    MOTORS,
    OUTPUTS,
    POSITION,
    SETPOINT,
    Ulog,
)
from jmls_mpc_ros.tools.replay.ulog.samples import logged_rate, rates_topic, undo_clock_steps
from jmls_mpc_ros.tools.replay.ulog.scenario import scenario_for
from jmls_mpc_ros.tools.replay.ulog.survey import UlogSurvey

# A ULog has neither the odometry that a flight would get, nor the link that it comes over.
_OF_THE_ODOMETRY = ("model.latency", "estimator.measurement_noise")


def ulog_flight(log: Ulog, given: Scenario | None, overrides: Mapping[str, Any]) -> Flight:
    _check_topics(log)
    commands = [MOTORS] if log.has(MOTORS) else output_topics(log)
    motion = (rates_topic(log), ATTITUDE, POSITION)
    undo_clock_steps(log, [*motion, *commands])
    survey = UlogSurvey(log, given)
    scenario, notes, quality, text = scenario_for(survey, given, overrides)
    if scenario.spec.estimator.type == "oracle":
        raise InputError(f"{log.path} has no true mode for an oracle; set estimator.type=imm")
    motor_map = motor_map_of(scenario)
    origin, track, setpoints = survey.samples
    rows = np.flatnonzero(survey.replayed)

    def instants() -> Iterator[Instant]:
        for row in rows:
            measurement, goal = track.states[row], setpoints[row]
            if not survey.located:
                measurement, goal = map(unlocated.without_place, (measurement, goal))
            values = {
                topics.MEASUREMENT: measurement,
                topics.CONTROL: motor_map.thrusts(track.lifts[row]),
                topics.GOAL: scenario.reference_at(goal),
            }
            yield Instant(origin + round(track.times[row] * 1e9), values)

    rates = [logged_rate(log, topic) for topic in (survey.motors.topic, *motion)]
    is_thin = rates[0] * THIN * survey.period < 1
    return Flight(
        log.path,
        log.contents,
        scenario,
        instants,
        sources={
            topics.MEASUREMENT: ", ".join(dict.fromkeys(motion)),
            topics.CONTROL: survey.motors.topic,
            topics.GOAL: SETPOINT if log.has(SETPOINT) else POSITION,
        },
        measurements=len(rows),
        origin=origin,
        notes=[*_notes(survey, rates), *survey.motors.notes(), *notes],
        fit=quality,
        fitted_file=text,
        unadvised=(*_OF_THE_ODOMETRY, *NEED_EVERY_COMMAND) if is_thin else _OF_THE_ODOMETRY,
        survey=survey,
    )


def _check_topics(log: Ulog) -> None:
    missing = [topic for topic in (rates_topic(log), ATTITUDE, POSITION) if not log.has(topic)]
    if not (log.has(MOTORS) or output_topics(log)):
        missing.append(f"{MOTORS} or {OUTPUTS}")
    if missing:
        cause = log.contents.cause("cut off", "damaged")
        raise InputError(
            f"{log.path} lacks {', '.join(missing)}, which replay needs{cause}",
            *log.contents.describe(),
        )


def _notes(survey: UlogSurvey, rates: Iterable[float]) -> list[str]:
    motors, turning, attitude, position = rates
    notes = [
        survey.airborne.note(),
        f"The log has motors at {motors:.0f} Hz, body rates at {turning:.0f} Hz, "
        f"attitude at {attitude:.0f} Hz and position at {position:.0f} Hz.",
        f"Times count from {survey.samples.origin * 1e-9:.3f} s on PX4's clock.",
    ]
    if 0 < (slowest := min(motors, turning, attitude)) < 0.75 / survey.period:
        notes.append(
            "Values between samples are interpolated, using the sample that follows. So this log "
            f"cannot show how soon a failure would be detected in flight: a time here may be "
            f"{1 / slowest:.2g} s early, or much later. Nor can it show a brief or slight loss of "
            "thrust, or the motors' lag apart from latency."
        )
    if survey.airborne.ends_in_air:
        notes.append("The log ends in the air, so it may have been cut off.")
    if not survey.log.has(LAND):
        notes.append(f"The log has no {LAND}, so motors and motion alone tell ground from air.")
    return notes
