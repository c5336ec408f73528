"""What is made of the scans of a sensor aboard."""

import numpy as np
import pytest

from jmls_mpc_ros.simulation.lidar import Scanner
from jmls_mpc_ros.vehicles.multirotor.navigation.own_returns import OwnReturns
from support.flights import assert_landed_without_contact, fly

LEVEL = np.eye(3)


@pytest.mark.parametrize("velocity", [[0, 9, 0], [0, 0, 9]])
def test_rock_that_is_too_near_to_give_a_return_is_not_forgotten(velocity):
    changes = {
        "simulation.tunnel": {"length": 10, "width": 2.4, "height": 2.6},
        "simulation.lidar.min_range": 0.8,
        "simulation.velocities": [{"time": 1, "duration": 7, "velocity": velocity}],
        "simulation.switches.0.time": 5,
        "simulation.land_at": 8,
    }
    assert_landed_without_contact(fly(changes, "tunnel")[1])


@pytest.mark.parametrize("returns", [0, 5])
def test_a_blinded_sensor_stops_it_and_is_not_taken_for_open_space(monkeypatch, returns):
    scan = Scanner.scan

    def in_dust(self, time, *given):
        seen = scan(self, time, *given)
        return seen if seen is None or time < 2 else seen[:1, :returns]

    monkeypatch.setattr(Scanner, "scan", in_dust)
    run, summary = fly({"simulation.switches": [], "simulation.land_at": 6}, "tunnel")
    assert_landed_without_contact(summary)
    assert "blinded" in summary["hindrance"]
    assert run.true_states[-1][0] < 3.5


def test_a_return_that_follows_a_vehicle_as_it_backs_away_is_its_own(caplog):
    own, leg = OwnReturns(0.3), np.array([[0.45, 0, 0]])
    for x in np.arange(0, -0.5, -0.05):
        position = np.array([x, 0, 0])
        own.learn(own.without(leg + position, position, position), position, LEVEL)
    assert own.radius == pytest.approx(0.45)
    assert "set model.radius to 0.45" in caplog.text


@pytest.mark.parametrize("way", [[-1, 0, 0], [0, 1, 0]], ids=["away", "along"])
def test_a_near_wall_is_not_its_own(way):
    own = OwnReturns(0.3)
    for distance in np.arange(0, 2, 0.02):
        position = distance * np.array(way)
        own.learn(np.array([[0.45, position[1], 0]]), position, LEVEL)
    assert own.radius == 0.3
