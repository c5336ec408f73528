"""A wall that was just seen is not forgotten, whatever a program gives `set_obstacles`."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from support.clouds import sheet
from support.program import Flight

WALL, THROUGH_IT = sheet(2, (-3, 3), (-1, 5), 0.1), [[0, 0, 2], [4, 0, 2]]
CONTACT = 2 - 0.4  # m: where the sphere touches the wall
SHUFFLED = np.random.default_rng(0).permutation(WALL)
LOST = {
    "all NaN": np.full_like(WALL, np.nan),
    "all zeros": np.zeros_like(WALL),
    "starved": SHUFFLED[:20],
    "starved among NaN": np.vstack([SHUFFLED[:20], np.full_like(WALL, np.nan)]),
    "empty": np.zeros((0, 3)),
}


def scan(flight, points, seconds):
    """At 10 Hz. Gives the furthest x."""
    furthest = -np.inf
    for _ in range(round(10 * seconds)):
        flight.controller.set_obstacles(points)
        furthest = max(furthest, flight.fly(0.1))
    return furthest


def under_way(changes=None):
    flight = Flight(changes)
    flight.controller.set_path(THROUGH_IT)
    return flight


def test_a_lidar_odometrys_starved_scans_stop_it_short_of_a_drifts_face(capsys):
    with pytest.raises(SystemExit) as ending:
        runpy.run_path(str(Path(__file__).parent / "cases" / "starved_scans_in_world_frame.py"))
    assert ending.value.code == 0
    assert "starved" in capsys.readouterr().out


def test_each_loss_stops_it_for_as_long_as_it_lasts_and_then_it_goes_on():
    flight = under_way()
    scan(flight, WALL, 0.3)
    for points in LOST.values():
        assert scan(flight, points, 0.6) < 0.7
        assert flight.world.state[6] < 0.25  # m/s, of the 1.05 at which it would go
        assert "blinded" in flight.command.detail
        scan(flight, WALL, 0.1)
        assert flight.command.detail == ""
    flight.fly(0.1)
    scan(flight, LOST["starved"], 0.1)
    flight.fly(2.1)  # nor is a starved scan taken for a map, when the driver has paused
    scan(flight, LOST["starved"], 0.2)
    assert "blinded" in flight.command.detail
    assert 1 < scan(flight, WALL, 2) < CONTACT


@pytest.mark.parametrize(
    ("points", "cause"),
    [(LOST["all NaN"], "no returns"), (LOST["all zeros"], "no returns"), (1000 * WALL, "in mm")],
    ids=["all NaN", "all zeros", "in mm"],
)
def test_a_first_cloud_that_shows_no_wall_stops_it(points, cause):
    flight = under_way()
    assert scan(flight, points, 0.8) < 0.1
    assert cause in flight.command.detail
    scan(flight, WALL, 0.2)
    assert flight.command.detail == ""


def test_scans_that_starve_gradually_open_no_gap_and_end_in_a_stop():
    flight, random, furthest = under_way({"obstacles.timeout": 0.5}), np.random.default_rng(0), 0
    for share in np.geomspace(1, 0.005, 60):
        points = random.permutation(WALL)[: round(share * len(WALL))]
        furthest = max(furthest, scan(flight, points, 0.1))
        assert "blinded" not in flight.command.detail or share < 0.02
    assert "blinded" in flight.command.detail
    assert furthest < CONTACT - 0.15


def test_an_obstacle_that_is_left_behind_is_not_missed():
    flight = Flight({"obstacles.timeout": 0.5, "controller.speed_limit": 3})
    flight.controller.set_path([[0, 0, 2], [-9, 0, 2]])
    panel = np.random.default_rng(0).permutation(sheet(0.8, (-0.2, 0.2), (1.8, 2.2), 0.01))
    while (distance := 0.8 - flight.world.state[0]) < 8:
        scan(flight, panel[: round(0.6 * len(panel) / distance**2)], 0.1)
        assert flight.world.time < 0.2 or flight.command.detail == ""


def test_a_program_may_replace_a_large_map_with_a_small_or_an_empty_one():
    flight, pole = under_way(), sheet(3, 2, (0, 1), 0.2)
    for points in (WALL, pole, []):
        scan(flight, points, 0.1)
    assert flight.command.detail == ""

    scan(flight, WALL, 0.4)  # and so may one that has set its map again and again
    scan(flight, pole, 0.2)
    assert "give an empty one first" in flight.command.detail
    flight.fly(2.1)
    scan(flight, [], 0.1)
    assert scan(flight, pole, 2.5) > 2
    assert flight.command.detail == ""


def test_with_a_sensor_declared_it_waits_for_the_first_cloud():
    flight = under_way({"obstacles.sensor": {"frame": "lidar"}})
    assert flight.fly(0.8) < 0.1
    assert "waiting for a cloud" in flight.command.detail
    assert scan(flight, WALL, 1) > 0.2
