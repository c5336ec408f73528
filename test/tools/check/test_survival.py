"""What `check` calls survivable."""

from pathlib import Path

import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.tools.check import survival
from jmls_mpc_ros.tools.check.survival import assess, assess_all
from support.flights import AIRFRAMES

CASES = Path(__file__).parent / "cases"


@pytest.mark.long
def test_millimetres_do_not_single_out_one_rotor_of_a_symmetric_quadrotor():
    """The fit leaves its centre of mass 6 mm off the middle, away from rotor 1."""
    strong = {f"model.rotors.{index}.thrust_max": 8 for index in range(4)}
    scenario = jm.load_scenario(AIRFRAMES / "fitted_quadrotor.yaml", strong)
    hovers = scenario.vehicle.hovers[1:]
    assert [hover.holds_attitude for hover in hovers] == [1, 0, 0, 0]
    assert all(hover.spins for hover in hovers)
    assert len({verdict.survivable for verdict in assess_all(scenario).values()}) == 1


def test_a_quadrotor_with_2_percent_to_spare_is_not_survivable_on_a_lucky_flight():
    """That is its margin when level. In a spin it has more, but it is too weak to count on."""
    scenario = jm.load_scenario(CASES / "quadrotor_with_2_percent_to_spare.yaml")
    verdict = assess(scenario, scenario.switches[0][1])
    assert round(scenario.vehicle.hovers[scenario.switches[0][1]].level_lift, 2) == 1.02
    assert not verdict.survivable


def test_a_failure_that_ends_in_a_crash_is_not_survivable(monkeypatch):
    """It can hover, but its ground is 2 m higher than it expects."""
    scenario = jm.load_scenario("hexacopter_landing", {"reference": [0, 0, 4]})
    outlook = type(scenario.vehicle).outlook

    def over_high_ground(vehicle, settings, mode):
        found = outlook(vehicle, settings, mode)
        found.trial["simulation"]["plant"]["ground"] = 2
        return found

    monkeypatch.setattr(type(scenario.vehicle), "outlook", over_high_ground)
    verdict = assess(scenario, 3)
    assert (verdict.survivable, "it hit the ground" in verdict.text) == (False, True)


def test_failures_that_are_alike_share_the_worse_verdict(monkeypatch):
    """Of two flights of one problem, one is made to end badly."""
    monkeypatch.setattr(
        survival,
        "_judged",
        lambda _, mode, outlook: survival.Survival(mode != 1, outlook.thrust_to_spare, 0.0, ""),
    )
    symmetric = assess_all(jm.load_scenario("hexacopter"))
    assert not any(verdict.survivable for verdict in symmetric.values())
    assert "the same problem as rotor_1_failed" in symmetric[4].text
    lopsided = assess_all(jm.load_scenario("hexacopter_landing"))
    assert [verdict.survivable for verdict in lopsided.values()] == [False] + [True] * 5
