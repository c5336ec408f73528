"""The flight in a ULog."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.tools.logs.ulog_file import Ulog
from jmls_mpc_ros.tools.replay import fitted_scenario
from jmls_mpc_ros.tools.replay.airborne import Airborne, find_airborne
from jmls_mpc_ros.tools.replay.fit import fit_flight
from jmls_mpc_ros.tools.replay.flight import Flight, motor_map_of
from jmls_mpc_ros.tools.replay.timeline import Instant
from jmls_mpc_ros.tools.replay.ulog_rotors import rotors_of
from jmls_mpc_ros.tools.replay.ulog_samples import (
    ATTITUDE,
    LAND,
    MOTORS,
    NEEDED,
    POSITION,
    RATES,
    SETPOINT,
    UlogSample,
    logged_rate,
    ulog_samples,
)

# A command that moved by this share of its range between two samples may have been anything there.
_LARGEST_DOUBT = 0.2


def ulog_flight(log: Ulog, given: Scenario | None, overrides: Mapping[str, Any]) -> Flight:
    def refusal(problem: str) -> InputError:
        return InputError(f"{log.path} {problem}\n{log.contents.describe()}")

    if missing := [topic for topic in NEEDED if not log.has(topic)]:
        raise refusal(f"lacks {', '.join(missing)}, which PX4 logs by default since 1.14")
    period = given.dt if given else fitted_scenario.PERIOD
    airborne = find_airborne(ulog_samples(log, period))
    if not airborne.spans:
        raise refusal(f"has no time in the air, in {airborne.logged:.1f} s with a usable position")

    def samples() -> Iterator[UlogSample]:
        return (sample for sample in ulog_samples(log, period) if airborne.covers(sample.stamp))

    scenario, quality, text = given, None, ""
    if scenario is None:
        rotors = rotors_of(log)
        try:
            fit = fit_flight(samples(), rotors)
        except InputError as error:
            raise refusal(f"cannot be fitted: {error}; give a scenario") from None
        document = fitted_scenario.fitted_document(fit, rotors, airborne)
        scenario = Scenario(document, f"{log.path.stem}_fitted.yaml", overrides)
        quality = fitted_scenario.fit_quality(fit, airborne)
        text = fitted_scenario.fitted_file(scenario, log.path.name, quality)
        log.contents.warnings += fitted_scenario.fit_warnings(fit, rotors)
    if scenario.spec.estimator.type == "oracle":
        raise InputError(f"{log.path} has no true mode for an oracle; set estimator.type=imm")
    motor_map, reference_at = motor_map_of(scenario), scenario.reference_at

    def instants() -> Iterator[Instant]:
        for sample in samples():
            known = sample.doubt < _LARGEST_DOUBT
            values = {
                topics.MEASUREMENT: sample.measurement,
                topics.CONTROL: motor_map.thrusts(sample.commands) if known else np.zeros(0),
                topics.GOAL: reference_at(sample.setpoint),
            }
            yield Instant(sample.stamp, values)

    rates = {topic: logged_rate(log, topic) for topic in NEEDED}
    sources = {
        topics.MEASUREMENT: f"{RATES}, {ATTITUDE}, {POSITION}",
        topics.CONTROL: MOTORS,
        topics.GOAL: SETPOINT if log.has(SETPOINT) else POSITION,
    }
    count = round(airborne.duration * min(rates[RATES], 1 / period))
    notes = _notes(log, airborne, rates, period)
    return Flight(
        log.path,
        log.contents,
        scenario,
        instants,
        sources,
        count,
        airborne.origin,
        notes,
        quality,
        text,
    )


def _notes(log: Ulog, airborne: Airborne, rates: Mapping[str, float], period: float) -> list[str]:
    spans = ", ".join(f"{start:.1f} to {end:.1f} s" for start, end in airborne.spans[:8])
    notes = [
        f"In the air for {airborne.duration:.1f} of {airborne.logged:.1f} s: {spans}"
        f"{', ...' * (len(airborne.spans) > 8)}. Take-off, touchdown and the rest are left out.",
        f"The log has motors at {rates[MOTORS]:.0f} Hz, body rates at {rates[RATES]:.0f} Hz, "
        f"attitude at {rates[ATTITUDE]:.0f} Hz and position at {rates[POSITION]:.0f} Hz.",
    ]
    if 0 < (slowest := min(rates.values())) < 0.75 / period:
        notes.append(
            "Values between samples are interpolated, using the sample that follows. So this log "
            f"cannot show how soon a failure would be detected in flight: a time here may be "
            f"{1 / slowest:.2g} s early, or much later. Nor can it show a brief or slight loss of "
            "thrust, or the motors' lag apart from latency. Where a motor command moves by over "
            f"{_LARGEST_DOUBT:.0%} of its range between samples, the input counts as unknown."
        )
    if airborne.ends_in_air:
        notes.append("The log ends in the air, so it may have been cut off.")
    if not log.has(LAND):
        notes.append(f"The log has no {LAND}, so motors and height alone tell ground from air.")
    return notes
