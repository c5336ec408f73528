"""Leaving out of a bag the time in which its vehicle was not in free flight."""

import itertools
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace

import numpy as np

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.onboard.estimator import StampedEstimator
from jmls_mpc_ros.tools.replay import unlocated
from jmls_mpc_ros.tools.replay.airborne import Airborne, find_airborne
from jmls_mpc_ros.tools.replay.flight import NEED_EVERY_COMMAND, THIN, Flight
from jmls_mpc_ros.tools.replay.handled_loss import find_handled_loss
from jmls_mpc_ros.tools.replay.identification.adaptation import adapted, misfit_of
from jmls_mpc_ros.tools.replay.identification.healthy_flight import healthy_flight
from jmls_mpc_ros.tools.replay.response import IDLE_LIFT, Response, response_of
from jmls_mpc_ros.tools.replay.suitability import doubt_of_scenario, weight_warning
from jmls_mpc_ros.tools.replay.suspicions import find_suspicions
from jmls_mpc_ros.tools.replay.timeline import JUMP, LANDED, NO_HEIGHT, NO_PLACE, Instant
from jmls_mpc_ros.tools.replay.track import Observed, track_of

_STALE = 250_000_000  # ns after which a command is no longer taken to act
_OF_A_MEASUREMENT = (topics.MEASUREMENT, topics.ESTIMATOR_INPUT)


def in_the_air(flight: Flight, fixed: Collection[str]) -> Flight:
    """A vehicle that does not stay up on rotors is taken as it is. Raises InputError.

    A thin bag's scenario is adapted to it, but for the `fixed` keys.
    """
    if (response := response_of(flight.scenario)) is None:
        return flight
    laps: dict[int, Airborne] = {}
    loss, suspicions, doubt, name = None, [], "", flight.scenario.name
    for lap, instants in itertools.groupby(flight.instants(), lambda instant: instant.lap):
        track = track_of(_observed(instants, response), len(response.arms))
        if len(track.starts):
            laps[lap] = find_airborne(track, response.arms, IDLE_LIFT)
            doubt = doubt_of_scenario(track, laps[lap], name)
            if warning := weight_warning(track, laps[lap], name):
                flight.contents.warn(warning)
            # The input that a flight's own estimator assumed hides nothing.
            if lap == 0 and topics.ESTIMATOR_INPUT not in flight.sources:
                loss = find_handled_loss(
                    track, laps[0], response.arms, _first_lap(flight.instants, response)
                )
                suspicions = find_suspicions(track, laps[0], response.arms, loss)
    if not laps:
        return flight  # it has no usable measurement, and the replay will say why
    if not any(airborne.spans for airborne in laps.values()):
        if refusal := _refusal_of(flight):  # the time in the air is found from that odometry
            raise InputError(f"{flight.path} cannot be replayed, as {refusal}")
        rest = next(iter(laps.values())).describe_rest()
        raise InputError(f"{flight.path} has no time in the air: {rest}{doubt}")
    located = all(map(unlocated.is_located, laps.values()))
    if (worst := max(laps.values(), key=lambda airborne: airborne.unlocated)).unlocated:
        flight.contents.warn(unlocated.warning_of(worst, located))

    def kept() -> Iterator[Instant]:
        heightless = 0
        for stamp, values, lap in flight.instants():
            flying = lap in laps and laps[lap].covers(stamp)
            heightless += NO_HEIGHT in values
            if topics.MEASUREMENT in values and (
                not flying or NO_HEIGHT in values or (located and NO_PLACE in values)
            ):
                # A goal or a command from this time still holds later.
                values = {name: values[name] for name in values if name not in _OF_A_MEASUREMENT}
            for name in () if located else values.keys() & {topics.MEASUREMENT, topics.GOAL}:
                values[name] = unlocated.without_place(values[name])
            yield Instant(stamp, values, lap)
        if heightless:
            flight.contents.warn(f"skipped {heightless} samples: {unlocated.NO_HEIGHT_REASON}")

    scenario, thin = flight.scenario, _is_thin(flight, laps.values())
    notes = [airborne.note() for airborne in laps.values() if airborne.left_out]
    if thin and 0 in laps:
        samples = (s for s in _first_lap(kept, response) if np.isfinite(s.lifts).all())
        healthy = healthy_flight(samples, laps[0].origin, response.arms, loss and loss.time)
        if healthy.is_enough:
            misfit = misfit_of(healthy, response, scenario.spec.model.latency, located)
            scenario, note = adapted(scenario, misfit, fixed)
            notes += filter(None, [note])
    return replace(
        flight,
        scenario=scenario if located else unlocated.unlocated_scenario(scenario),
        instants=kept,
        origin=laps[0].origin if 0 in laps and laps[0].left_out else None,
        notes=notes,
        handled_loss=loss,
        suspicions=suspicions,
        unadvised=NEED_EVERY_COMMAND if thin else (),
    )


def _is_thin(flight: Flight, laps: Iterable[Airborne]) -> bool:
    if topics.ESTIMATOR_INPUT in flight.sources:
        return False  # it has all that the flight's estimator had
    commands = flight.contents.topics[flight.sources[topics.CONTROL]].count
    return sum(lap.logged for lap in laps) > THIN * flight.scenario.dt * commands


def _first_lap(instants: Callable[[], Iterator[Instant]], response: Response) -> Iterator[Observed]:
    yield from _observed(itertools.takewhile(lambda each: each.lap == 0, instants()), response)


def _observed(instants: Iterable[Instant], response: Response) -> Iterator[Observed]:
    unknown = np.full(len(response.lift), np.nan)
    lifts, commanded = unknown, 0
    for stamp, values, _ in instants:
        if (command := values.get(topics.CONTROL)) is not None:
            lifts, commanded = command * response.lift if len(command) else unknown, stamp
        if topics.MEASUREMENT in values and NO_HEIGHT not in values:
            acting = lifts if stamp - commanded < _STALE else unknown
            landed, located = LANDED in values, NO_PLACE not in values
            yield Observed(stamp, values[topics.MEASUREMENT], acting, landed, located)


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
