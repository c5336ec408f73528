"""When the motors are cut, from given climbs and thrusts."""

import numpy as np

import jmls_mpc_ros as jm
from jmls_mpc_ros.vehicles.multirotor.failsafe.touchdown import Touchdown
from jmls_mpc_ros.vehicles.multirotor.model.hover import analyse_hover
from jmls_mpc_ros.vehicles.multirotor.model.system import multirotor_system


def cuts_of(climbs, lifts, spin=0.0, roll_rate=0.0, may_fall=False):
    """`lifts` are shares of the weight."""
    airframe, _ = multirotor_system(jm.load_scenario("hexacopter_landing").spec.model)
    touchdown = Touchdown(airframe, ground=0.0, now=0.0)
    state, hover, cuts = np.zeros(24), analyse_hover(airframe, 0), []
    for step, (climb, lift) in enumerate(zip(climbs, lifts, strict=True)):
        state[2] += 0.02 * climb
        state[8], state[11], state[12:18] = climb, spin, lift * airframe.hover_thrust
        state[9] = roll_rate
        cuts.append(touchdown.feel(0.02 * step, state, hover, 1.0, may_fall) is not None)
    return cuts


def is_cut(*given, **named):
    return any(cuts_of(*given, **named))


def test_the_end_of_a_hard_braking_in_the_air_cuts_nothing():
    climbs = [-0.4, -0.3, -0.15, -0.1, -0.08, -0.09, -0.09, -0.1, -0.1]
    assert not is_cut(climbs, [1.4, 1.4, 1.4, 1.2, 1.0, *[0.9] * 4])
    assert is_cut(climbs, [1.0, 1.0, 1.0, 0.9, 0.8, *[0.6] * 4])


def test_a_dip_in_thrust_that_is_too_brief_to_show_cuts_nothing():
    assert not is_cut([-0.4, -0.3, -0.1, -0.05, -0.1, -0.12], [1.0, 1.0, 1.0, 1.0, 0.6, 1.0])


def test_a_spinning_vehicle_is_cut_on_arrival_though_it_rebounds():
    assert is_cut([-0.45, -0.44, -0.14, 0.1, 0.19], [1.0] * 5, spin=20)
    assert not is_cut([-0.45, -0.44, -0.14, -0.17, -0.19], [1.0] * 5, spin=20)


def test_one_that_rocks_on_arrival_is_cut():
    climbs = [-0.35, -0.34, -0.14, 0.1, 0.15]
    assert (is_cut(climbs, [1.0] * 5, roll_rate=2.5), is_cut(climbs, [1.0] * 5)) == (True, False)


def test_a_crash_is_cut_at_once_unless_it_falls_on():
    climbs = [-2.5] * 20 + [-0.6, 0.5, -1.5]
    assert cuts_of(climbs, [0.9] * 23, may_fall=True)[19:] == [False, True, True, False]


def test_a_glitch_a_hard_braking_and_a_vehicle_with_thrust_are_no_crash():
    assert not is_cut([-0.33] * 20 + [-1.5] * 5 + [-0.33] * 3, [1.0] * 28, may_fall=True)
    assert not is_cut([-2.5] * 20 + [-2.1, -1.7, -1.3, -0.9, -0.5], [3.1] * 25, may_fall=True)
    assert not is_cut([-2.5] * 20 + [-0.6, -0.5], [0.9] * 22)
