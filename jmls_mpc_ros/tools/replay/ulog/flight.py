"""The flight in a ULog."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.tools.replay import unlocated
from jmls_mpc_ros.tools.replay.clock_steps import run_time_on
from jmls_mpc_ros.tools.replay.flight import NEED_EVERY_COMMAND, THIN, Flight, motor_map_of
from jmls_mpc_ros.tools.replay.timeline import Instant
from jmls_mpc_ros.tools.replay.ulog.motors import MOTORS, OUTPUTS, output_topics
from jmls_mpc_ros.tools.replay.ulog.reader import Ulog
from jmls_mpc_ros.tools.replay.ulog.samples import (
    ATTITUDE,
    LAND,
    POSITION,
    RATES,
    SETPOINT,
    logged_rate,
    rates_topic,
)
from jmls_mpc_ros.tools.replay.ulog.scenario import scenario_for
from jmls_mpc_ros.tools.replay.ulog.survey import Survey

# A ULog has neither the odometry that a flight would get, nor the link that it comes over.
_OF_THE_ODOMETRY = ("model.latency", "estimator.measurement_noise")


def ulog_flight(log: Ulog, given: Scenario | None, overrides: Mapping[str, Any]) -> Flight:
    _check_topics(log)
    commands = [MOTORS] if log.has(MOTORS) else output_topics(log)
    run_time_on(log, [rates_topic(log), ATTITUDE, POSITION, *commands], rates_topic(log))
    survey = Survey(log, given)
    scenario, notes, quality, text = scenario_for(survey, given, overrides)
    if scenario.spec.estimator.type == "oracle":
        raise InputError(f"{log.path} has no true mode for an oracle; set estimator.type=imm")
    motor_map, reference_at, airborne = (
        motor_map_of(scenario),
        scenario.reference_at,
        survey.airborne,
    )

    def instants() -> Iterator[Instant]:
        for sample in survey.in_flight():
            measurement, goal = sample.measurement, sample.setpoint
            if not survey.located:
                measurement, goal = map(unlocated.without_place, (measurement, goal))
            values = {
                topics.MEASUREMENT: measurement,
                topics.CONTROL: motor_map.thrusts(sample.commands),
                topics.GOAL: reference_at(goal),
            }
            yield Instant(sample.stamp, values)

    motion = (rates_topic(log), ATTITUDE, POSITION)
    rates = [logged_rate(log, topic) for topic in (survey.motors.topic, *motion)]
    sources = {
        topics.MEASUREMENT: ", ".join(dict.fromkeys(motion)),
        topics.CONTROL: survey.motors.topic,
        topics.GOAL: SETPOINT if log.has(SETPOINT) else POSITION,
    }
    return Flight(
        log.path,
        log.contents,
        scenario,
        instants,
        sources,
        round(airborne.duration * min(rates[1], 1 / survey.period)),
        airborne.origin,
        [*_notes(survey, rates), *survey.motors.notes(), *notes],
        quality,
        text,
        survey.handled_loss,
        _OF_THE_ODOMETRY + NEED_EVERY_COMMAND * (rates[0] * THIN * survey.period < 1),
        airborne.duration,
        survey.suspicions,
    )


def _check_topics(log: Ulog) -> None:
    missing = [topic for topic in (rates_topic(log), ATTITUDE, POSITION) if not log.has(topic)]
    if not (log.has(MOTORS) or output_topics(log)):
        missing.append(f"{MOTORS} or {OUTPUTS}")
    if missing:
        needed = (RATES, ATTITUDE, POSITION, MOTORS, OUTPUTS)
        cause = log.contents.cause("cut off", "damaged")
        raise InputError(
            f"{log.path} lacks {', '.join(missing)}, which replay needs{cause}",
            *log.contents.describe(needed),
        )


def _notes(survey: Survey, rates: Iterable[float]) -> list[str]:
    log, airborne, period = survey.log, survey.airborne, survey.period
    motors, turning, attitude, position = rates
    notes = [
        airborne.note(),
        f"The log has motors at {motors:.0f} Hz, body rates at {turning:.0f} Hz, "
        f"attitude at {attitude:.0f} Hz and position at {position:.0f} Hz.",
        f"Times count from {airborne.origin * 1e-9:.3f} s on PX4's clock.",
    ]
    if 0 < (slowest := min(motors, turning, attitude)) < 0.75 / period:
        notes.append(
            "Values between samples are interpolated, using the sample that follows. So this log "
            f"cannot show how soon a failure would be detected in flight: a time here may be "
            f"{1 / slowest:.2g} s early, or much later. Nor can it show a brief or slight loss of "
            "thrust, or the motors' lag apart from latency."
        )
    if airborne.ends_in_air:
        notes.append("The log ends in the air, so it may have been cut off.")
    if not log.has(LAND):
        notes.append(f"The log has no {LAND}, so motors and motion alone tell ground from air.")
    return notes
