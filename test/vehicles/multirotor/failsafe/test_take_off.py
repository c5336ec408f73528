"""Motors do not run on the ground."""

import numpy as np
import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.onboard.engine import ControlEngine
from jmls_mpc_ros.simulation.world import World
from support.flights import AIRFRAMES, fly

CASE, IDLE = "loaded_take_off_with_dead_motor", 0.226
SOUND = {"simulation.initial_mode": "nominal", "simulation.plant.mass_scale": 1}
NO_LANDING = {"landing": None, "simulation.plant.ground": 0}
with_and_without_a_landing = pytest.mark.parametrize(
    "landing", [{}, NO_LANDING], ids=["landing", "no landing"]
)


def last_running(run):
    return max(step.time for step in run.steps if step.input.max() > IDLE + 1e-9)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {**SOUND, "simulation.plant.mass_scale": 3, "reference": [0, 0, 0.3]},
        {**SOUND, **NO_LANDING, "simulation.plant.mass_scale": 3},
        {**SOUND, **NO_LANDING, "simulation.plant.thrust_scale": [1e-3, 1e-3, 1, 1, 1, 1]},
    ],
    ids=["loaded with a dead motor", "too heavy", "too heavy, no landing", "two dead, no landing"],
)
def test_one_that_cannot_lift_off_is_cut_within_5_s_and_says_so(changes):
    run, _ = fly({"simulation.duration": 7, **changes}, CASE)
    assert last_running(run) < 5
    assert run.steps[-1].phase == "landed"
    assert "cannot lift off" in run.steps[-1].detail


@with_and_without_a_landing
def test_one_that_turns_over_at_take_off_is_cut_within_2_s_and_says_so(landing):
    lopsided = {"simulation.nuisances.offset": [0.2, 0], "simulation.duration": 4}
    run, _ = fly({**SOUND, **lopsided, **landing}, CASE)
    upright = np.cos(np.array(run.true_states)[:, 3:5]).prod(axis=1)
    assert last_running(run) < run.truth_times[np.argmax(upright < 0.5)] + 2
    assert run.steps[-1].phase == "landed"
    assert "overturned" in run.steps[-1].detail


def test_a_very_slow_take_off_is_not_cut():
    run, _ = fly({**SOUND, "controller.speed_limit": 0.06, "simulation.duration": 5}, CASE)
    assert {step.status for step in run.steps}.isdisjoint({"grounded"})


def test_one_that_is_held_down_in_the_air_falls_at_the_cut_and_flies_on():
    controller, state = jm.Controller(jm.load_scenario("hexacopter")), np.zeros(12)
    state[2], nominal = -5.5, np.eye(7)[0]
    while (command := controller.step(state, nominal, [0, 0, 0])).status != "grounded":
        assert command.status == "optimal"
    for time in np.arange(0.02, 0.2, 0.02):
        state[[2, 8]] = -5.5 - 9.81 * time**2 / 2, -9.81 * time
        command = controller.step(state, nominal, [0, 0, 0])
    assert command.phase == "flying"
    assert command.input.sum() > 15


@pytest.mark.parametrize(("climb", "is_cut"), [(0.0, True), (0.3, False)])
def test_a_height_that_repeats_has_a_take_off_cut_unless_it_froze_in_a_climb(climb, is_cut):
    controller, state = jm.Controller(jm.load_scenario("hexacopter_landing")), np.eye(12)[8] * climb
    commands = [controller.step(state, np.eye(7)[0], [0, 0, 3]) for _ in range(250)]
    assert ("grounded" in {command.status for command in commands}) == is_cut


def test_one_that_tips_as_it_climbs_from_a_start_in_the_air_flies_on_once_it_falls():
    controller, state = jm.Controller(jm.load_scenario("hexacopter")), np.zeros(12)
    state[2], nominal = -4, np.eye(7)[0]
    for _ in range(10):
        controller.step(state, nominal, [0, 0, 0])
    state[3], statuses = 1.2, []
    for time in np.arange(0, 0.7, 0.02):
        state[[2, 8]] = -4 - 9.81 * time**2 / 2, -9.81 * time
        command = controller.step(state, nominal, [0, 0, 0])
        statuses.append(command.status)
    assert (statuses[0], statuses[-1] != "grounded", command.phase) == ("grounded", True, "flying")


def test_a_cut_on_trial_does_not_outlast_the_estimates():
    engine, now = ControlEngine(jm.load_scenario("hexacopter_landing")), 0.0
    while True:
        command = engine.step(now, np.eye(12)[2] * 1e-6 * now, np.eye(7)[0], [0, 0, 3])
        engine.commands.add(now := now + 0.02, command.input)
        if command.status == "grounded":
            break
        assert now < 5
    assert [engine.hold(now + 0.02 * step, "stale").status for step in range(9)][-1] == "held"


@pytest.mark.parametrize(("height", "phase"), [(0, "landed"), (10, "landing")])
def test_a_call_to_land_ends_a_wait_only_near_the_ground(height, phase):
    engine = ControlEngine(jm.load_scenario("hexacopter_landing"))
    engine.set_commanded(False)
    engine.step(0.0, np.zeros(12), np.eye(7)[0])
    engine.land()
    assert engine.step(9.0, np.eye(12)[2] * height, np.eye(7)[0]).phase == phase


@pytest.mark.parametrize("roll", [0.0, 3.0], ids=["standing", "in somebody's hands"])
def test_a_vehicle_whose_motors_are_not_ours_is_not_given_up(roll):
    scenario, random = jm.load_scenario("hexacopter_landing"), np.random.default_rng(0)
    estimator, controller = jm.Estimator(scenario), jm.Controller(scenario)
    for step in range(300):
        measured = np.eye(12)[3] * roll * (step < 100) + random.normal(0, 2e-3, 12)
        estimate = estimator.update(measured, None)
        command = controller.step(estimate.state, estimate.belief)
    assert command.phase == "flying"
    assert command.status != "grounded"


def uncommanded_flight(changes, told_at, duration):
    """The commands and true heights of a vehicle that is first commanded at that time."""
    scenario = jm.load_scenario(AIRFRAMES / f"{CASE}.yaml", {**SOUND, **changes})
    world, estimator, engine = World(scenario), jm.Estimator(scenario), ControlEngine(scenario)
    commands, heights = [], []
    while world.time < duration:
        estimate = estimator.update(world.measure(), commands[-1].input if commands else None)
        engine.set_commanded(world.time >= told_at)
        commands.append(engine.step(world.time, estimate.state, estimate.belief))
        engine.commands.add(world.time, commands[-1].input)
        world.command(world.time, commands[-1].input)
        world.advance()
        heights.append(world.state[2])
    assert estimate.mode == "nominal"
    return commands, heights


@with_and_without_a_landing
def test_it_idles_on_the_ground_until_it_is_told_and_then_takes_off(landing):
    commands, heights = uncommanded_flight(landing, told_at=2, duration=6)
    assert {(c.status, c.input.max()) for c in commands[:99]} == {("grounded", IDLE)}
    assert "waits for a goal" in commands[0].detail
    assert heights[-1] == pytest.approx(2, abs=0.1)


def test_one_that_was_only_taken_to_stand_catches_its_fall():
    in_the_air = {"landing": None, "simulation.initial_state": [0, 0, 0]}
    _, heights = uncommanded_flight(in_the_air, told_at=99, duration=5)
    assert min(heights) > -0.7
    assert heights[-1] == pytest.approx(2, abs=0.1)


def test_a_low_hover_that_gets_as_high_as_its_roof_allows_keeps_its_motors():
    changes = {
        "safe_set": [{"a": [0, 0, 1], "max": 0.7}],
        "reference": [0, 0, 2],
        "simulation.initial_state": [0, 0, 0.5],
        "simulation.plant.mass_scale": 1.1,
        "simulation.switches": [],
        "simulation.duration": 6,
    }
    assert "grounded" not in jm.simulate(jm.load_scenario("hexacopter_landing", changes)).status
