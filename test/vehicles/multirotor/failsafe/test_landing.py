"""Landing, and what must not be taken for it."""

from pathlib import Path

import numpy as np
import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.simulation.world import World
from support.flights import fly

NAME = "hexacopter_landing"
CASES = Path(__file__).parent / "cases"
HEALTHY = {
    "simulation.switches": [],
    "reference": [0, 0, 1.5],
    "simulation.initial_state": [0, 0, 1.5],
}
HOVER, IDLE = np.pad([0, 0, 0.3], (0, 9)), [0.226] * 6


def assert_landed_gently(summary):
    touchdown, landing = summary["touchdown"], summary["landing"]
    assert (summary["safe"], summary["completed"]) == (True, True)
    assert touchdown["speed"] < 0.6
    assert touchdown["tilt_degrees"] < 15
    assert landing["motors_cut"] - touchdown["time"] < 1
    assert touchdown["time"] < landing["landed"]


def landing_steps(changes, steps, sense=World.measure):
    """Each step's world and command, of a healthy vehicle that is told to land."""
    scenario = jm.load_scenario(NAME, {**HEALTHY, **changes})
    world, estimator, controller = World(scenario), jm.Estimator(scenario), jm.Controller(scenario)
    controller.land()
    last_input = None
    for _ in range(steps):
        estimate = estimator.update(sense(world), last_input)
        command = controller.step(estimate.state, estimate.belief)
        yield world, command
        last_input = command.input
        world.command(world.time, last_input)
        world.advance()


@pytest.mark.parametrize("ground", [-0.5, 0.5])
def test_it_lands_after_a_failure_wherever_the_ground_is(ground):
    run, summary = fly({"simulation.plant.ground": ground}, NAME)
    assert_landed_gently(summary)
    assert summary["peak_spin"] > 3
    assert [detection["mode"] for detection in summary["detections"]] == ["rotor_1_failed"]
    assert 3.1 < summary["landing"]["began"] == summary["detections"][0]["time"] <= 3.3
    assert summary["touchdown"]["time"] < 10.5
    assert run.steps[-1].input.tolist() == IDLE
    assert run.true_states[-1][2] == pytest.approx(ground, abs=0.01)


@pytest.mark.parametrize("name", ["micro", "heavy", "fitted_quadrotor", "hexacopter_px4_sih"])
def test_a_healthy_vehicle_lands_when_asked_and_names_no_rotor(name):
    asked = {"simulation.land_at": 1, "simulation.switches": [], "simulation.duration": 14}
    _, summary = fly({**asked, "landing.ground": 0, "simulation.plant.ground": 0.2}, name)
    assert_landed_gently(summary)
    assert summary["detections"] == []


def test_with_hold_it_stays_up_after_a_failure():
    _, summary = fly({"landing.after_failure": "hold", "simulation.duration": 8}, NAME)
    assert (summary["safe"], summary["landing"], summary["touchdown"]) == (True, None, None)


@pytest.mark.parametrize(
    "heavy",
    [{"model.mass": 4.1}, *({"simulation.plant.mass_scale": scale} for scale in (1.4, 1.55))],
    ids=["known", "scant", "learnt"],
)
def test_even_with_hold_it_lands_when_the_rotors_left_cannot_carry_it(heavy, caplog):
    run, summary = fly({"landing.after_failure": "hold", **heavy}, NAME)
    assert "landing for lack of thrust" in caplog.text
    assert summary["landing"]["began"] < summary["touchdown"]["time"]
    over = next(step.time for step in run.steps if step.phase == "landed")  # gently or not
    assert over < summary["touchdown"]["time"] + 3


@pytest.mark.parametrize(
    ("switches", "heavy"),
    [
        ([], {"model.mass": 4.6}),
        ([{"time": 1, "mode": "rotor_1_failed"}], {"model.mass": 2.85}),
        ([{"time": 1, "mode": "rotor_1_failed"}], {"simulation.plant.mass_scale": 1.3}),
    ],
)
def test_as_its_battery_sags_it_lands_while_it_still_can(switches, heavy):
    changes = {
        "landing.after_failure": "hold",
        "simulation.switches": switches,
        **heavy,
        "simulation.nuisances.thrust_losses": [{"time": 2, "duration": 100, "keeps": 0.5}],
        "simulation.duration": 50,
    }
    assert_landed_gently(fly(changes, NAME)[1])


@pytest.mark.parametrize(("spare", "lands"), [(0.04, True), (0.16, False)])
def test_the_thrust_to_spare_is_judged_against_the_load_that_it_has_now(spare, lands):
    scenario = jm.load_scenario(NAME)
    airframe = scenario.vehicle.airframe
    load = airframe.weight * (1 + scenario.vehicle.hovers[0].thrust_margin) / (1 + spare)  # N
    state = np.zeros(len(scenario.system.state_names))
    state[2], state[-4] = 3, airframe.weight - load
    controller = jm.Controller(scenario)
    assert (
        [controller.step(state, np.eye(7)[0]) for _ in range(110)][-1].phase == "landing"
    ) == lands


@pytest.mark.parametrize(
    ("height", "climb", "roll_rate", "cut"),
    [(0.1, 0, 0, True), (0.1, -3, 0, False), (0.1, 0, 6, False), (30, 0, 0, False)],
    ids=["lying", "falling", "tumbling", "high"],
)
def test_on_its_back_it_cuts_its_motors_only_if_it_lies_on_the_ground(
    height, climb, roll_rate, cut
):
    controller, random = jm.Controller(jm.load_scenario(NAME)), np.random.default_rng(0)
    controller.land()
    state = np.array([0, 0, height, 3.0, 0, 0, 0, 0, climb, roll_rate, 0, 0])
    for _ in range(30):
        command = controller.step(state + random.normal(0, 1e-3, 12), np.eye(7)[0])
    assert ("overturned" in command.detail) == (command.phase == "landed") == cut


def test_a_rotor_that_can_reverse_is_stopped_on_the_ground():
    run, summary = fly({"model.rotor.thrust_min": -4}, NAME)
    assert_landed_gently(summary)
    assert not run.steps[-1].input.any()


def test_a_rotor_that_fails_just_above_the_ground_is_named():
    switch = [{"time": 2.5, "mode": "rotor_2_failed"}]
    run, summary = fly({**HEALTHY, "simulation.land_at": 0, "simulation.switches": switch}, NAME)
    assert run.true_states[125][2] < 0.5
    assert_landed_gently(summary)
    (detection,) = summary["detections"]
    assert (detection["mode"], detection["time"] < 2.75) == ("rotor_2_failed", True)


def test_it_takes_off_from_the_ground_and_names_no_rotor():
    start = {
        "simulation.initial_state": [0, 0, -0.2],
        "safe_set.2.min": -1,
        "simulation.duration": 6,
    }
    goals = {"reference": [0, 0, -0.6], "simulation.goals": [{"time": 2, "position": [0, 0, 1]}]}
    _, summary = fly({**HEALTHY, **start, **goals}, NAME)
    assert (summary["detections"], summary["landing"]) == ([], None)
    assert summary["final_error"] < 0.05


def test_a_rotor_that_failed_on_the_ground_is_named_at_take_off():
    standing = {"simulation.initial_state": [0, 0, -0.2], "reference": [0, 0, -0.3]}
    goals = {"safe_set.2.min": -1, "simulation.goals": [{"time": 4, "position": [0, 0, 2]}]}
    _, summary = fly({**standing, **goals}, NAME)
    assert summary["detections"][0]["mode"] == "rotor_1_failed"
    assert summary["detections"][0]["time"] < 5
    assert (summary["safe"], summary["landing"]["landed"] is not None) == (True, True)


def test_a_sloping_wall_holds_while_the_floor_yields():
    wall = {"a": [1, 0, 0.4], "min": 0.2}
    run, summary = fly({**HEALTHY, "safe_set.0": wall, "simulation.land_at": 0}, NAME)
    assert_landed_gently(summary)
    assert run.true_states[-1][0] > 0.28


def test_a_false_alarm_of_a_few_samples_starts_no_landing():
    controller = jm.Controller(jm.load_scenario(NAME))
    state, (healthy, failed) = np.pad([0, 0, 2], (0, 9)), np.eye(7)[:2]
    beliefs = ([failed] * 10 + [healthy] * 2) * 5
    assert {controller.step(state, belief).phase for belief in beliefs} == {"flying"}
    assert [controller.step(state, failed).phase for _ in range(30)][-1] == "landing"


def test_a_gap_in_the_estimates_does_not_confirm_a_failure():
    controller, state = jm.Controller(jm.load_scenario(NAME)), np.pad([0, 0, 2], (0, 9))
    states = [state, *[state * np.nan] * 50, state]
    assert {controller.step(each, np.eye(7)[1]).phase for each in states} == {"flying"}


def test_a_long_latency_at_the_start_is_no_failure():
    _, summary = fly(
        {**HEALTHY, "model.latency": 0.12, "reference": [0.5, 0.5, 3], "simulation.duration": 2},
        NAME,
    )
    assert (summary["detections"], summary["landing"]) == ([], None)


def test_at_speed_it_stops_before_it_comes_down():
    cruise = {"safe_set": [], "reference": [200, 0, 1.5], "controller.speed_limit": 5}
    run, summary = fly({**HEALTHY, **cruise, "simulation.land_at": 3}, NAME)
    assert run.true_states[150][6] > 3
    assert np.array(run.true_states)[:, 8].min() > -1.3
    assert_landed_gently(summary)


@pytest.mark.parametrize("failures", [[], [{"time": 0.5, "mode": "rotor_1_failed"}]])
def test_walls_that_stop_the_descent_do_not_cut_the_motors(failures):
    funnel = [{"a": [side, 0, 0.5], "min": 0.1} for side in (-1, 1)]
    flight = {"simulation.land_at": 0, "simulation.duration": 14, "simulation.switches": failures}
    run, summary = fly({**HEALTHY, **flight, "safe_set": funnel}, NAME)
    assert (summary["safe"], summary["status_counts"]["grounded"]) == (True, 0)
    assert run.true_states[-1][2] < 0.4


def test_it_follows_a_steep_shaft_down_to_the_ground():
    shaft = [{"a": [-1.2, 0, 1], "min": 0.3, "max": 2.7}]
    assert_landed_gently(fly({**HEALTHY, "safe_set": shaft, "simulation.land_at": 0}, NAME)[1])


def test_a_limit_on_the_climb_rate_holds_in_a_landing():
    limit = [{"a": np.eye(12)[8].tolist(), "min": -0.3}]
    _, summary = fly({**HEALTHY, "safe_set": limit, "simulation.land_at": 0}, NAME)
    assert_landed_gently(summary)
    assert summary["feasible"]


@pytest.mark.parametrize("repeats", [1, 5])
def test_coarse_and_slow_sensors_still_find_the_ground(repeats):
    held = {}

    def sense(world):
        if world.steps % repeats == 0:
            held["state"] = world.state.round(2)
        return np.where(np.arange(12) % 6 < 3, held["state"], world.state)

    *_, (world, command) = landing_steps({}, 290, sense)
    assert (command.phase, world.state[2] < -0.19) == ("landed", True)


def test_a_start_under_the_ground_is_refused():
    with pytest.raises(jm.ScenarioError, match="initial_state: is under the ground"):
        jm.load_scenario(NAME, {"simulation.plant.ground": 10})


@pytest.mark.parametrize("share", [0.15, 0.5, 0.93])
def test_an_updraught_is_not_the_ground(share):
    for world, command in landing_steps({"simulation.plant.ground": -0.4}, 500):
        if world.state[2] < 0.2:
            world._plant._wind = np.array([0, 0, share * 23.7])
        assert command.phase == "landing" or world.state[2] < -0.39
    assert command.phase == ("landed" if share < 0.9 else "landing")


def test_a_frozen_estimate_is_not_the_ground():
    controller = jm.Controller(jm.load_scenario(NAME))
    controller.land()
    commands = [controller.step(HOVER, np.eye(7)[0]) for _ in range(200)]
    assert {(command.phase, command.status != "grounded") for command in commands} == {
        ("landing", True)
    }


def test_a_frozen_measurement_is_not_the_ground():
    commands = [command for _, command in landing_steps({}, 200, lambda _: HOVER + 1e-3)]
    assert {command.phase for command in commands} == {"landing"}
    assert "frozen" in commands[-1].detail


@pytest.mark.parametrize("height", [-0.2, 0.3], ids=["standing", "hovering"])
def test_on_a_height_that_stays_frozen_near_the_ground_it_is_let_down_and_then_cut(height):
    def sense(world):
        measured = world.measure()
        measured[[2, 8]] = height, 0
        return measured

    for world, command in landing_steps({"simulation.initial_state": [0, 0, height]}, 400, sense):
        assert command.status != "grounded" or world.state[2] < -0.19
        assert world.state[8] > -1.2
    assert (command.phase, command.input.tolist()) == ("landed", IDLE)


def test_a_coarse_height_that_repeats_on_the_ground_ends_a_landing_though_the_climb_flickers():
    controller = jm.Controller(jm.load_scenario(NAME))
    controller.land()
    for step in range(400):
        command = controller.step(np.eye(12)[8] * 0.01 * (step % 20 == 0), np.eye(7)[0])
    assert (command.phase, "frozen" in command.detail) == ("landed", True)


@pytest.mark.parametrize(("height", "climb"), [(3, 0), (0.3, 0.5)], ids=["high", "climbing"])
def test_a_height_that_froze_where_it_may_be_far_up_never_has_the_motors_cut(height, climb):
    controller, state = jm.Controller(jm.load_scenario(NAME)), np.zeros(12)
    state[[2, 8]] = height, climb
    controller.land()
    assert "grounded" not in {controller.step(state, np.eye(7)[0]).status for _ in range(500)}


def test_with_no_ground_it_goes_on_down_and_says_so():
    *_, (world, command) = landing_steps({"simulation.plant.ground": -9}, 400)
    assert world.state[8] == pytest.approx(-0.33, abs=0.05)
    assert (command.phase, "no ground yet" in command.detail) == ("landing", True)


def test_a_heavy_vehicle_that_gives_bare_measurements_is_cut_as_promptly():
    scenario = jm.load_scenario(NAME, {**HEALTHY, "simulation.plant.mass_scale": 1.1})
    world, controller = World(scenario), jm.Controller(scenario)
    controller.land()
    standing = 0.0
    while (command := controller.step(world.measure(), np.eye(7)[0])).status != "grounded":
        assert world.time < 15
        standing += scenario.dt * (world.state[2] < -0.195)
        world.command(world.time, command.input)
        world.advance()
    assert 0 < standing < 1


def test_once_landed_the_motors_stay_at_their_minimum_whatever_it_is_given():
    scenario = jm.load_scenario(NAME, {**HEALTHY, "simulation.land_at": 0})
    run, _ = fly({**HEALTHY, "simulation.land_at": 0}, NAME)
    controller = jm.Controller(scenario)
    controller.land()
    for state, belief in zip(run.states, run.beliefs, strict=True):
        controller.step(state, belief)
    for state in (HOVER, [np.nan] * 12, "nonsense"):
        command = controller.step(state, np.eye(7)[0], [0, 0, 3], time_budget=0)
        assert (command.phase, command.status, command.input.tolist()) == (
            "landed",
            "grounded",
            IDLE,
        )


def test_a_fall_to_the_ground_is_unsafe_though_the_floor_has_yielded():
    _, summary = fly({"model.rotor.thrust_max": 6.2, "model.rotors.3.thrust_max": 10}, NAME)
    assert summary["landing"]["began"] is not None
    assert (summary["safe"], summary["touchdown"]["speed"] > 0.6) == (False, True)


def test_one_that_cannot_carry_itself_falls_level_and_cuts_its_motors_on_impact():
    run, summary = fly({"simulation.plant.mass_scale": 1.9, "simulation.switches.0.time": 2}, NAME)
    touchdown = summary["touchdown"]
    assert (touchdown["speed"] > 2, touchdown["tilt_degrees"] < 15) == (True, True)
    assert summary["landing"]["motors_cut"] < touchdown["time"] + 0.15
    assert np.abs(np.array(run.true_states)[:, :2]).max() < 1


def test_one_with_slow_motors_and_no_thrust_to_spare_does_not_tumble_for_a_wall():
    summary = jm.simulate(
        jm.load_scenario(CASES / "slow_motors_and_no_thrust_to_spare.yaml")
    ).summary
    assert (summary["landing"]["motors_cut"] is not None, summary["min_margin"] > 0) == (True, True)
    assert summary["touchdown"]["tilt_degrees"] < 30


def test_one_that_lacks_lift_does_not_spin_and_lean_for_it_and_so_stays_on_its_feet():
    summary = jm.simulate(jm.load_scenario(CASES / "coaxial_and_short_of_lift.yaml")).summary
    assert (summary["landing"]["motors_cut"] is not None, summary["min_margin"] > 0) == (True, True)
    assert summary["touchdown"]["tilt_degrees"] < 15
    assert summary["touchdown"]["rocking_degrees"] < 30


def test_it_falls_upright_too_when_the_failure_has_no_mode():
    lost = {"simulation.nuisances.thrust_losses": [{"time": 2, "rotors": [1], "keeps": 0}]}
    high = {"reference": [-0.5, 0.5, 8], "simulation.initial_state": [-0.5, 0.5, 8]}
    weak = {"model.rotor.thrust_max": 6.836, "model.failures": {"rotors": [3]}}
    _, summary = fly({**HEALTHY, **lost, **high, **weak}, NAME)
    assert summary["landing"]["motors_cut"] is not None
    assert summary["touchdown"]["tilt_degrees"] < 15


def test_one_that_stands_where_a_wall_bars_it_from_pressing_says_so_and_cuts_its_motors():
    funnel = [{"a": [side, 0, -0.4], "max": 0.4} for side in (1, -1)]
    walls = [*funnel, {"a": [0, 1, 0], "min": -1, "max": 1}, {"a": [0, 0, 1], "min": 0.6}]
    flight = {
        "initial_state": [1.5, 0, 5],
        "switches.0.time": 2,
        "duration": 40,
        "plant.ground": -0.4,
    }
    changes = {"safe_set": walls, "reference": [1.5, 0, 5], "model.rotor.thrust_max": 7.876}
    run, summary = fly(changes | {f"simulation.{key}": flight[key] for key in flight}, NAME)
    assert any("a wall bars its way down" in step.detail for step in run.steps)
    assert (summary["safe"], summary["landing"]["landed"] is not None) == (True, True)


@pytest.mark.parametrize("failures", [[], [{"time": 0.5, "mode": "rotor_1_failed"}]])
def test_it_lands_between_walls_that_close_just_under_the_ground(failures):
    funnel = [{"a": [side, 0, 0.5], "min": -0.19} for side in (-1, 1)]
    flight = {"simulation.land_at": 0, "simulation.switches": failures}
    _, summary = fly({**HEALTHY, **flight, "safe_set": funnel}, NAME)
    assert (summary["safe"], summary["landing"]["landed"] is not None) == (True, True)


def test_one_that_holds_with_little_thrust_to_spare_nears_a_wall_as_slowly_as_any():
    changes = {
        **HEALTHY,
        "landing.after_failure": "hold",
        "simulation.switches": [{"time": 0.5, "mode": "rotor_1_failed"}],
        "simulation.goals": [{"time": 3, "position": [1, 0, 1.5]}],
        "simulation.duration": 4,
    }
    masses = (1.2, 1.28, 1.32)  # which leave 18%, 11% and 7.5% of thrust to spare
    flights = [fly({**changes, "simulation.plant.mass_scale": m}, NAME) for m in masses]
    assert flights.pop()[1]["landing"] is not None  # under 8%, it may not hold
    ample, scant = (max(state[6] for state in run.true_states) for run, _ in flights)
    assert [summary["landing"] for _, summary in flights] == [None, None]
    assert 0.5 < scant < 1.2 * ample


@pytest.mark.parametrize("name", ["hexacopter", "cart"])
def test_landing_needs_its_section(name):
    controller = jm.Controller(jm.load_scenario(name))
    with pytest.raises(jm.ScenarioError, match="landing: is missing"):
        controller.land()
    with pytest.raises(jm.ScenarioError, match="needs a landing section"):
        jm.load_scenario(name, {"simulation.land_at": 1})
