"""`set_obstacles` and `set_path`, as a program uses them."""

import threading

import numpy as np
import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.vehicles.multirotor.navigation.corridor_builder import CorridorBuilder
from support.clouds import sheet
from support.program import Flight

WALL, THROUGH_IT = sheet(2, (-3, 3), (-1, 5)), [[0, 0, 2], [4, 0, 2]]


def test_a_wall_blocks_a_path_until_other_points_replace_it():
    flight = Flight()
    flight.controller.set_obstacles(np.vstack([WALL, [[np.nan] * 3, [0.1, 0, 2]]]))
    flight.controller.set_path(THROUGH_IT)
    assert 1 < flight.fly(4) < 2 - 0.4 - 0.15
    assert "blocked" in flight.command.detail

    with pytest.raises(ValueError, match="N x 3"):
        flight.controller.set_obstacles(WALL[:, :2])
    with pytest.raises(ValueError, match="limit of 20,000,000"):
        flight.controller.set_obstacles(np.broadcast_to(np.ones(3), (10**10, 3)))
    assert flight.fly(1) < 2 - 0.4 - 0.15

    flight.controller.set_obstacles([])
    assert flight.fly(5) == pytest.approx(4, abs=0.1)
    assert flight.command.detail == ""


def test_a_reference_wins_over_the_path_while_it_is_given_and_an_empty_path_stops_it():
    flight = Flight()
    flight.controller.set_path(THROUGH_IT, speed=0.5)
    assert flight.fly(1, reference=[-0.5, 0, 2]) < 0.05
    flight.fly(4)
    assert flight.world.state[6] == pytest.approx(0.5, abs=0.06)
    with pytest.raises(ValueError, match="speed"):
        flight.controller.set_path(THROUGH_IT, speed=0)
    flight.controller.set_path([])
    assert flight.fly(3) < 2.2


def test_with_a_timeout_it_waits_for_the_first_cloud_and_stops_when_that_is_stale():
    flight = Flight({"obstacles.timeout": 1})
    flight.controller.set_path(THROUGH_IT)
    assert flight.fly(1) < 0.1
    assert "waiting for a cloud" in flight.command.detail
    flight.controller.set_obstacles(WALL + np.array([20, 0, 0]))
    assert 0.5 < flight.fly(3) < 1.6
    assert "stale" in flight.command.detail


def test_steps_go_on_inside_the_last_region_while_the_next_is_not_ready(monkeypatch):
    flight, released, survey = Flight(), threading.Event(), CorridorBuilder.survey
    flight.controller.set_obstacles(WALL)
    flight.fly(0.1)
    monkeypatch.setattr(
        CorridorBuilder, "survey", lambda *given: released.wait(60) and survey(*given)
    )
    flight.controller.set_path([[0, 0, 2], [0, 9, 2]])
    try:
        flight.fly(6, time_budget=10)
        assert flight.command.status == "optimal"
        assert flight.world.state[1] < 2
        assert abs(flight.world.state[7]) < 0.1
    finally:
        released.set()
    flight.fly(3)
    assert flight.world.state[1] > 3


@pytest.mark.parametrize("resent_for", [2, 7])
def test_a_path_that_is_sent_again_and_again_with_jitter_is_flown_once(resent_for):
    flight, random = Flight(), np.random.default_rng(0)
    there_and_back = np.array([[0, 0, 2], [2, 0, 2], [2, 1.5, 2], [0, 1.5, 2]])
    for _ in range(2 * resent_for):
        flight.controller.set_path(there_and_back + random.normal(0, 0.02, (4, 3)))
        flight.fly(0.5)
    flight.fly(8 - resent_for)
    flight.controller.set_path(there_and_back)
    assert flight.fly(2) < 0.2
    assert flight.world.state[1] == pytest.approx(1.5, abs=0.1)


def test_a_short_way_there_and_back_is_finished_while_it_is_sent_again():
    flight, furthest = Flight(), 0
    while furthest < 0.8 or flight.world.state[0] > 0.3:
        assert flight.world.time < 6
        flight.controller.set_path([[0, 0, 2], [1, 0, 2], [0, 0, 2]])
        furthest = max(furthest, flight.fly(0.1))


def test_a_path_goes_on_where_it_was_paused():
    flight, path = Flight(), [[0, 0, 2], [3, 0, 2], [3, 3, 2]]
    flight.controller.set_path(path)
    flight.fly(4.5)
    flight.controller.set_path([])
    flight.fly(1)
    flight.controller.set_path(path)
    flight.fly(4)
    np.testing.assert_allclose(flight.world.state[:3], [3, 3, 2], atol=0.1)


@pytest.mark.parametrize(
    ("changes", "height"),
    [
        ({"landing": {"ground": 0.1}}, 2),
        ({"safe_set": [{"a": [0, 0, 1], "min": 0.3}]}, 2),
        ({"safe_set": [{"a": [0, 0, 1], "min": -6}]}, 0),
    ],
    ids=["under the ground", "under the safe set", "in the air"],
)
def test_a_planar_path_keeps_the_height_where_z_0_is_too_low(changes, height):
    flight = Flight(changes)
    for _ in range(4):  # as Nav2 plans afresh, once a second
        flight.controller.set_path([[flight.world.state[0], 0, 0], [1, 0, 0]])
        flight.fly(1)
    assert flight.world.state[2] == pytest.approx(height, abs=0.1 if height else 0.5)
    assert flight.world.state[0] == pytest.approx(1, abs=0.1) or not height


def test_other_vehicles_refuse_them():
    controller = jm.Controller(jm.load_scenario("cart"))
    for method in (controller.set_obstacles, controller.set_path):
        with pytest.raises(jm.ScenarioError, match="multirotor only"):
            method(THROUGH_IT)
