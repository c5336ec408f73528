"""When the motors are cut, from given climbs and thrusts."""

import numpy as np

import jmls_mpc_ros as jm
from jmls_mpc_ros.vehicles.multirotor.hover import analyse_hover
from jmls_mpc_ros.vehicles.multirotor.impact import Impact
from jmls_mpc_ros.vehicles.multirotor.system import multirotor_system
from jmls_mpc_ros.vehicles.multirotor.touchdown import Touchdown


def is_cut(climbs, lifts, spin=0.0):
    """`lifts` are shares of the weight."""
    airframe, _ = multirotor_system(jm.load_scenario("hexacopter_landing").spec.model)
    touchdown = Touchdown(airframe, ground=0.0, now=0.0)
    state, hover, cuts = np.zeros(24), analyse_hover(airframe, 0), []
    for step, (climb, lift) in enumerate(zip(climbs, lifts, strict=True)):
        state[2] += 0.02 * climb
        state[8], state[11], state[12:18] = climb, spin, lift * airframe.hover_thrust
        cuts.append(touchdown.feel(0.02 * step, state, hover, pace=1.0) is not None)
    return any(cuts)


def test_the_end_of_a_hard_braking_in_the_air_cuts_nothing():
    climbs = [-0.4, -0.3, -0.15, -0.1, -0.08, -0.09, -0.09, -0.1, -0.1]
    assert not is_cut(climbs, [1.4, 1.4, 1.4, 1.2, 1.0, *[0.9] * 4])
    assert is_cut(climbs, [1.0, 1.0, 1.0, 0.9, 0.8, *[0.6] * 4])


def test_a_dip_in_thrust_that_is_too_brief_to_show_cuts_nothing():
    assert not is_cut([-0.4, -0.3, -0.1, -0.05, -0.1, -0.12], [1.0, 1.0, 1.0, 1.0, 0.6, 1.0])


def test_a_spinning_vehicle_is_cut_on_arrival_though_it_rebounds():
    assert is_cut([-0.45, -0.44, -0.14, 0.1, 0.19], [1.0] * 5, spin=20)
    assert not is_cut([-0.45, -0.44, -0.14, -0.17, -0.19], [1.0] * 5, spin=20)


def test_a_crash_is_cut_at_once_and_a_hard_braking_is_not():
    assert is_cut([-2.5, -2.6, -0.6, 0.5], [0.9] * 4)
    assert not is_cut(np.arange(-2.5, -0.3, 0.4), [3.1] * 6)


def test_what_gives_way_after_a_blow_was_not_the_ground():
    impact = Impact(gravity=9.81)
    for height, climb, struck in [(0.5, -2, False), (0.48, -0.5, True), (0, -2.5, False)]:
        impact.observe(0.02, height, climb, lift=1.0, low=True)
        assert (impact.struck, impact.at_rest) == (struck, False)
