"""`check` flies the file."""

from pathlib import Path

import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.tools.check.flights import flight_findings
from support.cli import jmls_mpc
from support.linear import MASS, RAIL, plant

CASES = Path(__file__).parents[2] / "vehicles/linear/cases"


def warnings(scenario):
    return " | ".join(f"{f.subject}: {f.text}" for f in flight_findings(scenario) if not f.fine)


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("cart_pole_on_defaults", ["it diverges"]),
        ("car_on_ice", ["flight: it leaves the safe set at 0.", "with no jump: it chatters: u0"]),
        ("satellite_with_stuck_thruster", ["with no jump: it fights itself"]),
    ],
)
def test_it_warns_of_the_plain_method_and_not_of_the_defaults(name, said):
    found = warnings(jm.load_scenario(CASES / f"{name}.yaml", {"controller.defaults": "paper"}))
    assert all(each in found for each in said), found
    assert not warnings(jm.load_scenario(CASES / f"{name}.yaml"))


def test_it_says_when_a_plant_stops_short_and_whether_the_governor_holds_it():
    lift = plant({**MASS, "c": [0, -0.5]}, reference=[1, 0], controller__defaults="paper")
    assert "it stops short" in warnings(lift)
    assert "governor" not in warnings(lift)
    assert "where the governor holds it" in warnings(plant(MASS, safe_set=RAIL, reference=[2, 0]))


def test_a_short_duration_or_noise_on_the_goal_is_no_fault():
    assert not warnings(plant(MASS, safe_set=RAIL, reference=[0.5, 0], simulation__duration=2))
    assert not warnings(plant(MASS, safe_set=RAIL, estimator__process_noise=1e-5))


def test_a_position_with_no_weight_has_no_goal():
    assert not warnings(plant(MASS, controller={"Q": [0, 1]}, reference=[0, 2]))


def test_it_forces_a_jump_that_the_file_does_not_have():
    dead = plant(MASS, {**MASS, "B": [0, 0]}, safe_set=RAIL, reference=[0.9, 0])
    assert warnings(dead).startswith("jump to 1: after a jump at")


def test_the_command_prints_it():
    told = jmls_mpc("check", CASES / "car_on_ice.yaml", "--set", "controller.defaults=paper")
    assert told.returncode == 0
    assert "WARNING flight" in told.stdout
