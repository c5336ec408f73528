"""A map is a wall, or else it is refused."""

from pathlib import Path

import numpy as np
import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.cli.main import main
from jmls_mpc_ros.simulation.closed_loop import simulate
from jmls_mpc_ros.tools.replay.opening import open_flight
from jmls_mpc_ros.tools.replay.outcome import replay
from support import made_logs
from support.clouds import on_a_map, sheet, write_pcd

MESH = Path(__file__).parent / "cases" / "map_is_a_mesh.yaml"
WALL = sheet(2, (-2, 2), (0, 3), 0.1)


def map_findings(scenario):
    return [each for each in scenario.vehicle.findings(scenario) if "map" in each.subject]


def test_it_stops_clear_of_a_meshs_face():
    furthest = max(state[0] for state in simulate(jm.load_scenario(MESH)).true_states)
    assert 3 < furthest < 4 - 0.35 - 0.15


def test_check_gives_a_maps_extent_and_spacing(tmp_path):
    twice = np.vstack([WALL, WALL])  # as merged scans repeat their points
    place, spacing = map_findings(jm.load_scenario("tunnel", on_a_map(tmp_path, twice)))
    assert "x from 2.0 to 2.0, y from -2.0 to 2.0, z from 0.0 to 3.0 m" in place.text
    assert "0.100 m" in spacing.text
    assert place.fine
    assert spacing.fine
    _, coarse = map_findings(jm.load_scenario("tunnel", on_a_map(tmp_path, 6 * WALL)))
    assert not coarse.fine


@pytest.mark.parametrize("command", ["check", "sim"])
def test_a_map_in_mm_is_refused_with_its_extent_and_spacing(tmp_path, capsys, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    file = write_pcd(tmp_path / "map.pcd", 1000 * WALL)
    assert main([command, "tunnel", "--set", f"obstacles.file={file}"]) == 2
    said = capsys.readouterr().err
    assert "z from 0.0 to 3,000.0 m, and a spacing of 100.00 m" in said
    assert "not in mm" in said


def test_gaps_are_judged_by_the_vehicles_size_unless_the_points_are_isolated(tmp_path):
    sparse = on_a_map(tmp_path, 9 * WALL)
    with pytest.raises(jm.ScenarioError, match=r"obstacles\.file.*fits between almost all"):
        jm.load_scenario("tunnel", sparse)
    for change in ({"model.radius": 0.8}, {"obstacles.isolated_points": True}):
        assert len(jm.load_scenario("tunnel", {**sparse, **change}).obstacles) == len(WALL)


@pytest.mark.parametrize(
    "points",
    [
        sheet(2, 0, 1),
        sheet(2, 0, (0, 3), 0.5),
        sheet(2, (-50, 50), 1, 0.5),
        sheet(2, (0, 90), 1, 9),
    ],
    ids=["a point", "a pole", "a cable", "masts"],
)
def test_deliberate_points_are_a_map(tmp_path, points):
    scenario = jm.load_scenario("tunnel", on_a_map(tmp_path, points))
    assert len(scenario.obstacles) == len(points)
    assert map_findings(scenario)[0].fine


def test_a_bag_whose_map_is_unfit_to_fly_by_is_replayed_with_a_warning(tmp_path):
    flown, file = made_logs.hexacopter(duration=0.4), tmp_path / "map.pcd"
    recorded = flown.scenario.changed({"obstacles.file": write_pcd(file, WALL)})
    records = [made_logs.scenario_record(recorded), *made_logs.our_records(flown)]
    write_pcd(file, 1000 * WALL)
    flight = open_flight(made_logs.write_bag(tmp_path / "bag", records))
    summary = replay(flight).summary()
    assert len(flight.scenario.obstacles) == len(WALL)
    assert summary["samples"] == 20
    assert "not in mm" in summary["warnings"][0]
