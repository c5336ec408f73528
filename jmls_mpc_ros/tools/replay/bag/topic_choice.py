"""Which of a bag's topics stand for ours."""

import re
from collections.abc import Sequence

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard import topics
from jmls_mpc_ros.tools.replay.bag.decoding import (
    PX4_LAND_TYPE,
    PX4_MOTORS_TYPE,
    PX4_ODOMETRY_TYPE,
    PX4_POSITION_TYPE,
)
from jmls_mpc_ros.tools.replay.bag.reader import Bag

ODOMETRY_TYPE = topics.RECORDED_TYPES[topics.ODOMETRY]

_ORDERS = (topics.GOAL, topics.PATH, topics.CMD_VEL, topics.OBSTACLES, topics.WANTED_CONTROL)
_VECTOR = (topics.VECTOR_TYPE,)
_REMAPPED_TYPES = {
    topics.MEASUREMENT: _VECTOR,
    topics.ODOMETRY: (ODOMETRY_TYPE, PX4_ODOMETRY_TYPE),
    topics.CONTROL: (topics.VECTOR_TYPE, PX4_MOTORS_TYPE),
    **{topic: (topics.RECORDED_TYPES[topic],) for topic in _ORDERS},
    topics.CMD_VEL: topics.VELOCITY_TYPES,
}
# (name below the namespace, types), the most wanted first.
_Search = Sequence[tuple[str, Sequence[str]]]
_MOTION: _Search = (
    (topics.MEASUREMENT, _VECTOR),
    (topics.ODOMETRY, (ODOMETRY_TYPE,)),
    (r"fmu/out/vehicle_odometry(_v\d+)?", (PX4_ODOMETRY_TYPE,)),
    (r"[^/]+", (ODOMETRY_TYPE,)),
)
_BESIDE_MOTION: dict[str, _Search] = {
    topics.CONTROL: (
        (topics.CONTROL, _VECTOR),
        (r"fmu/out/actuator_motors(_v\d+)?", (PX4_MOTORS_TYPE,)),
        (r"fmu/in/actuator_motors(_v\d+)?", (PX4_MOTORS_TYPE,)),
    ),
    topics.SCENARIO: ((topics.SCENARIO, ("std_msgs/msg/String",)),),
    **{topic: ((topic, _REMAPPED_TYPES[topic]),) for topic in _ORDERS},
    topics.CONTROLLER_STATUS: (
        (topics.CONTROLLER_STATUS, (topics.RECORDED_TYPES[topics.CONTROLLER_STATUS],)),
    ),
    topics.TRUE_STATE: ((topics.TRUE_STATE, _VECTOR),),
    topics.TRUE_MODE: ((topics.TRUE_MODE, _VECTOR),),
}
_PX4_FLAGS: _Search = (
    (r"fmu/out/vehicle_land_detected(_v\d+)?", (PX4_LAND_TYPE,)),
    (r"fmu/out/vehicle_local_position(_v\d+)?", (PX4_POSITION_TYPE,)),
)


def choose_topics(bag: Bag, remappings: Sequence[str]) -> dict[str, str]:
    """The bag's topic for each of our names. Odometry of any kind goes by `measurement`."""
    if bag.damage and not any(topic.count for topic in bag.contents.topics.values()):
        raise InputError(f"{bag.path} has no readable message: {bag.damage[0]}")
    chosen = dict(_remapped(bag, text) for text in remappings)
    motion = chosen.pop(topics.ODOMETRY, None)
    if motion and topics.MEASUREMENT in chosen:
        raise InputError("both measurement and odometry are remapped; keep one")
    motion = chosen[topics.MEASUREMENT] = motion or chosen.get(topics.MEASUREMENT) or _motion(bag)

    namespace, _, name = motion.rpartition("/")
    if name in (topics.MEASUREMENT, topics.ODOMETRY) and topics.CONTROL not in chosen:
        # What an estimator made of these very messages.
        for output in (topics.ESTIMATOR_INPUT, topics.MODE_BELIEF):
            if found := _matching(bag, f"{re.escape(namespace)}/?{output}", _VECTOR):
                chosen[output] = found[0]
    for ours, search in _BESIDE_MOTION.items():
        if ours not in chosen and (nearest := _nearest(bag, namespace, search)):
            chosen[ours] = nearest
    if topics.CONTROL not in chosen:
        raise refusal(
            bag,
            f"has no commands to go with {motion}: no control (JointState) or PX4 actuator_motors. "
            "If they have another name, remap it: control:=TOPIC",
        )
    return chosen


def refusal(bag: Bag, problem: str) -> InputError:
    return InputError(f"{bag.path} {problem}", *bag.contents.describe())


def px4_flag_topics(bag: Bag, motion: str) -> list[str]:
    """Those of the same vehicle as `motion`."""
    namespace = motion.rpartition("/")[0]
    found = (_nearest(bag, namespace, [search]) for search in _PX4_FLAGS)
    return list(filter(None, found))


def _matching(bag: Bag, pattern: str, types: Sequence[str]) -> list[str]:
    return sorted(
        name
        for name, topic in bag.contents.topics.items()
        if topic.count and topic.type in types and re.fullmatch(pattern, name)
    )


def _motion(bag: Bag) -> str:
    for name, types in _MOTION:
        found = _matching(bag, f"(.*/)?{name}", types)
        if len(found) > 1:
            ours = topics.MEASUREMENT if types == _VECTOR else topics.ODOMETRY
            raise refusal(bag, f"has {' and '.join(found)}; choose by remapping: {ours}:=TOPIC")
        if found:
            return found[0]
    raise refusal(
        bag,
        "has no flight to replay: no measurement (JointState), odometry (nav_msgs) or PX4 "
        "vehicle_odometry. Remap one of another name: measurement:=TOPIC or odometry:=TOPIC",
    )


def _nearest(bag: Bag, namespace: str, search: _Search) -> str:
    """In `namespace` or one above it, and so never another vehicle's."""
    parts = namespace.strip("/").split("/")
    for name, types in search:
        for depth in range(len(parts), -1, -1):
            prefix = "".join(f"{re.escape(part)}/" for part in parts[:depth] if part)
            if found := _matching(bag, f"/?{prefix}{name}", types):
                return found[0]
    return ""


def _remapped(bag: Bag, text: str) -> tuple[str, str]:
    """Our name and the bag's. A node's remapping has ours first, and a player's has it second."""
    sides = [side.strip().strip("/") for side in re.split(":?=", text)]
    held = {name.strip("/"): name for name, topic in bag.contents.topics.items() if topic.count}
    readings = [pair for pair in (sides, sides[::-1]) if pair[0] in _REMAPPED_TYPES]
    if len(sides) != 2 or not readings:
        raise InputError(
            f"the remapping '{text}' is not NAME:=TOPIC, with NAME one of "
            + ", ".join(_REMAPPED_TYPES)
        )
    ours, theirs = readings[0]
    if theirs not in held:
        raise refusal(bag, f"has no messages on the remapped topic {theirs}")
    if (found := bag.contents.topics[held[theirs]].type) not in _REMAPPED_TYPES[ours]:
        wanted = " or ".join(_REMAPPED_TYPES[ours])
        raise refusal(bag, f"has {found} on {held[theirs]}, and {ours} takes {wanted}")
    return ours, held[theirs]
