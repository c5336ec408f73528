"""Whole flights to the ground, where there is little floor or none."""

import numpy as np
import pytest

from support.clouds import on_a_map, rubble, sheet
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
