"""Telling free flight from the ground, a bench and a hand, in ULogs and bags."""

import numpy as np
import pytest

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.tools.replay.opening import open_flight
from jmls_mpc_ros.tools.replay.outcome import replay
from support import made_logs
from support.made_logs import our_records, staged, write_bag, write_ulog

MOTORS = {"px4.motors": [1, 2, 3, 4, 5, 6]}
TIMES = np.arange(0, 8, 0.02)


@pytest.fixture(params=["ulog", "bag"])
def opened(request, tmp_path, unflown):
    def open_log(flown):
        if request.param == "bag":
            return open_flight(write_bag(tmp_path / "bag", our_records(flown)), "hexacopter")
        # PX4's land detector lets go as soon as the motors run, and is late to say that they stop.
        idle = flown.thrusts.sum(axis=1) < 5
        landed = idle & np.append(idle[:35], idle[:-35])
        return open_flight(write_ulog(tmp_path / "flight.ulg", flown, landed=landed))

    return open_log


def times_of(flight):
    instants = [instant for instant in flight.instants() if "measurement" in instant.values]
    origin = flight.origin or instants[0].stamp
    return np.array([(instant.stamp - origin) * 1e-9 for instant in instants])


@pytest.mark.parametrize(("height", "ground"), [(2.0, 0.0), (0.2, -40.0)])
def test_only_the_hop_is_replayed_however_low_it_is(opened, height, ground):
    flight = opened(made_logs.hop(height, ground))
    flown = times_of(flight)
    assert 4 < flown[0] < 4.7
    assert 7.3 < flown[-1] < 8
    assert len(flown) == pytest.approx((flown[-1] - flown[0]) / 0.02, abs=2)
    summary = replay(flight).summary()
    assert summary["detections"] == []
    assert "standing still with its motors running" in summary["notes"][0]


def test_a_bench_is_no_flight_though_the_height_drifts_and_a_rotor_seems_lost(opened):
    lifts = np.outer(np.interp(TIMES, [0, 2], [0, 1]), np.ones(6))
    lifts[:, 2] *= np.interp(TIMES, [3, 6], [1, 2.2])  # the controller winds up
    with pytest.raises(InputError, match=r"no time in the air: [\d.]+ s standing still"):
        opened(staged(TIMES, 0.2 * TIMES, lifts))


def test_a_vehicle_that_is_carried_about_is_no_flight(opened):
    sway = 0.1 * np.sin(np.outer(TIMES, [3.0, 4.1, 1.3]))
    # The controller pushes with all it has, now this way and now that, and nothing follows.
    lifts = 1 + 0.9 * np.cos(np.arange(6) * np.pi / 3 - 0.8 * TIMES[:, None])
    with pytest.raises(InputError, match=r"no time in the air: [\d.]+ s carried"):
        opened(staged(TIMES, 1 + 0.3 * np.sin(TIMES), lifts, sway))


def test_what_follows_a_crash_is_left_out(opened):
    roll = np.interp(TIMES, [3, 3.5], [0, np.pi - 0.2]) + 0.03 * np.sin(3 * TIMES)
    # On its back, with the motors running and an estimate that sinks.
    heights = -(np.clip(TIMES - 3, 0, None) ** 1.5)
    flown = times_of(opened(staged(TIMES, heights, np.ones(len(TIMES)), np.outer(roll, [1, 0, 0]))))
    assert flown[0] < 0.1
    assert 3 < flown[-1] < 3.7


def test_a_still_hover_is_flight_even_as_a_rotor_fades(opened):
    lifts = np.ones((len(TIMES), 6))
    lifts[:, 0] = np.interp(TIMES, [3, 6], [1, 2.3])
    flown = times_of(opened(staged(TIMES, 3.0, lifts)))
    assert flown[0] < 0.1
    assert flown[-1] > 7.8


def test_a_throttle_that_is_cut_in_the_air_is_flight(opened):
    lifts = np.interp(TIMES, [3, 3.02, 3.5, 3.52, 4.5, 4.52], [1, 0.3, 0.3, 1.35, 1.35, 1])
    heights = 30 + np.cumsum(np.cumsum(9.81 * (lifts - 1))) * 0.02**2
    sway = 0.05 * np.sin(np.outer(TIMES, [3.0, 0, 0]))
    assert len(times_of(opened(staged(TIMES, heights, lifts, sway)))) > 0.98 * len(TIMES)


def test_air_that_bears_a_sinking_vehicle_is_not_the_ground(opened):
    climbs = np.interp(TIMES, [2, 4], [0, -4])
    lifts = np.where((TIMES > 5) & (TIMES < 6), 0.55, 1 + np.gradient(climbs, TIMES) / 9.81)
    heights = 40 + 0.02 * np.cumsum(climbs)
    sway = 0.05 * np.sin(np.outer(TIMES, [3.0, 0, 0]))
    assert len(times_of(opened(staged(TIMES, heights, lifts, sway)))) > 0.98 * len(TIMES)


def test_motors_that_the_kill_switch_stops_have_not_failed(tmp_path):
    times = TIMES[:150]
    fall = np.clip(times - 2, 0, None)
    flown = staged(times, 9 - 9.81 / 2 * fall**2, np.ones(150), np.outer(fall**2, [2, 1, 0]))
    log = write_ulog(tmp_path / "flight.ulg", flown, killed=times >= 2)
    summary = replay(open_flight(log, "hexacopter", MOTORS)).summary()
    assert summary["detections"] == []
    assert 1.3 < summary["duration"] < 2.2
    assert "kill switch" in summary["warnings"][0]


def test_px4s_word_that_it_has_landed_is_taken(tmp_path):
    hop = made_logs.hop(2.0)
    with pytest.raises(InputError, match="no time in the air: PX4 calls it landed throughout"):
        open_flight(write_ulog(tmp_path / "parked.ulg", hop, landed=hop.times >= 0))
    flags = {"freefall": False, "ground_contact": True, "maybe_landed": True, "landed": True}
    records = [made_logs.px4_flag_record("vehicle_land_detected", made_logs.EPOCH, flags)]
    records += made_logs.px4_records(made_logs.hexacopter(duration=1.6), MOTORS["px4.motors"])
    with pytest.raises(InputError, match=r"no time in the air: 1.6 s landed"):
        open_flight(write_bag(tmp_path / "bag", records), "hexacopter", MOTORS)


def drifting(flown):
    """As PX4's estimate does with no GPS."""
    measurements = flown.measurements.copy()
    measurements[:, 0] += 100 + 20 * flown.times
    measurements[:, 6] += 20
    return flown._replace(measurements=measurements)


def test_an_invalid_position_is_not_used_and_the_failure_is_still_found(tmp_path):
    flown = drifting(made_logs.hexacopter(3, at=2.0, duration=3.0))
    invalid = {"xy_valid": flown.times >= 0}
    flight = open_flight(write_ulog(tmp_path / "flight.ulg", flown, invalid=invalid))
    summary = replay(flight).summary()
    assert [rotor for rotor, _ in made_logs.failures_in(summary)] == [3]
    assert "horizontal position invalid (xy_valid" in summary["warnings"][0]
    assert flight.scenario.safe_set.normals[:, :3].tolist() == [[0, 0, 1]]
    assert "range of heights" in flight.fitted_file
    assert summary["fit"]["unusable"] is None


def test_a_bags_invalid_position_is_not_held_against_the_walls(tmp_path):
    flags = {"xy_valid": True, "z_valid": True, "v_xy_valid": False, "v_z_valid": True}
    records = [made_logs.px4_flag_record("vehicle_local_position", made_logs.EPOCH, flags)]
    flown = drifting(made_logs.hexacopter(duration=1.6))
    records += made_logs.px4_records(flown, MOTORS["px4.motors"])
    flight = open_flight(write_bag(tmp_path / "bag", records), "hexacopter", MOTORS)
    summary = replay(flight).summary()
    assert (summary["detections"], summary["samples"]) == ([], 80)
    assert summary["min_margin"] > 0
    assert "horizontal position invalid" in summary["warnings"][0]


@pytest.mark.parametrize("flag", ["xy_valid", "v_xy_valid", "z_valid", "v_z_valid"])
def test_a_moment_that_px4_calls_invalid_is_left_out(tmp_path, flag):
    invalid = {flag: (TIMES > 3.95) & (TIMES < 4.25)}
    hover = staged(TIMES, 3.0, np.ones(len(TIMES)))
    log = write_ulog(tmp_path / "flight.ulg", hover, invalid=invalid)
    flight = open_flight(log, "hexacopter", MOTORS)
    flown = times_of(flight)
    assert not ((flown > 3.95) & (flown < 4.25)).any()
    assert len(flown) > 365
    assert flag in flight.contents.warnings[0]
    assert ("with no usable sample" in flight.notes[0]) == ("z" in flag)
