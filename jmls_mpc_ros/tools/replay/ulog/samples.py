"""Measurements from a ULog, which has no odometry topic.

Each sample of the body rates is joined by the slower topics, interpolated to its time.
"""

import itertools
import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard.px4.frames import ENU_FROM_NED, motion_from_ned
from jmls_mpc_ros.tools.replay.ulog.interpolation import Interpolator, without_leaps
from jmls_mpc_ros.tools.replay.ulog.motors import MotorLog
from jmls_mpc_ros.tools.replay.ulog.reader import Ulog
from jmls_mpc_ros.tools.replay.unlocated import NO_HEIGHT_REASON

RATES, ATTITUDE, POSITION = "vehicle_angular_velocity", "vehicle_attitude", "vehicle_local_position"
LAND, SETPOINT = "vehicle_land_detected", f"{POSITION}_setpoint"

_OLD_RATES = ["rollspeed", "pitchspeed", "yawspeed"]  # in the attitude, before PX4 1.10
# The detector's first stage, ground_contact, is also set in the air at low throttle.
_LANDED = ("landed", "maybe_landed")
# The kill switch and flight termination, by their old and new names. Either stops the motors
# while `actuator_motors` goes on commanding them.
_ARMING, _KILLED = "actuator_armed", ("manual_lockdown", "force_failsafe", "kill", "termination")
_LONGEST_GAP = 450_000  # us that an interpolation may bridge
_RESET_GAP = 300_000  # us left out when PX4's estimate jumps; after so long, the filter restarts
_NO_PLACE, _NO_HEIGHT = 6, 7  # in a row of `_position_rows`, after the time
_GAP = "another topic has a gap there"
_NO_MORE_MOTORS = "the motors' commands end before the log does, as at a disarm"
_PARTS = (0.125, 0.375, 0.625, 0.875)  # of a step, at which its mean command is taken


class UlogSample(NamedTuple):
    stamp: int  # ns
    measurement: Array
    commands: Array  # PX4's 12, as their mean until the next sample
    landed: bool  # by PX4's land detector
    located: bool  # whether PX4 calls its horizontal position and velocity valid
    setpoint: Array  # PX4's position setpoint; along an axis without one, the position


def ulog_samples(log: Ulog, motor_log: MotorLog, period: float) -> Iterator[UlogSample]:
    """About `period` apart, or as the log has them. Warns, at the end, of those left out."""
    attitude = Interpolator(_same_sign(_rows(log, ATTITUDE, ["q"])), _LONGEST_GAP)
    position = Interpolator(_position_rows(log), _LONGEST_GAP)
    motors = Interpolator(motor_log.rows(), _LONGEST_GAP)
    stages = [name for name in _LANDED if name in log.fields(LAND)]
    land = Interpolator(_optional_rows(log, LAND, stages), _LONGEST_GAP)
    switches = [name for name in _KILLED if name in log.fields(_ARMING)]
    kill = Interpolator(_optional_rows(log, _ARMING, switches), _LONGEST_GAP)
    setpoints = Interpolator(_optional_rows(log, SETPOINT, ["x", "y", "z"]), _LONGEST_GAP)
    skipped: Counter[str] = Counter()
    missed: Counter[str] = Counter()
    resume = 0.0
    for (time, *rates), (later, *_) in itertools.pairwise(_spaced(log, period, skipped)):
        turn, place, landed = attitude.at(time), position.at(time), land.latest(time)
        step = min(later - time, _LONGEST_GAP)
        commands = [c for part in _PARTS if (c := motors.at(time + part * step)) is not None]
        on_ground = landed is not None and bool(landed.any())
        if turn is None or place is None or not commands:
            missed[_NO_MORE_MOTORS if motors.after is None else _GAP] += not on_ground
            continue
        if _jumps(attitude) or _jumps(position):
            resume = time + _RESET_GAP
        try:
            if time < resume:
                raise InputError("PX4 had just reset its estimate")
            if place[_NO_HEIGHT]:
                raise InputError(NO_HEIGHT_REASON)
            motion = motion_from_ned(place[:3], turn[:4], place[3:6], rates[:3])
        except InputError as error:
            skipped[str(error)] += not on_ground
            continue
        if (killed := kill.latest(time)) is not None and killed.any():
            commands = [np.zeros_like(commands[0])]
            if not on_ground:
                log.contents.warn("PX4's kill switch or flight termination stopped the motors")
        goal = setpoints.at(time)
        goal = place[:3] if goal is None else np.where(np.isfinite(goal), goal, place[:3])
        yield UlogSample(
            1000 * int(time),
            motion.measurement(),
            np.add.reduce(commands) / len(commands),
            on_ground,
            not place[_NO_PLACE],
            ENU_FROM_NED @ goal,
        )
    # A few come of topics not beginning and ending together.
    skipped.update({why: n for why, n in missed.items() if n * period * 1e6 > _LONGEST_GAP})
    skipped["its time is out of order"] += sum(s.out_of_order for s in (attitude, position, motors))
    for reason, count in (+skipped).items():
        log.contents.warn(f"skipped {count} samples: {reason}")


def rates_topic(log: Ulog) -> str:
    old = not log.has(RATES) and log.fields(ATTITUDE).keys() >= set(_OLD_RATES)
    return ATTITUDE if old else RATES


def first_stamp(log: Ulog) -> int | None:
    """ns, of the first sample of the body rates."""
    return next(
        (1000 * int(row[0]) for row in without_leaps(_rows(log, rates_topic(log), []))), None
    )


def logged_rate(log: Ulog, topic: str) -> float:
    """Hz, from the topic's first messages."""
    times = [row[0] for row in itertools.islice(log.rows(topic, ["timestamp"]), 200)]
    steps = [later - time for time, later in itertools.pairwise(times) if later > time]
    if not steps:
        return 0.0
    longest = 3 * statistics.median(steps)
    return 1e6 / statistics.mean(step for step in steps if step <= longest)


def _rows(log: Ulog, topic: str, names: Sequence[str]) -> Iterator[list[float]]:
    """The time of sampling in us, the fields, and last the sum of the topic's reset counters."""
    fields = log.fields(topic)
    counters = [name for name in fields if name.endswith("_reset_counter")]
    counters = [name for name in counters if not name.startswith("dist_bottom")]
    for row in log.rows(topic, [*counters, *log.time_fields(topic), *names]):
        published, sampled, *values = row[len(counters) :]
        yield [sampled or published, *values, sum(row[: len(counters)])]


def _optional_rows(log: Ulog, topic: str, names: Sequence[str]) -> Iterator[list[float]]:
    present = log.has(topic) and log.fields(topic).keys() >= set(names)
    return log.rows(topic, ["timestamp", *names]) if present else iter(())


def _position_rows(log: Ulog) -> Iterator[list[float]]:
    """Time, position, velocity, 1 for each of the place and height that is invalid, and resets."""
    flags = ["xy_valid", "v_xy_valid", "z_valid", "v_z_valid"]
    flags = flags if log.fields(POSITION).keys() >= set(flags) else []
    for *row, resets in _rows(log, POSITION, ["x", "y", "z", "vx", "vy", "vz", *flags]):
        valid = row[7:] or [True] * 4
        located = valid[0] and valid[1]
        if not located:  # they may be anything, or NaN
            row[1:3] = row[4:6] = [0.0, 0.0]
        yield [*row[:7], not located, not (valid[2] and valid[3]), resets]


def _same_sign(rows: Iterator[list[float]]) -> Iterator[list[float]]:
    """q and -q are one attitude, and a line between them would pass through zero."""
    last = [0.0] * 4
    for row in rows:
        if sum(new * old for new, old in zip(row[1:5], last, strict=False)) < 0:
            row[1:5] = [-part for part in row[1:5]]
        last = row[1:5]
        yield row


def _spaced(log: Ulog, period: float, skipped: Counter[str]) -> Iterator[list[float]]:
    newest = kept = -np.inf
    topic = rates_topic(log)
    for row in without_leaps(_rows(log, topic, ["xyz"] if topic == RATES else _OLD_RATES)):
        if row[0] <= newest:
            skipped["its time is out of order"] += row[0] < newest
            continue
        newest = row[0]
        if newest - kept >= 0.75e6 * period:
            kept = newest
            yield row


def _jumps(stream: Interpolator) -> bool:
    """Whether PX4 reset its estimate between the two rows that were last used."""
    before, after = stream.before, stream.after
    return before is not None and after is not None and before[-1] != after[-1]
