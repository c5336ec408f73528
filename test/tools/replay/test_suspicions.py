"""What falls short of a detection must not read as a healthy flight."""

import numpy as np
import pytest

from jmls_mpc_ros.tools.replay.opening import open_flight
from jmls_mpc_ros.tools.replay.outcome import replay
from jmls_mpc_ros.tools.report.replay_report import headline
from support import made_logs
from support.made_logs import fly_unaware, our_records, staged, with_noise, write_bag, write_ulog

MOTORS = {"px4.motors": [1, 2, 3, 4, 5, 6]}
TIMES = np.arange(0, 8, 0.02)
WITHOUT_1_AND_4 = [0, 1.5, 1.5, 0, 1.5, 1.5]


def opened(tmp_path, flown, **options):
    return open_flight(write_ulog(tmp_path / "flight.ulg", flown, **options), "hexacopter", MOTORS)


def weakening(keeps):
    switches = [{"time": 3, "mode": f"rotor_3_at_{round(100 * keeps)}"}]
    return fly_unaware({"simulation.switches": switches, "model.failures.partial": [keeps]}, 7.5)


def test_a_rotor_that_keeps_half_is_suspected_in_a_thin_log(tmp_path):
    summary = replay(opened(tmp_path, weakening(0.55))).summary()
    assert headline(summary).startswith("SUSPECTED")
    assert "rotor 3" in headline(summary)
    assert (summary["health"][2] or 0) < 0.7


def test_a_weak_rotor_that_the_estimator_sees_is_in_the_first_line(tmp_path):
    bag = write_bag(tmp_path / "bag", our_records(weakening(0.6)))
    summary = replay(open_flight(bag, "hexacopter")).summary()
    assert headline(summary).startswith("SUSPECTED: rotor 3 ends with")


def test_a_load_that_shifts_is_no_weak_rotor(tmp_path):
    lean = 1 + 0.3 * np.cos(np.arange(6) * np.pi / 3)
    flown = with_noise(staged(TIMES, 3, np.where(TIMES[:, None] < 3, 1.0, lean)))
    assert opened(tmp_path, flown).suspicions == []


def test_rotors_that_are_idle_from_take_off_are_not_called_well(tmp_path):
    flown = with_noise(staged(TIMES[:150], 3, np.tile(WITHOUT_1_AND_4, (150, 1))))
    summary = replay(opened(tmp_path, flown)).summary()
    assert headline(summary).endswith("ends with rotor 1 and rotor 4 idle")
    assert [share is None for share in summary["health"]] == [True, False, False] * 2


def test_rotors_that_are_idled_just_before_the_log_ends_are_suspected(tmp_path):
    lifts = np.where(TIMES[:175, None] < 3, 1.0, WITHOUT_1_AND_4)
    flight = opened(tmp_path, with_noise(staged(TIMES[:175], 3, lifts)))
    assert [each.rotors for each in flight.suspicions] == [[0, 3]]


def test_a_later_flight_is_searched_too(tmp_path):
    times = np.arange(0, 14, 0.02)
    lifts = np.where(times[:, None] % 8 < 3, 1.0, WITHOUT_1_AND_4)
    flown = with_noise(staged(times, 3, lifts, np.outer(0.02 * np.sin(5 * times), [1, 0, 0])))
    flight = opened(tmp_path, flown, landed=abs(times - 7) < 1)
    assert flight.handled_loss.time < 4
    assert [each.rotors for each in flight.suspicions] == [[0, 3]]


@pytest.mark.parametrize(("tilt", "suspected"), [(0.4, True), (0.0, False)])
def test_an_upset_just_before_the_ground_is_told_of(tmp_path, tilt, suspected):
    falling = np.clip(TIMES - 4, 0, 0.55)
    angles = np.outer(tilt * falling / 0.55 + 0.02 * np.sin(5 * TIMES), [1, 0, 0])
    flown = with_noise(staged(TIMES, 0.5 - 1.65 * falling**2, TIMES < 4.55, angles))
    flight = opened(tmp_path, flown, landed=TIMES > 4.6)
    assert any("came down" in each.text for each in flight.suspicions) == suspected


def test_a_healthy_flight_has_none(tmp_path):
    assert opened(tmp_path, made_logs.hexacopter()).suspicions == []
