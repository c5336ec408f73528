"""What only hindsight finds is marked so, and never reads as a healthy flight."""

import json

import numpy as np
import pytest

from jmls_mpc_ros.tools.replay.opening import open_flight
from jmls_mpc_ros.tools.replay.outcome import replay
from jmls_mpc_ros.tools.report.replay_report import headline
from support import made_logs
from support.made_logs import (
    answered_at_once,
    fly_unaware,
    our_records,
    staged,
    with_noise,
    write_bag,
    write_ulog,
)

MOTORS = {"px4.motors": [1, 2, 3, 4, 5, 6]}
TIMES = np.arange(0, 8, 0.02)
WITHOUT_1_AND_4 = [0, 1.5, 1.5, 0, 1.5, 1.5]


def opened(tmp_path, flown, **options):
    return open_flight(write_ulog(tmp_path / "flight.ulg", flown, **options), "hexacopter", MOTORS)


def faults_in(tmp_path, flown, **options):
    (faults,) = opened(tmp_path, flown, **options).survey.faults
    return faults


def weakening(keeps):
    switches = [{"time": 3, "mode": f"rotor_3_at_{round(100 * keeps)}"}]
    return fly_unaware({"simulation.switches": switches, "model.failures.partial": [keeps]}, 7.5)


@pytest.mark.parametrize("rotor", range(1, 7))
def test_a_failure_is_named_though_the_commands_agree_with_it(tmp_path, rotor):
    finding = faults_in(tmp_path, answered_at_once(rotor), phase=rotor).finding
    assert (finding["rotor"], finding["effectiveness"]) == (rotor, 0)
    assert 1.9 <= finding["time"] <= 2.4


def test_what_only_hindsight_finds_is_marked_so_everywhere(tmp_path, in_process):
    log = write_ulog(tmp_path / "flight.ulg", answered_at_once(5), phase=5)
    options = ["--scenario", "hexacopter", "--set", "px4.motors=[1, 2, 3, 4, 5, 6]"]
    assert in_process("replay", log, *options, "--out", tmp_path / "out")[0] == 0
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["detections"] == []
    assert [finding["rotor"] for finding in summary["hindsight"]] == [5]
    assert [share is None for share in summary["health"]] == [False, True, False] * 2
    told = "SUSPECTED: in hindsight only, rotor 5 gives 0% of its thrust from 2.0 s"
    assert headline(summary) == told
    assert told in (tmp_path / "out" / "report.html").read_text()


def test_what_the_estimator_confirms_is_not_repeated(tmp_path):
    bag = write_bag(tmp_path / "bag", our_records(made_logs.hexacopter(4, at=2.0, duration=3.0)))
    flight = open_flight(bag, "hexacopter")
    summary = replay(flight).summary()
    assert flight.survey.faults[0].finding["rotor"] == 4
    assert [found["mode"] for found in summary["detections"]] == ["rotor_4_failed"]
    assert summary["hindsight"] == summary["suspicions"] == []
    assert any(note.startswith("Hindsight dates the loss of rotor 4") for note in summary["notes"])


def test_hindsight_names_the_lost_rotor_where_a_thin_log_misleads_the_estimator(tmp_path):
    flown = made_logs.hexacopter(3, at=2.0, duration=3.0)
    thrusts, times = flown.thrusts.copy(), flown.times
    before = thrusts[np.searchsorted(times, 1.94)].copy()
    thrusts[(times > 1.94) & (times < 2.06)] = before
    thrusts[(times > 1.94) & (times < 2.1), 5] = before[5]  # the opposite one is idled late
    thrusts[times >= 1.94, 2] = 0.0
    summary = replay(opened(tmp_path, flown._replace(thrusts=thrusts), phase=2)).summary()
    assert [finding["rotor"] for finding in summary["hindsight"]] == [3]
    assert [share is None for share in summary["health"]] == [False, False, True] * 2


def idled_after(swings, dropout=(0, 0), cut_at=2.0):
    """Rotors 1 and 4 are idle from 2 s. `swings` has times from then, and rates towards rotor 4."""
    times = TIMES[:180]
    lifts = np.where(times[:, None] < 2.0, 1.0, WITHOUT_1_AND_4)
    lifts[times >= cut_at, 3] = 0.0
    flown = staged(times, 3, lifts)
    forward, left, _ = flown.scenario.vehicle.airframe.positions[3] / 0.215
    dipping = np.interp(times - 2.0, list(swings), list(swings.values()))
    flown.measurements[:, 9:11] = np.outer(dipping, [-left, forward])
    logged = (times <= dropout[0]) | (times >= dropout[1])
    flown = made_logs.Flown(flown.scenario, *(part[logged] for part in flown[1:]))
    return with_noise(flown)


def test_a_brisk_swing_back_is_not_taken_for_the_dip(tmp_path):
    swings = {-0.04: 0, 0: 0.4, 0.08: 0, 0.16: -0.4, 0.36: -0.3, 0.9: 0}
    assert faults_in(tmp_path, idled_after(swings)).finding["rotor"] == 4


faint_signs = pytest.mark.parametrize(
    ("swings", "cut_at"),
    [({-0.4: 0, -0.3: -0.3, -0.1: -0.3, 0.05: 0.6, 0.3: -0.1, 0.8: 0}, 2.0), ({0: 0}, 1.88)],
    ids=["a wobble before the dip", "a command that is cut before the others answer"],
)


@faint_signs
@pytest.mark.xfail(
    strict=True, reason="the offline test suspects both idle rotors, and names neither"
)
def test_a_faint_sign_of_the_lost_rotor_has_it_named(tmp_path, swings, cut_at):
    finding = faults_in(tmp_path, idled_after(swings, cut_at=cut_at)).finding
    assert finding is not None
    assert finding["rotor"] == 4


@faint_signs
def test_a_faint_sign_of_the_lost_rotor_never_has_the_sound_one_named(tmp_path, swings, cut_at):
    faults = faults_in(tmp_path, idled_after(swings, cut_at=cut_at))
    assert faults.idled == (0, 3)
    assert faults.finding is None or faults.finding["rotor"] == 4


@pytest.mark.parametrize(
    ("swings", "dropout"),
    [
        ({0: 0}, (0, 0)),
        ({-0.25: 0, -0.15: 0.6, 0: 0, 0.25: -0.1, 0.32: -0.6, 0.45: 0.2, 0.9: 0}, (1.68, 2.0)),
        ({-0.2 + 0.15 * index: 0.5 * (-1) ** index * (index > 0) for index in range(8)}, (0, 0)),
    ],
    ids=["no dip", "a dropout that hides the dip", "rocking"],
)
def test_idle_rotors_are_suspected_and_neither_named_if_the_log_is_unclear(
    tmp_path, swings, dropout
):
    faults = faults_in(tmp_path, idled_after(swings, dropout))
    assert (faults.finding, faults.idled) == (None, (0, 3))
    assert faults.idled_at == pytest.approx(2.1, abs=0.25)


@pytest.mark.parametrize("keeps", [0.35, 0.55])
def test_a_weak_rotors_effectiveness_is_measured_in_a_thin_log(tmp_path, keeps):
    finding = faults_in(tmp_path, weakening(keeps)).finding
    assert finding["rotor"] == 3
    assert finding["effectiveness"] == pytest.approx(keeps, abs=0.05)
    assert finding["time"] == pytest.approx(3, abs=0.2)


@pytest.mark.parametrize("thin", [True, False])
def test_a_weak_rotor_is_in_the_first_line(tmp_path, thin):
    if thin:
        flight = opened(tmp_path, weakening(0.55))
    else:
        flight = open_flight(write_bag(tmp_path / "bag", our_records(weakening(0.6))), "hexacopter")
    summary = replay(flight).summary()
    assert headline(summary).startswith("SUSPECTED: in hindsight only, rotor 3 gives")
    assert (summary["health"][2] or 0) < 0.7


def test_a_rotor_that_the_estimator_alone_finds_weak_is_suspected(tmp_path):
    flight = open_flight(write_bag(tmp_path / "bag", our_records(weakening(0.6))), "hexacopter")
    flight.survey.faults.clear()
    assert headline(replay(flight).summary()).startswith("SUSPECTED: rotor 3 ends with")


def test_a_load_that_shifts_is_no_weak_rotor(tmp_path):
    lean = 1 + 0.3 * np.cos(np.arange(6) * np.pi / 3)
    flown = with_noise(staged(TIMES, 3, np.where(TIMES[:, None] < 3, 1.0, lean)))
    assert not any(faults_in(tmp_path, flown))


def test_a_healthy_flight_has_no_fault(tmp_path):
    assert not any(faults_in(tmp_path, made_logs.hexacopter()))


def test_rotors_that_are_idle_from_take_off_are_not_called_well(tmp_path):
    flown = with_noise(staged(TIMES[:150], 3, np.tile(WITHOUT_1_AND_4, (150, 1))))
    summary = replay(opened(tmp_path, flown)).summary()
    assert headline(summary).startswith("SUSPECTED: rotor 1 and rotor 4 left idle from 0.")
    assert [share is None for share in summary["health"]] == [True, False, False] * 2


def test_rotors_that_are_idled_just_before_the_log_ends_are_suspected(tmp_path):
    lifts = np.where(TIMES[:175, None] < 3, 1.0, WITHOUT_1_AND_4)
    assert faults_in(tmp_path, with_noise(staged(TIMES[:175], 3, lifts))).idled == (0, 3)


def test_a_later_flight_is_searched_too(tmp_path):
    times = np.arange(0, 14, 0.02)
    lifts = np.where(times[:, None] % 8 < 3, 1.0, WITHOUT_1_AND_4)
    flown = with_noise(staged(times, 3, lifts, np.outer(0.02 * np.sin(5 * times), [1, 0, 0])))
    faults = opened(tmp_path, flown, landed=abs(times - 7) < 1).survey.faults
    assert [each.idled_at for each in faults] == pytest.approx([3, 11], abs=0.2)


@pytest.mark.parametrize(("tilt", "suspected"), [(0.4, True), (0.0, False)])
def test_an_upset_just_before_the_ground_is_told_of(tmp_path, tilt, suspected):
    falling = np.clip(TIMES - 4, 0, 0.55)
    angles = np.outer(tilt * falling / 0.55 + 0.02 * np.sin(5 * TIMES), [1, 0, 0])
    flown = with_noise(staged(TIMES, 0.5 - 1.65 * falling**2, TIMES < 4.55, angles))
    summary = replay(opened(tmp_path, flown, landed=TIMES > 4.6)).summary()
    assert ("came down" in headline(summary)) == suspected
