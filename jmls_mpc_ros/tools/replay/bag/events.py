"""A bag's messages as vectors in our frames and units, stamped by the measurements' clock."""

import statistics
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from jmls_mpc_ros.arrays import finite_vector
from jmls_mpc_ros.core.command import Phase
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.onboard.odometry import follows_reset, heading_of_goal, measurement_from_odometry
from jmls_mpc_ros.onboard.px4.frames import motion_from_vehicle_odometry
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.tools.replay.bag.decoding import (
    PX4_MOTORS_TYPE,
    PX4_ODOMETRY_TYPE,
    Decoder,
    px4_flags,
)
from jmls_mpc_ros.tools.replay.bag.navigation import NAVIGATION, navigation_values
from jmls_mpc_ros.tools.replay.bag.reader import Bag
from jmls_mpc_ros.tools.replay.bag.topic_choice import ODOMETRY_TYPE, px4_flag_topics
from jmls_mpc_ros.tools.replay.contents import RawMessage
from jmls_mpc_ros.tools.replay.flight import motor_map_of
from jmls_mpc_ros.tools.replay.timeline import (
    JUMP,
    LANDED,
    NO_HEIGHT,
    NO_PLACE,
    UNPLACED,
    Event,
    Skip,
)

_SAME_CLOCK = 250_000_000  # ns between a message's stamp and arrival, if one clock made both
_EMPTY_WHEN_UNKNOWN = (topics.CONTROL, topics.ESTIMATOR_INPUT)


def bag_events(
    bag: Bag,
    decoder: Decoder,
    sources: Mapping[str, str],
    scenario: Scenario,
    skip: Skip,
    twist_frame: str,
) -> Iterator[Event]:
    """In the order of recording. `sources` has the bag's topic for each of our names."""
    ours = {theirs: name for name, theirs in sources.items()}
    own_bag = any(name.endswith(f"/{topics.SCENARIO}") for name in bag.contents.topics)
    converter = _Converter(scenario, own_bag, twist_frame)
    flag_topics = px4_flag_topics(bag, sources[topics.MEASUREMENT])
    flags: dict[str, bool] = {}
    for raw in bag.messages([*ours, *flag_topics]):
        if raw.topic in flag_topics:
            try:
                flags |= px4_flags(raw, bag.contents.topics[raw.topic].type)
            except InputError as error:
                bag.contents.warn(f"skipped messages on {raw.topic}: {error}")
            continue
        topic, type_name = ours[raw.topic], bag.contents.topics[raw.topic].type
        if topic in NAVIGATION:
            yield from converter.navigation(topic, raw, decoder, skip)
            continue
        try:
            message = decoder.decode(raw)
            event = converter.event(topic, type_name, message, raw.time)
            jumped = converter.follows_reset(type_name, message)
        except InputError as error:
            skip(topic, str(error))
        except AttributeError as error:
            skip(topic, f"this version of {type_name} has no field {error.name}")
        else:
            yield event
            if jumped:
                yield Event(event.stamp, JUMP, np.zeros(0))
            if topic == topics.MEASUREMENT:
                yield from (Event(event.stamp, mark, np.zeros(0)) for mark in _marks(flags))


def _marks(flags: Mapping[str, bool]) -> Iterator[str]:
    if flags.get("landed") or flags.get("maybe_landed"):
        yield LANDED
    if not (flags.get("xy_valid", True) and flags.get("v_xy_valid", True)):
        yield NO_PLACE
    if not (flags.get("z_valid", True) and flags.get("v_z_valid", True)):
        yield NO_HEIGHT


class _Converter:
    """Turns one bag's messages into events, following its clock, its frame and its resets."""

    def __init__(self, scenario: Scenario, own_bag: bool, twist_frame: str) -> None:
        self._scenario = scenario
        self._own_bag = own_bag
        self._twist_frame = twist_frame
        system = scenario.system
        self._labels = {
            topics.MEASUREMENT: system.measurement_names,
            topics.CONTROL: system.input_names,
            topics.ESTIMATOR_INPUT: system.input_names,
            topics.MODE_BELIEF: system.mode_names,
            topics.TRUE_STATE: system.state_names[: scenario.plant_size],
            topics.TRUE_MODE: system.mode_names,
        }
        # Of the recorder's clock over the measurements'. A median passes over stray stamps.
        self._leads: deque[int] = deque(maxlen=15)
        self._resets: int | None = None
        self._world = ""

    def navigation(
        self, topic: str, raw: RawMessage, decoder: Decoder, skip: Skip
    ) -> Iterator[Event]:
        try:
            stamp, name, values = navigation_values(
                topic, raw, decoder, self._scenario, self._world, self._own_bag
            )
        except InputError as error:
            skip(topic, str(error))
            if topic == topics.OBSTACLES:
                yield Event(self._on_our_clock(0, raw.time), UNPLACED, np.zeros(0))
        else:
            yield Event(self._on_our_clock(stamp, raw.time), name, values)

    def event(self, topic: str, type_name: str, message: Any, arrival: int) -> Event:
        if type_name == PX4_MOTORS_TYPE:
            thrusts = motor_map_of(self._scenario).thrusts(message.control)
            return Event(self._on_our_clock(1000 * message.timestamp, arrival), topic, thrusts)
        if type_name == PX4_ODOMETRY_TYPE:
            stamp = 1000 * int(message.timestamp_sample or message.timestamp)
            values = motion_from_vehicle_odometry(message).measurement()
        elif topic == topics.GOAL:
            stamp = self._on_our_clock(topics.stamp_of(message), arrival)
            point = message.pose.position
            position = finite_vector([point.x, point.y, point.z], "its position", 3)
            values = self._scenario.reference_at(
                position, heading_of_goal(message.pose.orientation)
            )
        elif topic == topics.WANTED_CONTROL:
            stamp, values = self._on_our_clock(topics.stamp_of(message), arrival), np.zeros(0)
            with suppress(InputError):  # one that is unusable ends the last
                values = topics.vector_of(message, "it", self._labels[topics.CONTROL])
        elif topic == topics.CONTROLLER_STATUS:
            landing = topics.status_values(message).get("phase", Phase.FLYING) != Phase.FLYING
            stamp, values = topics.stamp_of(message), np.array([float(landing)])
        elif type_name == ODOMETRY_TYPE:
            stamp = topics.stamp_of(message)
            values = measurement_from_odometry(message, twist_frame=self._twist_frame)
        elif topic in _EMPTY_WHEN_UNKNOWN and not len(message.position):
            stamp, values = topics.stamp_of(message), np.zeros(0)
        else:
            stamp = topics.stamp_of(message)
            values = topics.vector_of(message, "it", self._labels[topic])
        if topic == topics.MEASUREMENT:
            self._leads.append(arrival - stamp)
            self._world = "" if type_name == PX4_ODOMETRY_TYPE else topics.frame_of(message)
        return Event(stamp, topic, values)

    def _on_our_clock(self, stamp: int, arrival: int) -> int:
        """PX4's inputs and goals act when they arrive, so senders stamp them anyhow, or with 0."""
        if not self._leads:
            return min(stamp or arrival, arrival)
        arrived = arrival - statistics.median_low(self._leads)
        return stamp if stamp and abs(stamp - arrived) < _SAME_CLOCK else arrived

    def follows_reset(self, type_name: str, message: Any) -> bool:
        if type_name == PX4_ODOMETRY_TYPE:
            last, self._resets = self._resets, message.reset_counter
            return last not in (None, self._resets)
        return type_name == ODOMETRY_TYPE and follows_reset(message)
