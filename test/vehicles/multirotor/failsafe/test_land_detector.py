"""The land detector's stages, and when the touchdown cuts the motors, from climbs and thrusts."""

import math

import numpy as np
import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.vehicles.multirotor.failsafe.land_detector import LandDetector, Stage
from jmls_mpc_ros.vehicles.multirotor.failsafe.touchdown import Touchdown

VEHICLE = jm.load_scenario("hexacopter_landing").vehicle
DT = 0.02


def followed(climbs, lifts, spin=0.0, roll_rate=0.0, roll=0.0, ground=0.0, noise=1e-4):
    """The detector, and each step's stage and cut, after a steady second at the first climb.

    `lifts` are in weights. The flight ends at a height of 0.
    """
    climbs, lifts = [climbs[0]] * 50 + climbs, [lifts[0]] * 50 + lifts
    detector, touchdown = LandDetector(VEHICLE.airframe), Touchdown(VEHICLE.airframe.idle)
    heights, random = DT * (np.cumsum(climbs) - sum(climbs)), np.random.default_rng(0)
    stages, cuts = [], []
    for step, (height, climb, lift) in enumerate(zip(heights, climbs, lifts, strict=True)):
        state = [
            0,
            0,
            height + random.normal(0, noise),
            roll,
            0,
            0,
            0,
            0,
            climb,
            roll_rate,
            0,
            spin,
        ]
        detector.update(DT * step, state, ground, lift)
        thrusts = touchdown.step(DT * step, state, detector, VEHICLE.hovers[0], lift, sink=0.33)
        stages.append(detector.stage)
        cuts.append(thrusts is not None)
    return detector, stages[50:], cuts[50:]


def is_cut(*given, **named):
    return any(followed(*given, **named)[2])


ARRIVAL = [-0.33] + [0.0] * 40
LETTING_GO = [1.0] * 4 + [0.9, 0.8, 0.7, 0.6, 0.6, 0.6] + [0.06] * 31


def test_a_touchdown_passes_through_each_stage_in_turn():
    _, stages, cuts = followed(ARRIVAL, LETTING_GO)
    assert list(dict.fromkeys(stages)) == list(Stage)
    assert cuts == [stage >= Stage.UNLOADED for stage in stages]


def test_a_stop_on_its_own_thrust_is_no_contact_and_one_by_an_updraught_is_no_more_than_that():
    braking = [-0.33, -0.25, -0.17, -0.09] + [0.0] * 30
    assert max(followed(braking, [1.0] + [1.41] * 4 + [1.0] * 29)[1]) is Stage.AIRBORNE
    assert max(followed(braking, [1.0] * 34)[1]) is Stage.CONTACT


def test_the_ground_is_not_felt_for_far_above_where_it_may_be():
    assert max(followed(ARRIVAL, LETTING_GO, ground=-1.0)[1]) is Stage.AIRBORNE


def test_a_height_that_is_frozen_proves_nothing_unless_a_descent_stopped_there():
    assert max(followed([0.0] * 41, LETTING_GO, noise=0)[1]) is Stage.AIRBORNE
    assert max(followed(ARRIVAL, LETTING_GO, noise=0)[1]) is Stage.LANDED


@pytest.mark.parametrize(("height", "stage"), [(0.0, Stage.UNLOADED), (-0.2, Stage.AIRBORNE)])
def test_evidence_outlasts_a_gap_only_where_it_has_not_moved_and_the_gap_adds_none(height, stage):
    detector, stages, _ = followed(ARRIVAL[:15], LETTING_GO[:15])
    assert stages[-1] is Stage.UNLOADED
    detector.skip_gap()
    detector.update(100.0, (np.eye(12)[2] * height).tolist(), 0.0, 0.06)
    assert detector.stage is stage


def at_rest(stands, is_at_ground=True):
    """Each step's stage and lift, in a landing whose plans hold a hover, as a barrier has them."""
    hover, random = VEHICLE.hovers[0], np.random.default_rng(0)
    detector, touchdown = LandDetector(VEHICLE.airframe), Touchdown(VEHICLE.airframe.idle)
    state, lift, stages, lifts = np.zeros(12), 1.0, [], []
    for now in np.arange(0, 5, DT):
        values = (state + random.normal(0, 1e-4, 12)).tolist()
        detector.update(now, values, 0.0, lift)
        thrusts = touchdown.step(now, values, detector, hover, lift, 0.0, is_at_ground)
        lift = 1.0 - state[8] if thrusts is None else float(hover.lift @ thrusts)
        if not stands:
            state[8] += 9.81 * (lift - 1) * DT
            state[2] += state[8] * DT
        stages.append(detector.stage)
        lifts.append(lift)
    return stages, lifts, state[2]


def test_where_no_plan_presses_down_a_trial_proves_the_ground():
    assert at_rest(stands=True)[0][-1] is Stage.LANDED


def test_in_the_air_that_trial_costs_little_height_and_cuts_nothing():
    stages, lifts, height = at_rest(stands=False)
    assert (max(stages), min(lifts)) == (Stage.AIRBORNE, pytest.approx(0.6, abs=0.01))
    assert -0.05 < height < 0


def test_there_is_no_trial_above_the_ground_with_no_contact_felt():
    assert min(at_rest(stands=False, is_at_ground=False)[1]) == 1


def test_the_end_of_a_hard_braking_in_the_air_cuts_nothing():
    climbs = [-0.4, -0.3, -0.15, -0.1, -0.08, -0.09, -0.09, -0.1, -0.1]
    assert not is_cut(climbs, [1.0, 1.4, 1.4, 1.2, 1.0, *[0.9] * 4])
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
    fall = [0.0] + [-2.5] * 20
    bounce = [-0.6, 0.5, *np.arange(0.3, -1.8, -9.81 * DT)]
    _, _, cuts = followed(fall + bounce, [1.0] + [0.9] * 22 + [0.06] * (len(bounce) - 2))
    assert (cuts[20], all(cuts[21:30]), cuts[-1]) == (False, True, False)


def test_a_glitch_and_a_hard_braking_are_no_crash():
    assert not is_cut([-0.33] * 20 + [-1.5] * 2 + [-0.33] * 3, [1.0] * 25)
    braking = [-2.1, -1.7, -1.3, -0.9, -0.5]
    assert not is_cut([0.0] + [-2.5] * 20 + braking, [1.0] * 21 + [3.1] * 5)


@pytest.mark.parametrize(("acceleration", "is_free"), [(9.0, True), (3.0, False)])
def test_a_fall_is_free_only_if_no_hand_could_give_it(acceleration, is_free):
    climbs = list(np.arange(0, -1.9, -acceleration * DT))
    detector, _, _ = followed(climbs, [0.0] * len(climbs))
    assert (detector.is_falling, detector.is_in_free_fall) == (True, is_free)


@pytest.mark.parametrize(
    ("degrees", "ground", "overturned"),
    [(30, 0, False), (45, 0, True), (45, -9, False), (70, -9, True)],
)
def test_it_has_overturned_in_an_attitude_that_nothing_there_could_keep(
    degrees, ground, overturned
):
    detector, _, _ = followed([0.0] * 9, [1.0] * 9, roll=math.radians(degrees), ground=ground)
    assert detector.is_overturned == overturned
