"""Failures that the commands hide, as the flight's controller answered at once."""

import numpy as np
import pytest

from jmls_mpc_ros import load_scenario
from jmls_mpc_ros.tools.replay.handled_loss import HandledLoss, with_handled_loss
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


def test_the_rotor_that_is_idled_in_answer_is_not_named_for_a_late_log_of_that(tmp_path):
    flown = made_logs.hexacopter(3, at=2.0, duration=3.0)
    thrusts, times = flown.thrusts.copy(), flown.times
    before = thrusts[np.searchsorted(times, 1.94)].copy()
    thrusts[(times > 1.94) & (times < 2.06)] = before
    thrusts[(times > 1.94) & (times < 2.1), 5] = before[5]
    thrusts[times >= 1.94, 2] = 0.0
    log = write_ulog(tmp_path / "flight.ulg", flown._replace(thrusts=thrusts), phase=2)
    summary = replay(open_flight(log, "hexacopter", MOTORS)).summary()
    assert [found["mode"] for found in summary["detections"]] == ["rotor_3_failed"]
    assert [share is None for share in summary["health"]] == [False, False, True] * 2
    assert any("blamed rotor 6" in note for note in summary["notes"])


def lost_in(tmp_path, swings, cut_at=2.0, dropout=(0, 0)):
    """Rotors 1 and 4 are idle from 2 s. `swings` has times from then, and rates towards rotor 4."""
    times = TIMES[:180]
    lifts = np.where(times[:, None] < 2.0, 1.0, [0, 1.5, 1.5, 0, 1.5, 1.5])
    lifts[times >= cut_at, 3] = 0.0
    flown = staged(times, 3, lifts)
    forward, left, _ = flown.scenario.vehicle.airframe.positions[3] / 0.215
    dipping = np.interp(times - 2.0, list(swings), list(swings.values()))
    flown.measurements[:, 9:11] = np.outer(dipping, [-left, forward])
    logged = (times <= dropout[0]) | (times >= dropout[1])
    flown = made_logs.Flown(flown.scenario, *(part[logged] for part in flown[1:]))
    log = write_ulog(tmp_path / "flight.ulg", made_logs.with_noise(flown))
    lost = open_flight(log, "hexacopter", MOTORS).handled_loss.lost
    return lost and lost.rotor + 1


@pytest.mark.parametrize(
    "swings",
    [
        {-0.04: 0, 0: 0.4, 0.08: 0, 0.16: -0.4, 0.36: -0.3, 0.9: 0},
        {-0.4: 0, -0.3: -0.3, -0.1: -0.3, 0.05: 0.6, 0.3: -0.1, 0.8: 0},
    ],
    ids=["a brisk swing back", "a wobble before"],
)
def test_no_other_swing_is_taken_for_the_dip(tmp_path, swings):
    assert lost_in(tmp_path, swings) == 4


def test_the_swing_back_is_not_taken_for_a_dip_that_a_dropout_hides(tmp_path):
    swings = {-0.25: 0, -0.15: 0.6, 0: 0, 0.25: -0.1, 0.32: -0.6, 0.45: 0.2, 0.9: 0}
    assert lost_in(tmp_path, swings, dropout=(1.68, 2.0)) is None


def test_a_command_that_is_cut_before_the_others_answer_is_named(tmp_path):
    assert lost_in(tmp_path, {0: 0}, cut_at=1.88) == 4


def test_swings_that_could_be_either_rotors_name_neither(tmp_path):
    rocking = {-0.2 + 0.15 * index: 0.5 * (-1) ** index * (index > 0) for index in range(8)}
    assert lost_in(tmp_path, rocking) is None


@pytest.mark.parametrize(
    ("mode", "time", "suspected"),
    [("rotor_5_failed", 2.6, False), ("rotor_5_failed", 4.0, True), ("rotor_2_failed", 2.6, True)],
)
def test_an_idle_rotor_is_not_suspected_if_it_answers_a_weak_one(mode, time, suspected):
    idling, found = HandledLoss(2.0, [1], None, [1]), [{"time": time, "mode": mode}]
    detections, _, suspicion = with_handled_loss(found, idling, load_scenario("hexacopter"))
    assert (detections, bool(suspicion)) == (found, suspected)


def test_idle_rotors_with_no_dip_are_warned_of_and_not_named(tmp_path):
    lifts = np.where(TIMES[:, None] < 4, 1.0, [0, 1.5, 1.5, 0, 1.5, 1.5])
    log = write_ulog(tmp_path / "flight.ulg", staged(TIMES, 3, lifts))
    summary = replay(open_flight(log, "hexacopter", MOTORS)).summary()
    assert summary["detections"] == []
    assert [share is None for share in summary["health"]] == [True, False, False] * 2
    assert "left rotor 1 and rotor 4 idle from 4.0" in summary["warnings"][0]
