"""Surveying a multirotor's bag, and leaving out of it the time that was not free flight."""

import itertools
from array import array
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

import numpy as np

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.onboard.estimator import StampedEstimator
from jmls_mpc_ros.tools.replay import unlocated
from jmls_mpc_ros.tools.replay.flight import NEED_EVERY_COMMAND, THIN, Flight
from jmls_mpc_ros.tools.replay.identification.adaptation import adapted, misfit_of
from jmls_mpc_ros.tools.replay.identification.healthy_flight import healthy_flight
from jmls_mpc_ros.tools.replay.response import IDLE_LIFT, Response, response_of
from jmls_mpc_ros.tools.replay.suitability import doubt_of_scenario, weight_warning
from jmls_mpc_ros.tools.replay.survey import Survey
from jmls_mpc_ros.tools.replay.timeline import JUMP, LANDED, NO_HEIGHT, NO_PLACE, Instant
from jmls_mpc_ros.tools.replay.track import Track
from jmls_mpc_ros.vehicles.rigid_state import RIGID_BODY

_STALE = 250_000_000  # ns for which a command is taken to act; over two periods of a thin log
_SPACING = 9_000_000  # ns between surveyed samples: all of them at 100 Hz, and a bound on memory


def in_the_air(flight: Flight, fixed: Collection[str]) -> Flight:
    """A vehicle that does not stay up on rotors is taken as it is. Raises InputError.

    A thin bag's scenario is adapted to it, but for the `fixed` keys.
    """
    scenario = flight.scenario
    if (response := response_of(scenario)) is None:
        return flight
    origins: dict[int, int] = {}  # ns, of each lap's time 0
    surveys: dict[int, Survey] = {}
    for lap, instants in itertools.groupby(flight.instants(), lambda instant: instant.lap):
        origin, track = _track(instants, response)
        if origin is not None:
            origins[lap] = origin
            surveys[lap] = Survey(track, response.arms, IDLE_LIFT)
    if not surveys:
        return flight  # it has no usable measurement, and the replay will say why
    flight = replace(flight, survey=surveys.get(0))
    # An estimator that knows of the ground has dealt with it, and its flight is repeated whole.
    landing = scenario.spec.landing
    has_inputs = topics.ESTIMATOR_INPUT in flight.sources
    if has_inputs and landing is not None and landing.ground_is_stated:
        return flight
    _check(flight, list(surveys.values()))
    located = all(survey.located for survey in surveys.values())

    def kept() -> Iterator[Instant]:
        heightless = 0
        for stamp, values, lap in flight.instants():
            time = np.array((stamp - origins.get(lap, 0)) * 1e-9)
            heightless += NO_HEIGHT in values
            is_flying = lap in surveys and surveys[lap].airborne.covers(time)
            is_invalid = NO_HEIGHT in values or (located and NO_PLACE in values)
            if topics.MEASUREMENT in values and (is_invalid or not is_flying):
                # A goal or a command from this time still holds later.
                del values[topics.MEASUREMENT]
                values.pop(topics.ESTIMATOR_INPUT, None)
            for name in () if located else values.keys() & {topics.MEASUREMENT, topics.GOAL}:
                values[name] = unlocated.without_place(values[name])
            yield Instant(stamp, values, lap)
        if heightless:
            flight.contents.warn(f"skipped {heightless} samples: {unlocated.NO_HEIGHT_REASON}")

    notes = [survey.airborne.note() for survey in surveys.values() if survey.airborne.left_out]
    logged = sum(survey.airborne.logged for survey in surveys.values())
    commands = flight.contents.topics[flight.sources[topics.CONTROL]].count
    # With the inputs, it has all that the flight's estimator had.
    is_thin = not has_inputs and logged > THIN * scenario.dt * commands
    if is_thin and 0 in surveys and (healthy := healthy_flight(surveys[0])).is_enough:
        misfit = misfit_of(healthy, response, scenario.spec.model.latency, located)
        scenario, note = adapted(scenario, misfit, fixed)
        notes += filter(None, [note])
    return replace(
        flight,
        scenario=scenario if located else unlocated.unlocated_scenario(scenario),
        instants=kept,
        origin=origins[0] if 0 in surveys and surveys[0].airborne.left_out else None,
        notes=notes,
        unadvised=NEED_EVERY_COMMAND if is_thin else (),
    )


def _track(instants: Iterable[Instant], response: Response) -> tuple[int | None, Track]:
    """With the stamp of its time 0, if it has a sample."""
    table = array("d")
    lifts = unknown = np.full(len(response.lift), np.nan)
    origin = None
    commanded = sampled = 0  # ns
    for stamp, values, _ in instants:
        if (command := values.get(topics.CONTROL)) is not None:
            lifts = command * response.lift if len(command) else unknown
            commanded = stamp
        if topics.MEASUREMENT not in values or NO_HEIGHT in values:
            continue
        if origin is None:
            origin = stamp
        elif stamp - sampled < _SPACING:
            continue
        sampled = stamp
        table.extend([(stamp - origin) * 1e-9, LANDED in values, NO_PLACE not in values])
        table.extend(values[topics.MEASUREMENT])
        table.extend(lifts if stamp - commanded < _STALE else unknown)
    rows = np.frombuffer(table).reshape(-1, 3 + RIGID_BODY + len(unknown))
    states, all_lifts = np.hsplit(rows[:, 3:], [RIGID_BODY])
    return origin, Track(rows[:, 0], states, all_lifts, rows[:, 1] == 1, rows[:, 2] == 1)


def _check(flight: Flight, surveys: list[Survey]) -> None:
    name = flight.scenario.name
    for survey in surveys:
        flight.contents.warn(weight_warning(survey, name))
        flight.contents.warn(survey.position_warning())
    if any(survey.airborne.spans for survey in surveys):
        return
    if refusal := _refusal_of(flight):  # the time in the air is found from that odometry
        raise InputError(f"{flight.path} cannot be replayed, as {refusal}")
    rest, doubt = surveys[0].airborne.describe_rest(), doubt_of_scenario(surveys[0], name)
    raise InputError(f"{flight.path} has no time in the air: {rest}{doubt}")


def _refusal_of(flight: Flight) -> str:
    """The first reason that the estimator would give for refusing the first lap's odometry."""
    estimator = StampedEstimator(flight.scenario)
    for stamp, values, lap in flight.instants():
        if lap or estimator.tracker.refusal:
            break
        if JUMP in values:
            estimator.tracker.expect_jump()
        if topics.MEASUREMENT in values:
            estimator.update(stamp, values[topics.MEASUREMENT], None)
    return estimator.tracker.refusal
