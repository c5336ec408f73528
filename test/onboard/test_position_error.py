import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jmls_mpc_ros as jm
from jmls_mpc_ros.core.command import Phase
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.onboard.engine import ControlEngine
from jmls_mpc_ros.onboard.position_error import UNKNOWN, allowance_for, narrowed
from jmls_mpc_ros.simulation.world import World

# A triangle about the origin, each of its sides 1 m away.
ANGLES = np.radians([0, 120, 240])
TRIANGLE = SafeSet(
    2 * np.column_stack([np.cos(ANGLES), np.sin(ANGLES), np.zeros(3)]),
    np.full(3, -np.inf),
    np.full(3, 2.0),
    np.ones(3),
)


@pytest.mark.parametrize(("error", "room", "fits"), [(0.2, 0.6, True), (0.5, 0.1, False)])
def test_walls_close_in_by_two_deviations_but_leave_some_room(error, room, fits):
    walls, fitted = narrowed(TRIANGLE, np.array([error, error, 9.0]))
    assert (walls.margin(np.zeros(3)) / 2, fitted) == (pytest.approx(room, abs=1e-4), fits)


@given(st.lists(st.floats(0, 100), min_size=2, max_size=20))
def test_the_allowance_is_never_less_than_the_error_nor_far_more(errors):
    allowed = [0.0]
    for error in errors:
        allowed = allowance_for([error], allowed)
        assert error * 0.999 <= allowed[0] <= 1.6 * error + 0.006


def flown(changes, seconds, event):
    scenario = jm.load_scenario("hexacopter_px4_sih", {"landing.ground": 0, **changes})
    world, estimator, engine = World(scenario), jm.Estimator(scenario), ControlEngine(scenario)
    thrusts, states = None, []
    while world.time < seconds and engine.phase is not Phase.LANDED:
        estimate = estimator.update(event(world.time, world.measure(), engine), thrusts)
        thrusts = engine.step(world.time, estimate.state, estimate.belief).input
        engine.commands.add(world.time, thrusts)
        world.command(world.time, thrusts)
        world.advance()
        states.append(world.state)
    return engine, np.array(states)


def test_a_goal_at_a_wall_is_kept_off_it_by_the_error():
    def unsure(time, measurement, engine):
        engine.allow_for(np.array([0.2, 0.2, 0.3]))
        return measurement

    engine, states = flown({"reference": [1, 0, 3], "simulation.switches": []}, 5, unsure)
    assert 0.4 < states[:, 0].max() < 0.6
    assert not engine.cramped


def test_a_damaged_vehicle_lands_without_chasing_a_position_that_is_lost():
    def lost(time, measurement, engine):
        if time > 3:
            engine.allow_for(np.array([UNKNOWN, UNKNOWN, 0.1]))
            measurement[0], measurement[6] = measurement[0] + 0.5 * (time - 3) ** 2, time - 3
        return measurement

    engine, states = flown({"simulation.switches.0.time": 2}, 15, lost)
    assert engine.phase is Phase.LANDED
    assert np.abs(states[:, :2]).max() < 1


def test_a_landing_slows_down_earlier_by_the_error_in_height():
    def too_high(time, measurement, engine):
        engine.allow_for(np.array([0.01, 0.01, 0.45]))
        measurement[2] += 0.9
        return measurement

    changes = {"simulation.switches.0.time": 2, "reference": [0, 0, 3.5]}
    engine, states = flown(changes, 20, too_high)
    assert engine.phase is Phase.LANDED
    assert states[states[:, 2] < 0.1, 8].min() > -0.5
