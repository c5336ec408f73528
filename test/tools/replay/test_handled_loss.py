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


def test_idle_rotors_with_no_dip_are_warned_of_and_not_named(tmp_path):
    lifts = np.where(TIMES[:, None] < 4, 1.0, [0, 1.5, 1.5, 0, 1.5, 1.5])
    log = write_ulog(tmp_path / "flight.ulg", staged(TIMES, 3, lifts))
    summary = replay(open_flight(log, "hexacopter", MOTORS)).summary()
    assert summary["detections"] == []
    assert "left rotor 1 and rotor 4 idle from 4.0" in summary["warnings"][0]
