"""The flight in a bag."""

from array import array
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from jmls_mpc_ros.errors import InputError, ScenarioError
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.scenario.reading import parse_yaml
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.tools.replay import timeline
from jmls_mpc_ros.tools.replay.bag.decoding import PX4_MOTORS_TYPE, Decoder
from jmls_mpc_ros.tools.replay.bag.events import bag_events
from jmls_mpc_ros.tools.replay.bag.free_flight import in_the_air
from jmls_mpc_ros.tools.replay.bag.navigation import NAVIGATION
from jmls_mpc_ros.tools.replay.bag.reader import Bag
from jmls_mpc_ros.tools.replay.bag.topic_choice import ODOMETRY_TYPE, choose_topics, refusal
from jmls_mpc_ros.tools.replay.clock_steps import clock_doubt
from jmls_mpc_ros.tools.replay.flight import Flight, motor_map_of

_MOST_REASONS = 20  # for skipping messages, told apart in the warnings


def bag_flight(
    bag: Bag,
    given: Scenario | None,
    overrides: Mapping[str, Any],
    remappings: Sequence[str],
    twist_frame: str,
) -> Flight:
    sources = choose_topics(bag, remappings)
    decoder = Decoder(bag.contents)
    recorded = None
    try:
        if topics.SCENARIO in sources:
            recorded = _recorded_scenario(bag, decoder, sources.pop(topics.SCENARIO), overrides)
    except InputError:
        if given is None:
            raise
    scenario = given or (recorded and recorded.changed(overrides))
    if scenario is None:
        raise refusal(bag, "holds no scenario; give the vehicle's, by its path or bundled name")
    _drop_unwanted(sources, scenario, recorded)
    _check_sources(bag, sources, scenario)
    if twist_frame and bag.contents.topics[sources[topics.MEASUREMENT]].type != ODOMETRY_TYPE:
        raise refusal(bag, f"has its motion in no {ODOMETRY_TYPE}; leave the twist's frame out")

    def instants() -> Iterator[timeline.Instant]:
        skipped: Counter[tuple[str, str]] = Counter()

        def skip(topic: str, reason: str) -> None:
            told = (topic, reason) in skipped or len(skipped) < _MOST_REASONS
            skipped[topic, reason if told else "other reasons"] += 1

        times = {topics.MEASUREMENT: array("d"), topics.CONTROL: array("d")}

        def watched(event: timeline.Event) -> timeline.Event:
            # Commands can be put on the measurements' clock only once there is a measurement.
            if event.topic == topics.MEASUREMENT or (
                event.topic == topics.CONTROL and times[topics.MEASUREMENT]
            ):
                times[event.topic].append(event.stamp * 1e-9)
            return event

        events = map(watched, bag_events(bag, decoder, sources, scenario, skip, twist_frame))
        yield from timeline.instants(events, skip)
        # The filter starts afresh after a long step, and mixes two times after a short one.
        doubts = (clock_doubt(sources[topic], np.array(times[topic])) for topic in times)
        bag.contents.doubt(next(filter(None, doubts), ""))
        for (topic, reason), count in skipped.items():
            total = bag.contents.topics[sources[topic]].count
            bag.contents.warn(f"skipped {count} of {total} messages on {sources[topic]}: {reason}")

    count = bag.contents.topics[sources[topics.MEASUREMENT]].count
    flight = Flight(bag.path, bag.contents, scenario, instants, sources, count)
    return in_the_air(flight, overrides)


def _recorded_scenario(
    bag: Bag, decoder: Decoder, topic: str, overrides: Mapping[str, Any]
) -> Scenario:
    # Its map is in the bag's folder.
    source = str((bag.path if bag.path.is_dir() else bag.path.parent) / "recorded_scenario")
    try:
        document = parse_yaml(decoder.decode(next(bag.messages([topic]))).data)
        if not isinstance(document, dict):
            raise InputError("it is not a scenario file")
    except InputError as error:
        raise ScenarioError(f"is unreadable, so give another: {error}", file=source) from None
    other_map = {key: overrides[key] for key in overrides if key == "obstacles.file"}
    try:
        return Scenario(document, source, other_map)
    except ScenarioError as error:
        if error.key != "obstacles.file":
            raise
        # A replay flies nothing, so it takes a map that is unfit to fly by.
        scenario = Scenario(document, source, {**other_map, "obstacles.isolated_points": True})
        bag.contents.warn(f"the map is replayed as isolated points: {error.problem}")
        return scenario


def _drop_unwanted(sources: dict[str, str], scenario: Scenario, recorded: Scenario | None) -> None:
    unwanted = []
    if scenario.spec.estimator.type != "oracle":
        unwanted += [topics.TRUE_STATE, topics.TRUE_MODE]
    if not scenario.vehicle.radius:
        unwanted += NAVIGATION
    if scenario.guarantee is None:
        unwanted.append(topics.WANTED_CONTROL)
    if scenario.spec.landing is None:
        unwanted.append(topics.CONTROLLER_STATUS)  # it is read only for when a landing began
    if recorded and recorded.spec.model.latency != scenario.spec.model.latency:
        unwanted.append(topics.ESTIMATOR_INPUT)  # the flight's latency is worked into it
    if recorded and recorded.mode_names != scenario.mode_names:
        unwanted.append(topics.MODE_BELIEF)
    for topic in unwanted:
        sources.pop(topic, None)


def _check_sources(bag: Bag, sources: Mapping[str, str], scenario: Scenario) -> None:
    types = {ours: bag.contents.topics[theirs].type for ours, theirs in sources.items()}
    if types[topics.MEASUREMENT] != topics.VECTOR_TYPE and not scenario.vehicle.takes_odometry:
        raise InputError(f"{bag.path} holds odometry, which only a multirotor scenario takes")
    if types[topics.CONTROL] == PX4_MOTORS_TYPE:
        motor_map_of(scenario)
    truth = {topics.TRUE_STATE, topics.TRUE_MODE}
    if scenario.spec.estimator.type == "oracle" and not truth <= sources.keys():
        raise refusal(bag, "has no true_state and true_mode for an oracle; set estimator.type=imm")
