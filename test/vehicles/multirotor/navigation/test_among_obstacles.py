"""Whole flights. `safe` is judged on the true state, against every point of the true cloud."""

import numpy as np
import pytest
import yaml

import jmls_mpc_ros as jm
from jmls_mpc_ros.tools.check.review import review
from support.clouds import on_a_map, sheet, wall_with_a_door
from support.flights import AIRFRAMES, assert_landed_without_contact, fly

# It loses a rotor while it presses on whatever is in its way, and then lands there.
SHORT = {
    "simulation.tunnel.length": 10,
    "simulation.switches.0.time": 5,
    "simulation.land_at": 8,
    "simulation.duration": 25,
}
SPINNING = {
    "model": yaml.safe_load((AIRFRAMES / "f550_offset.yaml").read_text())["model"],
    "simulation.plant": {},
}
NARROW = {"simulation.lidar.field": 30}
FLOOR = sheet((-2, 7), (-2, 2), 0)


def stick(*velocity):
    return {"simulation.velocities": [{"time": 0, "duration": 8, "velocity": list(velocity)}]}


HAZARDS = {
    "path_grazes": {"simulation.tunnel.path_error": 0.9},
    "path_in_rock": {"simulation.tunnel.path_error": 2.5},
    "goal_behind_wall": {"simulation.goals": [{"time": 1, "position": [1, 8, 1]}]},
    "stick_into_wall": stick(0, 9, 0),
    "stick_into_unseen_floor": {**stick(0, 0, -9), **NARROW},
    "stick_into_unseen_roof": {**stick(0, 0, 9), **NARROW},
    "blocked": {"simulation.boulders": [{"time": 1, "ahead": 3, "radius": 1.5}], **NARROW},
    "appears_2_m_ahead": {"simulation.boulders": [{"time": 4, "ahead": 2, "radius": 0.7}]},
}


def straight_to(x):
    return {"simulation.paths": [{"points": [[0, 0, 1.1], [x, 0, 1.1]]}]}


def test_the_bundled_tunnel_is_flown_to_its_end_on_five_rotors():
    _, summary = fly({}, "tunnel")
    assert_landed_without_contact(summary)
    assert summary["path"]["mean_speed"] > 0.9
    assert [each["mode"] for each in summary["detections"]] == ["rotor_1_failed"]


@pytest.mark.parametrize("hazard", HAZARDS)
def test_no_command_drives_it_into_the_rock(hazard):
    assert_landed_without_contact(fly({**SHORT, **HAZARDS[hazard]}, "tunnel")[1])


@pytest.mark.parametrize("hazard", ["stick_into_wall", "appears_2_m_ahead"])
def test_nor_while_it_spins(hazard):
    _, summary = fly({**SHORT, **SPINNING, **HAZARDS[hazard]}, "tunnel")
    assert_landed_without_contact(summary)
    assert summary["peak_spin"] > 5


@pytest.mark.parametrize(("radius", "passes"), [(0.3, True), (0.4, False)])
def test_a_door_is_passed_or_blocks_it_as_its_radius_allows(tmp_path, radius, passes):
    changes = {**SHORT, **on_a_map(tmp_path, FLOOR, wall_with_a_door(3, 1.0)), **straight_to(5)}
    del changes["simulation.tunnel.length"]
    run, summary = fly(
        {**changes, "model.radius": radius, "simulation.switches.0.time": 3}, "tunnel"
    )
    assert_landed_without_contact(summary)
    assert (run.true_states[-1][0] > 4.5) == passes
    assert summary["hindrance"].startswith("blocked") != passes


def test_it_stops_when_the_lidar_does_and_says_why():
    run, summary = fly({**SHORT, "simulation.lidar.fails_at": 3}, "tunnel")
    assert_landed_without_contact(summary)
    assert "stale" in summary["hindrance"]
    assert np.linalg.norm(run.true_states[240][6:9]) < 0.15  # at 4.8 s
    assert run.true_states[-1][0] < 4.5


def test_it_takes_off_from_the_floor():
    changes = {"simulation.initial_state": [0, 0, 0.16], "simulation.tunnel.length": 4}
    _, summary = fly({**changes, **NARROW}, "tunnel")
    assert_landed_without_contact(summary)
    assert summary["path"]["reached_at"] is not None


def warnings_of_check(changes, whole=False):
    """The whole check flies every failure, which the vehicle's own part of it does not."""
    scenario = jm.load_scenario("tunnel", {**changes, "simulation.duration": 0.1})
    findings = review(scenario) if whole else scenario.vehicle.findings(scenario)
    return " ".join(text for _, text, fine in findings if not fine)


def test_check_warns_of_a_start_in_the_rock_and_of_too_little_clearance(tmp_path):
    rock = on_a_map(tmp_path, sheet(0.2, (-1, 1), (0, 2)))
    assert "the nearest 0.20 m from the start" in warnings_of_check(rock)
    tight = {**SPINNING, "obstacles.clearance": 0.05}
    assert "raise obstacles.clearance" in warnings_of_check(tight, whole=True)


def test_check_warns_of_what_looks_like_other_units(tmp_path):
    assert "raise model.radius" in warnings_of_check({"model.radius": 0.2})
    assert "are in rad" in warnings_of_check({"obstacles.sensor.angles": [0, 0, 90]})
    assert "must be in m" in warnings_of_check(on_a_map(tmp_path, FLOOR + 1000))
