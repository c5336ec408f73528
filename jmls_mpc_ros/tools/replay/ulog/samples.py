"""Measurements from a ULog, which has no odometry topic.

Each sample of the body rates is joined by the slower topics, interpolated to its time.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array, Mask
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.onboard.px4.frames import ENU_FROM_NED, motion_from_ned
from jmls_mpc_ros.tools.replay.clock_steps import clock_doubt, clock_steps
from jmls_mpc_ros.tools.replay.track import Track, spaced
from jmls_mpc_ros.tools.replay.ulog.reader import (
    ARMING,
    ATTITUDE,
    LAND,
    POSITION,
    RATES,
    SETPOINT,
    Ulog,
)
from jmls_mpc_ros.tools.replay.ulog.series import LONGEST_GAP, Series
from jmls_mpc_ros.tools.replay.unlocated import NO_HEIGHT_REASON
from jmls_mpc_ros.vehicles.rigid_state import RIGID_BODY

_OLD_RATES = ["rollspeed", "pitchspeed", "yawspeed"]  # in the attitude, before PX4 1.10
# The detector's first stage, ground_contact, is also set in the air at low throttle.
_LANDED = ("landed", "maybe_landed")
# The kill switch and flight termination, by their old and new names. Either stops the motors
# while `actuator_motors` goes on commanding them.
_KILLED = ("manual_lockdown", "force_failsafe", "kill", "termination")
_RESET_GAP = 300_000  # us left out when PX4's estimate jumps; after so long, the filter restarts
_LONGEST_REPEAT = 1.0  # s; a shorter step of the clock may be a block that was written twice
_PARTS = (0.125, 0.375, 0.625, 0.875)  # of a step, at which its mean command is taken


class UlogSamples(NamedTuple):
    """The usable samples of a log, on the ground too."""

    origin: int  # ns on PX4's clock, of time 0
    track: Track  # its lifts are PX4's 12 commands, each as its mean until the next sample
    setpoints: Array  # PX4's position setpoint; along an axis without one, the position


def ulog_samples(log: Ulog, motors: Series, period: float) -> UlogSamples:
    """About `period` s apart, or as the log has them. Warns of those left out in the air."""
    topic = rates_topic(log)
    rates = Series(log.times(topic), log.values(topic, ["xyz"] if topic == RATES else _OLD_RATES))
    rows = spaced(rates.times, 0.75e6 * period)
    times = rates.times[rows[:-1]]
    steps = np.diff(rates.times[rows]).clip(max=LONGEST_GAP)
    attitude, position = _attitude(log), _position(log)
    turns, places = attitude.at(times), position.at(times)
    no_place, no_height = places[:, 6:].T > 0
    landed, killed = _flag(log, LAND, _LANDED, times), _flag(log, ARMING, _KILLED, times)
    parts = np.ma.masked_invalid([motors.at(times + part * steps) for part in _PARTS])
    commands = parts.mean(axis=0).filled(np.nan)

    covered = attitude.covers(times) & position.covers(times) & np.isfinite(commands[:, 0])
    no_more_motors = ~covered & (times + steps > motors.times.max(initial=0.0))
    few = LONGEST_GAP * 1e-6 / period  # these come of topics not beginning and ending together
    usable = np.ones(len(times), dtype=bool)
    skipped = Counter[str]()
    for reason, unusable, tolerated in (
        ("the motors' commands end before the log does, as at a disarm", no_more_motors, few),
        ("another topic has a gap there", ~covered, few),
        ("PX4 had just reset its estimate", _after_a_reset(log, times, covered), 0),
        (NO_HEIGHT_REASON, no_height, 0),
    ):
        if (count := int((usable & unusable & ~landed).sum())) > tolerated:
            skipped[reason] = count
        usable &= ~unusable
    states = np.zeros((len(times), RIGID_BODY))
    for row in np.flatnonzero(usable):
        try:
            given = places[row, :3], turns[row], places[row, 3:6], rates.values[rows[row]]
            states[row] = motion_from_ned(*given).measurement()
        except InputError as error:
            usable[row] = False
            skipped[str(error)] += not landed[row]

    commands[killed] = 0.0
    if (killed & usable & ~landed).any():
        log.contents.warn("PX4's kill switch or flight termination stopped the motors")
    all_series = (rates, attitude, position, motors)
    skipped["its time is out of order"] = sum(series.out_of_order for series in all_series)
    for reason, count in (+skipped).items():
        log.contents.warn(f"skipped {count} samples: {reason}")
    origin = int(rates.times[0]) if len(rates.times) else 0
    track = Track((times - origin) * 1e-6, states, commands, landed, ~no_place).rows(usable)
    return UlogSamples(1000 * origin, track, _setpoints(log, times[usable], places[usable, :3]))


def rates_topic(log: Ulog) -> str:
    is_old = not log.has(RATES) and log.fields(ATTITUDE) >= set(_OLD_RATES)
    return ATTITUDE if is_old else RATES


def logged_rate(log: Ulog, topic: str) -> float:
    """Hz, with no account of dropouts."""
    steps = np.diff(log.values(topic, ["timestamp"])[:, 0])
    steps = steps[steps > 0]
    return float(1e6 / steps[steps <= 3 * np.median(steps)].mean()) if len(steps) else 0.0


def undo_clock_steps(log: Ulog, needed: Sequence[str]) -> None:
    """Let time run on through each step back of PX4's clock, so that no sample is lost to it.

    A ULog is of one boot, so the flight went on through a step that all the `needed` topics share.
    It is measured on the first of them. Any other step is noted as a doubt.
    """
    steps = {topic: clock_steps(log.times(topic) * 1e-6) for topic in needed}
    sizes = [step.size for step in steps[needed[0]]]
    if all(len(found) == len(sizes) for found in steps.values()):
        for topic in log.contents.topics:
            # The other topics are too sparse to tell a step from a stray stamp.
            turns = (np.flatnonzero(np.diff(log.times(topic)) < 0) + 1).tolist()
            firsts = [step.first for step in steps[topic]] if topic in steps else turns
            for first, size in zip(firsts, sizes, strict=False):
                if size > _LONGEST_REPEAT:
                    log.shift_times(topic, first, round(size * 1e6))
                    log.contents.warn(f"PX4's clock turned back by {size:.3f} s; times here run on")
    for topic in needed:
        log.contents.doubt(clock_doubt(topic, log.times(topic) * 1e-6))


def _attitude(log: Ulog) -> Series:
    """q and -q are one attitude, and a line between them would pass through zero."""
    series = Series(log.times(ATTITUDE), log.values(ATTITUDE, ["q"]))
    flips = (series.values[1:] * series.values[:-1]).sum(axis=1) < 0
    series.values[1:] *= (-1.0) ** np.cumsum(flips)[:, None]
    return series


def _position(log: Ulog) -> Series:
    """Position and velocity, and then 1 for each of the place and the height that is invalid."""
    motion = log.values(POSITION, ["x", "y", "z", "vx", "vy", "vz"])
    flags = ["xy_valid", "v_xy_valid", "z_valid", "v_z_valid"]
    invalid: Mask = np.zeros((len(motion), 2), dtype=bool)
    if log.fields(POSITION) >= set(flags):
        invalid = log.values(POSITION, flags).reshape(-1, 2, 2).prod(axis=2) == 0
    motion[invalid[:, 0], 0:2] = motion[invalid[:, 0], 3:5] = 0.0  # they may be anything, or NaN
    return Series(log.times(POSITION), np.column_stack([motion, invalid]))


def _flag(log: Ulog, topic: str, names: Sequence[str], times: Array) -> Mask:
    """Whether any of these flags, of those that the log has, was set."""
    if not (held := [name for name in names if name in log.fields(topic)]):
        return np.zeros(len(times), dtype=bool)
    return np.asarray(Series(log.times(topic), log.values(topic, held)).latest(times).any(axis=1))


def _after_a_reset(log: Ulog, times: Array, covered: Mask) -> Mask:
    """From the last row before PX4's estimate jumps, until `_RESET_GAP` after the jump."""
    found = np.zeros(len(times), dtype=bool)
    for topic in (ATTITUDE, POSITION):
        counters = [name for name in log.fields(topic) if name.endswith("_reset_counter")]
        if counters := [name for name in counters if not name.startswith("dist_bottom")]:
            series = Series(log.times(topic), log.values(topic, counters))
            for row in np.flatnonzero(np.diff(series.values, axis=0).any(axis=1)):
                before, after = series.times[row : row + 2]
                if len(between := times[covered & (times >= before) & (times < after)]):
                    found |= (times >= between[0]) & (times < between[-1] + _RESET_GAP)
    return found


def _setpoints(log: Ulog, times: Array, positions: Array) -> Array:
    if log.fields(SETPOINT) >= set("xyz"):
        wanted = Series(log.times(SETPOINT), log.values(SETPOINT, ["x", "y", "z"])).at(times)
        positions = np.where(np.isfinite(wanted), wanted, positions)
    return positions @ ENU_FROM_NED.T
