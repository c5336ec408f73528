"""Whole flights to the ground, where there is little floor or none."""

import numpy as np
import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.geometry.floor import Site
from jmls_mpc_ros.geometry.region import Region
from jmls_mpc_ros.vehicles.multirotor.navigation.limits import Limits
from jmls_mpc_ros.vehicles.multirotor.navigation.site_search import SiteSearch
from jmls_mpc_ros.vehicles.multirotor.navigation.survey import Request
from support.clouds import on_a_map, rubble, sheet, write_pcd
from support.flights import assert_landed_without_contact, fly

FLOOR = sheet((-2, 7), (-2, 2), 0)
HEALTHY = {"simulation.switches": []}


def landing_on(folder, *parts, height=1.1, changes=None):
    start = {"reference": [0, 0, height], "simulation.initial_state": [0, 0, height]}
    return fly(
        {**on_a_map(folder, *parts), **start, "simulation.land_at": 0.5, **(changes or {})},
        "tunnel",
    )


def test_it_lands_beside_a_crate_on_a_floor_that_is_not_where_it_was_told(tmp_path):
    crate = np.vstack([sheet((-0.3, 0.3), (-0.3, 0.3), z) for z in (-0.8, -0.6, -0.4)])
    run, summary = landing_on(tmp_path, FLOOR - [0, 0, 1], crate)
    assert_landed_without_contact(summary)
    assert run.true_states[-1][2] < -0.8


def test_it_goes_under_a_beam_to_reach_a_floor(tmp_path):
    floor, beam = sheet((1, 6), (-5, 5), 0, 0.1), sheet(1, (-5, 5), (2.3, 4))
    run, summary = landing_on(tmp_path, rubble((-5, 1), (-5, 5)), floor, beam, height=2.5)
    assert_landed_without_contact(summary)
    assert run.true_states[-1][0] > 1.4


def test_it_lands_back_from_the_lip_of_a_pit(tmp_path):
    run, summary = landing_on(tmp_path, sheet((-4, 0.1), (-2, 2), 0))
    assert_landed_without_contact(summary)
    assert run.true_states[-1][0] < 0.1 - 0.35


@pytest.mark.parametrize("radius", [0.58, 0.7])
def test_it_comes_down_gently_in_a_shaft_with_no_room_to_back_off(tmp_path, radius):
    angle, _, z = sheet((0, 6.3), 0, (0, 4)).T
    wall = np.column_stack([radius * np.cos(angle), radius * np.sin(angle), z])
    _, summary = landing_on(tmp_path, wall, sheet((-1, 1), (-1, 1), 0), height=3, changes=HEALTHY)
    assert_landed_without_contact(summary)
    assert summary["touchdown"]["speed"] < 0.5


def test_over_rubble_a_sound_vehicle_waits_and_does_not_go_back_to_its_path(tmp_path, caplog):
    changes = {
        **HEALTHY,
        "simulation.paths": [{"points": [[0, 0, 1.5], [5, 0, 1.5]]}],
        "simulation.duration": 15,
    }
    run, summary = landing_on(tmp_path, rubble((-7, 9), (-7, 7)), height=1.5, changes=changes)
    assert summary["safe"]
    assert summary["landing"]["landed"] is None
    assert "there is no clear floor within reach" in caplog.messages[-1]
    assert run.true_states[-1][0] < 1.5


def test_a_damaged_one_takes_rough_ground_in_the_end(tmp_path, caplog):
    changes = {"simulation.switches.0.time": 1}
    _, summary = landing_on(tmp_path, rubble((-7, 7), (-7, 7), 0.4), height=1.5, changes=changes)
    assert summary["landing"]["landed"] > 10
    assert "takes rough ground" in caplog.text


WIDE = sheet((-5, 5), (-5, 5), 0, 0.08)
PIT = np.abs(WIDE[:, :2]).max(axis=1) < 1


@pytest.mark.parametrize(
    "parts",
    [
        [WIDE, sheet((-0.1, 0.1), (-4, 4), 1.1)],
        [WIDE[~PIT], WIDE[PIT] - [0, 0, 15]],
        [WIDE, rubble((-2, 2), (-2, 2), 0.4)],
    ],
    ids=["rail", "pit", "rubble"],
)
def test_it_is_down_before_its_spin_passes_the_limit_whatever_is_under_it(tmp_path, parts):
    runaway = {
        "model.inertia": [0.0438, 0.0438, 0.046],
        "model.rotor.torque_per_thrust": 0.018,
        "model.radius": 0.4,
        "obstacles.file": write_pcd(tmp_path / "map.pcd", np.vstack(parts)),
        "landing": {"ground": 1.5, "after_failure": "hold"},
        "safe_set": [],
        "reference": [0, 0, 2],
        "simulation": {
            "initial_state": [0, 0, 2],
            "duration": 15,
            "switches": [{"time": 0.6, "mode": "rotor_1_failed"}],
        },
    }
    _, summary = fly(runaway, "f550_offset")
    assert_landed_without_contact(summary)
    assert summary["peak_spin"] < 30


def test_a_floor_that_shows_only_at_the_last_moment_is_landed_on_there():
    scenario = jm.load_scenario("tunnel")
    limits = Limits(scenario.vehicle.airframe, scenario.vehicle.hovers, scenario)
    open_air = Region(np.zeros((0, 3)), np.zeros(0))
    here, unseen = np.array([0, 0, 0.15]), Site(np.zeros(2), None)
    request = Request(here, np.zeros(3), here, open_air, 0.0, 0.1, unseen, open_air)
    in_view = WIDE[np.hypot(WIDE[:, 0] - 0.1, WIDE[:, 1]) > 0.58]
    site = SiteSearch(limits).choose(in_view, request, 0.35)
    assert (*site.place, site.floor) == pytest.approx((0, 0, 0), abs=0.01)
