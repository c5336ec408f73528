"""From PX4's odometry to our world, its ground and the hand-over, through resets and arming."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from jmls_mpc_ros.core.command import Status
from jmls_mpc_ros.onboard.px4.ground_height import GroundHeight
from jmls_mpc_ros.onboard.px4.handover import Handover, HandoverPhase
from jmls_mpc_ros.onboard.px4.odometry import OdometryConverter
from jmls_mpc_ros.onboard.px4.readiness import ControllerReport, Readiness, Validity
from jmls_mpc_ros.onboard.px4.resets import Jump, Resets, turned_goal
from support.px4 import SHAFT, VEHICLE, vehicle_odometry

DT = 0.01


class Vehicle:
    """It stands disarmed, 0.4 m up. PX4's estimate is its truth plus the resets so far."""

    def __init__(self, ground=None, floor=1.0):
        self.ground = GroundHeight(ground, floor, origin=0.0)
        resets, self.handover = Resets(SHAFT), Handover("hold")
        self.readiness = Readiness(0.1, 1, self.ground, resets, VEHICLE.land_detector())
        self.converter = OdometryConverter(np.zeros(3), 2 * DT, resets, lambda *_: None)
        self.position, self.velocity = np.array([0.2, 0.0, 0.4]), np.zeros(3)
        self.heading = self.turn_rate = self.heading_error = 0.0
        self.error, self.resets, self.now = np.zeros(3), 255, 1.0
        self.armed, self.landed, self.offboard, self.damaged = False, True, False, False

    def take_off(self):
        self.run(0.1)
        self.armed = True
        self.run(0.1)
        self.landed, self.position[2] = False, 2.5
        self.run(0.1)
        return self

    def engage(self):
        self.offboard = True
        self.run(0.1)
        assert self.handover.phase is HandoverPhase.ENGAGED
        return self

    def reset(self, position=(0, 0, 0), heading=0.0):
        """Gives the samples of the next 0.1 s."""
        self.error, self.heading_error = self.error + position, self.heading_error + heading
        self.resets = (self.resets + 1) % 256
        return self.run(0.1)

    def run(self, seconds):
        samples, readiness = [], self.readiness
        for _ in range(round(seconds / DT)):
            self.now = now = self.now + DT
            self.position = self.position + self.velocity * DT
            self.heading += self.turn_rate * DT
            readiness.on_control_mode(now, self.armed, self.offboard, not self.offboard)
            readiness.on_vehicle_status(now, 1, False, not self.landed)
            readiness.on_land_detector(now, self.landed)
            readiness.on_failsafe_flags(now, Validity())
            readiness.on_command(now)
            report = ControllerReport(Status.OPTIMAL, 0.5, 0.01, damaged=self.damaged)
            readiness.on_controller_status(now, report)
            place, heading = self.position + self.error, self.heading + self.heading_error
            message = vehicle_odometry(
                now, place, self.velocity, heading, self.turn_rate, self.resets
            )
            if sample := self.converter.convert(message, round(now * 1e9), readiness.armed):
                readiness.on_odometry(now, sample, 1.0)
                samples.append(sample)
                self.seen_error = sample.measurement[:3] - self.position
            self.handover.step(now, readiness.situation(now))
        return samples

    @property
    def missing(self):
        return "; ".join(self.readiness.situation(self.now).missing)


@pytest.fixture
def engaged():
    return Vehicle().take_off().engage()


@pytest.mark.parametrize("jump", [(0.4, 0, 0), (-0.2, 0.3, 0), (0, 0, 0.9), (0, 0, -0.9)])
def test_a_small_reset_leaves_our_position_true_while_it_moves_and_spins(engaged, jump):
    engaged.velocity, engaged.turn_rate = np.array([1.0, -2.0, 0.5]), 25.0
    engaged.run(0.1)
    samples = engaged.reset(jump)
    assert_allclose(engaged.seen_error, 0, atol=1e-6)
    assert [each.jumped for each in samples[:3]] == [True, True, False]
    assert samples[0].reset.heading == pytest.approx(0, abs=1e-6)
    assert engaged.handover.phase is HandoverPhase.ENGAGED


@pytest.mark.parametrize(
    "resets",
    [
        [((0.6, 0, 0), 0)],
        [((0, 0, -1.2), 0)],
        [((0, 0.3, 0), 0), ((0, 0.3, 0), 0)],
        [((0, 0, 0), -0.5)],
    ],
)
@pytest.mark.parametrize("damaged", [False, True])
def test_a_large_reset_hands_back_a_sound_vehicle_and_lands_a_damaged_one(engaged, resets, damaged):
    engaged.damaged = damaged
    for reset in resets:
        engaged.reset(*reset)
    assert_allclose(engaged.seen_error, 0, atol=1e-6)
    handover = engaged.handover
    assert (handover.phase, handover.lands) == (
        HandoverPhase.ENGAGED if damaged else HandoverPhase.LEAVING,
        damaged,
    )
    assert "was reset by" in (engaged.missing if damaged else handover.reason)


def test_a_large_reset_under_px4_bars_engaging_until_it_is_undone_or_the_vehicle_disarms():
    vehicle = Vehicle().take_off()
    vehicle.reset((3, 0, 0))
    assert vehicle.missing == "PX4's position was reset by 3.00 m, too far for the safe set"
    vehicle.reset((-3, 0, 0))
    assert vehicle.missing == ""
    vehicle.reset((0, 2, 0))
    vehicle.armed = False
    assert vehicle.run(0.1)[0].jumped
    assert_allclose(vehicle.seen_error, [0, 2, 0], atol=1e-6)
    assert vehicle.take_off().missing == ""


def test_resets_before_arming_and_of_the_heading_under_px4_are_taken_as_they_come():
    vehicle = Vehicle()
    vehicle.run(0.1)
    vehicle.reset((5, 0, -3))
    sample = vehicle.take_off().reset(heading=1.0)[0]
    assert_allclose(vehicle.seen_error, [5, 0, -3], atol=1e-6)
    assert (sample.measurement[5], sample.reset.heading) == pytest.approx((1.0, 1.0))
    assert (vehicle.missing, vehicle.ground.height) == ("", pytest.approx(-2.6))


def test_a_reset_that_a_gap_hides_is_not_guessed_at():
    vehicle = Vehicle().take_off()
    vehicle.now += 2.0
    vehicle.reset((0.1, 0, 0))
    assert "reset by an unknown amount" in vehicle.missing


@pytest.mark.parametrize(
    ("has_goal", "reference", "heading"),
    [("True", "1 2 3 0.5", 0.7), (True, np.array([1.0, 2, 3]), -1.0), (False, "1 2 3", None)],
)
def test_a_goal_turns_with_the_heading_and_a_path_is_left_alone(has_goal, reference, heading):
    status = {"has_goal": has_goal, "reference": reference}
    goal = turned_goal(status, Jump(np.zeros(3), 0.2), -1.0)
    assert (goal and [*goal[0], goal[1]]) == (heading and pytest.approx([1, 2, 3, heading]))


@pytest.mark.parametrize(("stated", "ground"), [(None, 0.4), (-1.0, -1.0)])
def test_the_ground_is_where_it_stood_when_armed_unless_the_file_says(stated, ground):
    vehicle = Vehicle(stated)
    vehicle.position[2] = 7.0  # and it is then carried down
    vehicle.run(0.1)
    vehicle.position[2] = 0.4
    vehicle.run(0.1)
    vehicle.armed, vehicle.error = True, np.array([0, 0, -0.3])  # the rotors' wash
    assert vehicle.take_off().ground.height == pytest.approx(ground)


@pytest.mark.parametrize(
    ("landed", "height", "floor", "ground"),
    [
        (True, 0.4, 1.0, 0.4),
        (False, 9.0, 4.0, 3.5),  # slow from the safe set's floor on
        (False, 2.0, 4.0, 1.5),  # it is still climbing to that
        (False, 9.0, -50.0, 0.0),  # a floor that is below PX4's origin
        (False, 9.0, -np.inf, 8.5),
    ],
)
def test_nodes_that_start_late_take_the_highest_ground_there_can_be(landed, height, floor, ground):
    vehicle = Vehicle(floor=floor)
    vehicle.armed, vehicle.landed, vehicle.position[2] = True, landed, height
    assert vehicle.take_off().handover.phase is HandoverPhase.READY
    assert (vehicle.ground.height, vehicle.ground.is_assumed) == (ground, not landed)


@pytest.mark.parametrize(("jump", "ground"), [(0.8, 0.4), (-0.8, 1.2), (-3.0, 0.4)])
def test_after_a_reset_of_height_the_ground_is_the_highest_that_it_can_be(engaged, jump, ground):
    engaged.reset((0, 0, jump))
    assert engaged.ground.height == pytest.approx(ground)
