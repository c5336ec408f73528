"""Published quadrotors on three rotors, with the default settings."""

import numpy as np
import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.onboard.engine import ControlEngine
from jmls_mpc_ros.tools.check.review import review
from jmls_mpc_ros.tools.check.survival import assess
from support.flights import AIRFRAMES, fly
from support.long import long

WRONG = {"mass_scale": 1.05, "inertia_scale": [1.1, 0.9, 1.05], "momentum_scale": 1.3}
HOVERS = {"simulation.switches": [], "simulation.duration": 5}


def published(name, changes=None):
    return jm.load_scenario(AIRFRAMES / "quadrotors" / f"{name}.yaml", changes)


@pytest.mark.parametrize(
    "name",
    ["bebop2", "uzh_ftc", *map(long, ["eth_mueller", "hummingbird", "kingfisher", "px4_iris"])],
)
def test_it_spins_up_and_lands_upright(name):
    changes = {"simulation.plant": WRONG, "simulation.switches.0.time": 0.6}
    summary = jm.simulate(published(name, changes)).summary
    assert (summary["safe"], summary["landing"]["landed"] is not None) == (True, True)
    assert 15 < summary["peak_spin"] < 30


def test_one_that_cannot_hover_comes_down_upright():
    summary = jm.simulate(published("px4_x500")).summary
    assert summary["min_margin"] > 0
    assert summary["touchdown"]["speed"] < 6
    assert summary["touchdown"]["tilt_degrees"] < 30


def test_the_filter_learns_the_inertia_the_momentum_and_the_drag_in_a_spin():
    truth = {"inertia_scale": [1.15, 0.85, 1], "momentum_scale": 0.7, "angular_drag": 0.0078}
    changes = {"simulation.plant": truth, "simulation.switches.0.time": 0.6, "landing": None}
    run, _ = fly({**changes, "simulation.duration": 4}, "quadrotor")
    expected = [1 / 1.15, 1 / 0.85, 1, 0.7, 0.6]
    np.testing.assert_allclose(run.states[-1].calibration, expected, atol=0.15)


def test_every_failure_is_planned_for_ahead_and_may_tilt_freely():
    engine = ControlEngine(jm.load_scenario("quadrotor"))
    for step in range(10):
        command = engine.step(0.02 * step, np.pad([0, 0, 5.0], (0, 9)), np.eye(5)[0])
    assert (command.status, len(command.plans)) == ("optimal", 5)
    failed = command.plans["rotor_1_failed"]
    np.testing.assert_array_equal(failed.inputs[0], command.input)
    assert abs(failed.states[-1, 11]) > 3
    assert np.abs(failed.states[:, 3:5]).max() > 0.6


@pytest.mark.parametrize(
    ("goal", "least", "most"), [([0.95, 0, 5], 0.3, 0.6), ([0.3, 0, 5], 0.29, 0.31)]
)
def test_it_keeps_room_for_a_failure_and_reaches_a_goal_that_leaves_it(goal, least, most):
    run, summary = fly({**HOVERS, "reference": goal}, "quadrotor")
    assert least < run.true_states[-1][0] < most
    assert summary["status_counts"]["optimal"] == len(run.steps)


FLOOR, CEILING = {"a": [0, 0, 1], "min": 0.3}, {"a": [0, 0, -2], "min": -2.4}


@pytest.mark.parametrize(
    ("walls", "goal", "height"),
    [
        ([{**FLOOR, "max": 1.2}], 0.4, 0.75),
        ([FLOOR, CEILING], 0.4, 0.75),
        ([FLOOR, CEILING], 0.9, 0.9),
        ([FLOOR], 1.3, 1.3),
    ],
    ids=["one row", "two rows", "over the middle", "standoff_limit above the floor"],
)
def test_the_room_never_takes_more_than_half_of_a_gap(walls, goal, height):
    changes = {"safe_set": walls, "reference": [0, 0, goal], "model.rotor.thrust_max": 4.4}
    changes["simulation.initial_state"] = [0, 0, 0.8]
    engine = ControlEngine(jm.load_scenario("quadrotor", changes))
    assert engine.reference[2] == pytest.approx(height, abs=0.01)


def test_a_weaker_one_keeps_more_height():
    low = {"reference": [0, 0, 0.65], "simulation.initial_state": [0, 0, 2]}
    heights = [
        ControlEngine(
            jm.load_scenario("quadrotor", {**low, "model.rotor.thrust_max": most})
        ).reference[2]
        for most in (6, 4.4)
    ]
    assert heights[0] + 0.3 < heights[1] <= 0.6 + 1.001


@pytest.mark.parametrize(
    ("name", "verdict"),
    [
        ("hummingbird", "survivable: "),
        ("px4_iris", "doubtful: its thrust-to-weight ratio of 1.88 is under 2.5"),
        ("px4_x500", "not survivable: flown with no error in the model"),
        ("crazyflie2", "not survivable: cannot hold attitude without a spin"),
    ],
)
def test_check_gives_one_of_three_verdicts(name, verdict):
    survival = assess(published(name), 1)
    assert survival.text.startswith(verdict)
    assert survival.survivable == (name == "hummingbird")
    assert ("m of height and" in survival.text) != verdict.startswith("not")


def test_a_spin_on_px4s_estimator_is_doubtful():
    survival = assess(published("hummingbird", {"px4": {"motors": [1, 2, 3, 4]}}), 1)
    assert survival.text.startswith("doubtful: PX4 loses its attitude in a spin")


def test_check_says_how_much_a_guessed_momentum_matters():
    unknown = {"model.rotor.inertia": None, "model.rotor.speed_max": None, "landing": None}
    changes = {**unknown, "model.failures.rotors": [1], "simulation.duration": 0.2}
    (finding,) = [f for f in review(published("hummingbird", changes)) if "momentum" in f.subject]
    assert "is guessed, as 0.017 N m s" in finding.text
    assert finding.text.count("m of height") == 2


@pytest.mark.parametrize(
    ("rotor", "key"),
    [
        ({"inertia": None}, "inertia"),
        ({"speed_max": None}, "speed_max"),
        ({"speed_max": 8000}, "inertia"),
        ({"inertia": 150}, "inertia"),
    ],
    ids=["no inertia", "no speed", "rpm", "g cm^2"],
)
def test_a_momentum_that_is_half_given_or_in_the_wrong_unit_is_refused(rotor, key):
    with pytest.raises(jm.ScenarioError) as raised:
        published("hummingbird", {f"model.rotor.{name}": value for name, value in rotor.items()})
    assert raised.value.key == f"model.rotors.0.{key}"
