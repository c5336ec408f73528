"""Failures that the commands hide, as the flight's controller answered at once."""

import numpy as np
import pytest

from jmls_mpc_ros.tools.replay.opening import open_flight
from jmls_mpc_ros.tools.replay.outcome import replay
from support import made_logs
from support.made_logs import staged, write_ulog

MOTORS = {"px4.motors": [1, 2, 3, 4, 5, 6]}
TIMES = np.arange(0, 8, 0.02)


@pytest.mark.parametrize("rotor", range(1, 7))
def test_a_failure_is_named_though_the_commands_agree_with_it(tmp_path, rotor):
    flown = made_logs.hexacopter(rotor, at=2.0, duration=3.0)
    thrusts = flown.thrusts.copy()
    thrusts[flown.times >= 2.0, rotor - 1] = 0.0  # as if the controller had known at once
    log = write_ulog(tmp_path / "flight.ulg", flown._replace(thrusts=thrusts), phase=rotor)
    (found,) = replay(open_flight(log, "hexacopter", MOTORS)).summary()["detections"]
    assert found["mode"] == f"rotor_{rotor}_failed"
    assert 1.9 <= found["time"] <= 2.4


@pytest.mark.parametrize("phase", range(5))
def test_the_swing_back_is_not_taken_for_the_dip(tmp_path, phase):
    """A brief dip, and a longer way back, wherever they fall between two samples of the motors."""
    times = TIMES[:200]
    at = 2.0 + 0.02 * phase
    pitching = np.interp(times - at, [0, 0.04, 0.12, 0.2, 0.4, 0.5], [0, 0.4, 0, -0.4, -0.3, 0])
    lifts = np.where(times[:, None] < at, 1.0, [0, 1.5, 1.5, 0, 1.5, 1.5])
    flown = staged(times, 3, lifts)
    forward, left, _ = flown.scenario.vehicle.airframe.positions[3] / 0.215
    flown.measurements[:, 9:11] = np.outer(pitching, [-left, forward])
    log = write_ulog(tmp_path / "flight.ulg", made_logs.with_noise(flown))
    loss = open_flight(log, "hexacopter", MOTORS).handled_loss
    assert (loss.rotor, loss.idled) == (3, [0, 3])


def test_idle_rotors_with_no_dip_are_warned_of_and_not_named(tmp_path):
    lifts = np.where(TIMES[:, None] < 4, 1.0, [0, 1.5, 1.5, 0, 1.5, 1.5])
    log = write_ulog(tmp_path / "flight.ulg", staged(TIMES, 3, lifts))
    summary = replay(open_flight(log, "hexacopter", MOTORS)).summary()
    assert summary["detections"] == []
    assert [share is None for share in summary["health"]] == [True, False, False] * 2
    assert "left rotor 1 and rotor 4 idle from 4.0" in summary["warnings"][0]
