"""A log whose time turns back never passes for a healthy flight."""

import struct

import numpy as np
import pytest

from jmls_mpc_ros.tools.replay.clock_steps import clock_steps
from jmls_mpc_ros.tools.replay.opening import open_flight
from jmls_mpc_ros.tools.replay.outcome import replay
from jmls_mpc_ros.tools.report.replay_report import headline
from support import made_logs
from support.made_logs import failures_in, our_records, write_bag, write_ulog


def turned_back(flown, at, step):
    return flown._replace(times=flown.times - step * (flown.times >= at))


def summary_of(log):
    return replay(open_flight(log, "hexacopter", {"px4.motors": [1, 2, 3, 4, 5, 6]})).summary()


@pytest.fixture(scope="module")
def failing():
    return made_logs.hexacopter(3, at=2.0, duration=3.0)


@pytest.mark.parametrize("step", [1.7, 15])
def test_a_ulog_is_replayed_through_a_step_of_its_clock(tmp_path, failing, step):
    ((rotor, time),) = failures_in(summary_of(write_ulog(tmp_path / "whole.ulg", failing)))
    summary = summary_of(write_ulog(tmp_path / "step.ulg", turned_back(failing, 1.5, step)))
    assert failures_in(summary) == [(rotor, pytest.approx(time))]
    assert f"turned back by {step:.3f} s" in summary["warnings"][0]


def test_a_ulog_that_loses_the_failure_to_a_short_step_is_inconclusive(tmp_path):
    flown = made_logs.hexacopter(3, at=2.0, duration=2.8)
    summary = summary_of(write_ulog(tmp_path / "step.ulg", turned_back(flown, 1.9, 0.95)))
    assert headline(summary).startswith("INCONCLUSIVE: the time of vehicle_angular_velocity")


def test_so_is_one_in_which_one_topic_turns_back(tmp_path, failing):
    log = write_ulog(tmp_path / "step.ulg", failing)
    data, attitude = log.read_bytes(), b"D\x01\x00"
    for stamp in range(21_500_000, 23_000_000, 20_000):
        early = stamp - 5_000_000
        data = data.replace(*(attitude + struct.pack("<QQ", us, us) for us in (stamp, early)))
    log.write_bytes(data)
    assert headline(summary_of(log)).startswith("INCONCLUSIVE: the time of vehicle_attitude")


@pytest.mark.parametrize(("at", "step"), [(1.9, 0.9), (2.0, 5), (2.6, 5)])
def test_a_bag_of_a_failing_flight_is_detected_or_inconclusive(tmp_path, failing, at, step):
    summary = summary_of(write_bag(tmp_path / "bag", our_records(turned_back(failing, at, step))))
    assert headline(summary).startswith(("DETECTED rotor_3", "INCONCLUSIVE"))
    assert "the time of /measurement turns back" in summary["doubts"][0]


@pytest.mark.parametrize("error", [-100, 100])
def test_stray_stamps_are_no_step(error):
    times = 0.1 * np.arange(20)
    times[8:10] += error
    assert clock_steps(times) == []
