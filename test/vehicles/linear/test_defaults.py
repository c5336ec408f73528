"""What a linear plant does when its file leaves the controller to us."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jmls_mpc_ros as jm
from support.linear import MASS, RAIL, WEAK, plant

CASES = Path(__file__).parent / "cases"
NO_JUMP = {"simulation.switches": []}


def case(name, overrides=None):
    return jm.simulate(jm.load_scenario(CASES / f"{name}.yaml", overrides))


def test_a_cart_pole_is_balanced():
    run = case("cart_pole_on_defaults")
    assert run.summary["safe"]
    assert_allclose(run.state[-1], 0, atol=1e-4)


def test_a_car_on_a_dry_road_settles_with_steady_steering():
    run = case("car_on_ice", {**NO_JUMP, "simulation.duration": 10})
    assert run.summary["safe"]
    assert_allclose(run.state[100:, 0], -0.8, atol=0.02)
    assert run.input[100:].std() < 0.005  # a fortieth of its range
    assert np.median(run.consensus_horizon[100:]) > 1


def test_the_car_stays_in_its_lane_for_a_jump_at_every_step_of_its_first_five_seconds():
    for step in range(101):
        jump = {"simulation.switches.0.time": 0.05 * step, "simulation.duration": 0.05 * step + 4}
        assert case("car_on_ice", jump).summary["safe"], step


def test_a_satellite_spares_its_fuel_and_then_stays_inside():
    runs = [
        case("satellite_with_stuck_thruster", {"controller.policy": policy})
        for policy in ("adaptive", "first_step")
    ]
    for first in (0, 40):  # from the start, and at rest, until the thruster sticks
        adaptive, first_step = (run.input[first:80].sum() for run in runs)
        assert adaptive <= 3 * first_step
    assert runs[0].summary["safe"]
    assert runs[0].consensus_horizon[79] > 1


def test_a_lift_does_not_sag():
    lift = {**MASS, "B": [0, 1 / 500], "c": [0, -9.81]}
    run = jm.simulate(plant(lift, bound=8000, reference=[3, 0], simulation__duration=15))
    assert_allclose(run.state[-1], [3, 0], atol=1e-3)
    assert_allclose(run.input[-1], 9.81 * 500, rtol=1e-4)


def test_the_motion_does_not_depend_on_the_units():
    def positions(metre, speed, force):
        modes = [
            {"A": [[0, metre / speed], [0, 0]], "B": [0, share * speed / force]}
            for share in (1, 0.3)
        ]
        walls = [{"a": [1, 0], "min": -metre, "max": metre}]
        scenario = plant(
            *modes,
            bound=force,
            safe_set=walls,
            reference=[0.9 * metre, 0],
            estimator__type="oracle",
        )
        return jm.simulate(scenario).state[:, 0] / metre

    assert_allclose(positions(1e3, 1e-2, 1e4), positions(1, 1, 1), atol=1e-4)
    assert positions(1, 1, 1)[-1] == pytest.approx(0.9, abs=0.01)


@pytest.mark.parametrize("dt", [0.1, 0.02])
@pytest.mark.parametrize("horizon", [1, 3, 10, 30])
def test_it_approaches_a_wall_no_faster_than_the_weak_mode_can_stop(dt, horizon):
    """However little the horizon sees, and however hard the weights pull."""
    controller = {"horizon": horizon, "Q": [100, 1], "R": 0.1}
    walls = [{"a": [1, 0], "max": 10, "gamma": 1}]
    scenario = plant(
        MASS, WEAK, dt=dt, safe_set=walls, controller=controller, reference=[9.5, 0],
        estimator__type="oracle", simulation__duration=30,
    )  # fmt: skip
    position, speed = jm.simulate(scenario).state.T
    assert (position + speed**2 / (2 * 0.25) <= 10).all()
    assert position[-1] == pytest.approx(9.5, abs=0.01)


@pytest.mark.parametrize("weights", [{"Q": [1, 1], "R": 1}, {"Q": [100, 1], "R": 0.1}])
def test_the_pace_is_over_half_of_the_quickest_that_is_safe(weights):
    """Full force from rest meets the weak mode's braking parabola at 2 m/s."""
    walls, controller = [{"a": [1, 0], "max": 10, "gamma": 1}], {"horizon": 30, **weights}
    scenario = plant(MASS, WEAK, safe_set=walls, reference=[9.5, 0], controller=controller)
    assert jm.simulate(scenario).state[:, 1].max() > 1


@pytest.mark.xfail(strict=True, reason="the pace predicts with no bound on a brief input: 1.1 m/s")
def test_stiff_weights_reach_three_quarters_of_the_quickest_pace_that_is_safe():
    walls = [{"a": [1, 0], "max": 10, "gamma": 1}]
    controller = {"horizon": 30, "Q": [100, 1], "R": 0.1}
    scenario = plant(MASS, WEAK, safe_set=walls, reference=[9.5, 0], controller=controller)
    assert jm.simulate(scenario).state[:, 1].max() > 1.5


def test_it_rests_as_far_from_a_wall_as_a_jump_needs_and_says_so():
    pushed = {**MASS, "c": [0, 0.8]}
    scenario = plant(MASS, pushed, safe_set=RAIL, reference=[0.99, 0], estimator__type="oracle")
    jump = {"simulation.switches": [{"time": 15, "mode": "1"}], "simulation.duration": 25}
    late = scenario.changed({**jump, "estimator.detection_delay": 0.2})
    run = jm.simulate(late)
    assert run.summary["safe"]
    assert 0.55 < run.state[149, 0] < 0.85  # the push gains 0.24 m/s, and takes 0.18 m to undo
    assert jm.Controller(late).step([0, 0], [1, 0]).detail.startswith("reference moved to [0.")


def test_a_mode_that_nothing_can_save_is_named_and_does_not_pull_it_off_its_goal():
    scenario = plant(MASS, {**MASS, "c": [0, 2]}, WEAK, safe_set=RAIL, reference=[0.5, 0])
    command = jm.Controller(scenario).step([0, 0], [1, 0, 0])
    assert command.detail == "no resting place is safe from 1: not planned for"
    assert list(command.plans) == ["0", "2"]
    assert jm.simulate(scenario).state[-1, 0] == pytest.approx(0.5, abs=0.01)


def test_no_mode_is_given_up_for_a_noise_too_large_to_allow_for():
    noisy = plant(MASS, WEAK, safe_set=RAIL, reference=[0.5, 0], estimator__process_noise=0.05)
    assert list(jm.Controller(noisy).step([0, 0], [1, 0]).plans) == ["0", "1"]


def test_a_position_is_reached_though_the_rest_of_its_reference_is_no_equilibrium():
    spring = {"A": [[0, 1, 0], [-1, -0.2, 1], [0, 0, -5]], "B": [0, 0, 5]}  # with a lagging force
    run = jm.simulate(plant(spring, reference=[0.5, 0, 0], simulation__duration=20))
    assert_allclose(run.state[-1], [0.5, 0, 0.5], atol=1e-3)


@pytest.mark.parametrize("controller", [{}, {"R_rate": 1e-3}])
def test_the_value_that_a_reference_names_is_reached_whichever_state_it_is(controller):
    tanks = {"A": [[-1, 0], [1, -0.75]], "B": [1, 0]}
    run = jm.simulate(plant(tanks, reference=[0, 0.7], controller=controller))
    assert_allclose(run.state[-1], [0.525, 0.7], atol=1e-3)


def test_the_step_that_is_applied_keeps_to_its_barriers_rate():
    walls = [{"a": 1, "max": 1, "gamma": 0.1}]
    stiff = {"Q": 100, "R": 0.01}
    run = jm.simulate(
        plant({"A": 0, "B": 1}, bound=10, safe_set=walls, controller=stiff, reference=0.99)
    )
    room = 1 - run.state[:, 0]
    assert (room[1:] >= 0.9 * room[:-1] - 1e-6).all()
    assert room[-1] == pytest.approx(0.01, abs=1e-3)


def test_a_state_with_no_weight_need_not_rest_but_still_stops_at_a_wall():
    cruise = {"controller": {"Q": [0, 1]}, "reference": [0, 2], "simulation__duration": 40}
    assert jm.simulate(plant(MASS, **cruise)).state[-1, 1] == pytest.approx(2, abs=1e-3)
    run = jm.simulate(plant(MASS, safe_set=[{"a": [1, 0], "max": 40}], **cruise))
    assert run.summary["safe"]
    assert run.state[:, 1].max() == pytest.approx(2, abs=0.01)
    assert run.state[-1, 0] > 38


def test_a_constant_disturbance_in_the_state_leaves_no_offset():
    pushed = {"A": [[0, 1, 0], [0, 0, 1], [0, 0, 0]], "B": [0, 1, 0], "H": [[1, 0, 0]]}
    scenario = plant(
        pushed, reference=[1, 0, 0], simulation__initial_state=[0, 0, 0.4], simulation__duration=30
    )
    assert_allclose(jm.simulate(scenario).state[-1], [1, 0, 0.4], atol=1e-3)


ODD = {
    "no bound to speak of": lambda: plant(MASS, WEAK, bound=1e6, safe_set=RAIL, reference=[0.5, 0]),
    "a dead motor": lambda: plant(MASS, {**MASS, "B": [0, 0]}, safe_set=RAIL, reference=[0.5, 0]),
    "an input that is fixed": lambda: plant(
        {**MASS, "B": [[0, 0], [1, 1]]}, reference=[0.5, 0],
        model__input_min=[-1, 0.3], model__input_max=[1, 0.3],
    ),
    "a heater": lambda: plant({"A": -0.5, "B": 1}, reference=[0.5], model__input_min=0),
    "a kilohertz": lambda: plant(
        MASS, dt=0.001, bound=10, safe_set=RAIL, reference=[0.5, 0], simulation__duration=4
    ),
    "a latency": lambda: plant(MASS, WEAK, safe_set=RAIL, reference=[0.5, 0], model__latency=0.25),
    "the dense solver": lambda: plant(
        MASS, WEAK, safe_set=RAIL, reference=[0.5, 0], controller__solver="daqp"
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", ODD)
def test_an_odd_plant_reaches_its_goal(name):
    run = jm.simulate(ODD[name]())
    assert run.summary["safe"]
    assert set(run.status) == {"optimal"}
    assert run.state[-1, 0] == pytest.approx(0.5, abs=0.01)


def test_a_plant_that_cannot_rest_inside_says_so():
    sinking = plant({**MASS, "c": [0, -2]}, safe_set=RAIL)
    assert "cannot rest inside" in jm.Controller(sinking).step([1, 2], [1]).detail


def test_without_the_governor_the_reference_is_tracked_as_given():
    scenario = plant(MASS, safe_set=RAIL, reference=[3, 0], controller__reference_governor=False)
    assert jm.simulate(scenario).summary["tracked_reference"] == [3]


def test_a_nonlinear_multirotor_refuses_the_keys_of_a_linear_plant():
    for key, value in (("defaults", "paper"), ("R_rate", 1), ("input_rate_limit", 1)):
        with pytest.raises(jm.ScenarioError, match="is for linear plants"):
            jm.load_scenario("hexacopter", {f"controller.{key}": value})
