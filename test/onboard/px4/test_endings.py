"""How a flight under our commands ends, from what PX4 and the controller report."""

import math
from itertools import groupby
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from jmls_mpc_ros.core.command import Phase, Status
from jmls_mpc_ros.onboard.px4.handover import Handover, HandoverPhase, Px4Request
from jmls_mpc_ros.onboard.px4.modes import closed_modes
from jmls_mpc_ros.onboard.px4.readiness import ControllerReport, Validity
from support.px4 import VEHICLE, new_readiness, sample

DT = 0.02


class Flight:
    """Engaged. Its vehicle keeps its tilt, and falls to the ground while the motors are stopped."""

    def __init__(self):
        self.readiness, self.handover = new_readiness(), Handover("hold")
        self.report, self.validity = ControllerReport(Status.OPTIMAL, 0.5, 0.01), Validity()
        self.now, self.height, self.climb, self.tilt, self.lift = 0.0, 2.0, 0.0, 0.0, 1.0
        self.offboard, self.frozen, self.requests = False, False, []
        self.run(0.1)
        self.offboard = True
        self.run(0.1)
        assert self.handover.phase is HandoverPhase.ENGAGED

    def tell(self, **changes):
        self.report = self.report._replace(**changes)

    def run(self, seconds, heard=True):
        for _ in range(round(seconds / DT)):
            self.now += DT
            cut = self.handover.phase is HandoverPhase.STOPPING or self.report.phase is Phase.LANDED
            self.climb = self.climb - (9.81 + self.climb) * DT if cut and self.height > 0 else 0.0
            self.height = max(self.height + self.climb * DT, 0.0)
            if heard:
                self._report()
            if request := self.handover.step(self.now, self.readiness.situation(self.now)):
                name = self.handover.safe_mode if request is Px4Request.SAFE_MODE else request.name
                self.requests.append((name, self.height))

    def _report(self):
        now, readiness = self.now, self.readiness
        if not self.frozen:
            self.state = [
                0,
                0,
                self.height + 1e-6 * now,
                self.tilt,
                0,
                0,
                0,
                0,
                self.climb,
                0,
                0,
                0,
            ]
        readiness.on_odometry(now, sample(now, self.state), self.lift)
        readiness.on_command(now)
        readiness.on_control_mode(now, True, self.offboard, not self.offboard)
        readiness.on_vehicle_status(now, 1, False, True)
        readiness.on_failsafe_flags(now, self.validity)
        readiness.on_controller_status(now, self.report)

    @property
    def asked(self):
        return list(dict.fromkeys(name for name, _ in self.requests))


@pytest.fixture
def flight():
    return Flight()


@pytest.fixture
def damaged(flight):
    flight.tell(damaged=True)
    flight.run(DT)
    return flight


def test_after_a_landing_the_motors_stop_and_then_it_is_disarmed(damaged):
    damaged.height = 0.0
    damaged.tell(phase=Phase.LANDED)
    damaged.run(0.4)
    handover = damaged.handover
    assert (handover.sends_motors, handover.sends_heartbeat, damaged.asked) == (False, True, [])
    damaged.run(0.4)
    assert damaged.asked == ["DISARM"]


@pytest.mark.parametrize(
    ("degrees", "lift", "within", "reason"),
    [(170, 2, 1.2, "overturned"), (45, 2, 1.8, "tipped"), (0, 0.3, 1.8, "stands")],
)
def test_a_vehicle_that_lies_on_the_ground_is_disarmed(flight, degrees, lift, within, reason):
    flight.height, flight.tilt, flight.lift = 0.0, math.radians(degrees), lift
    flight.run(within)
    assert flight.asked == ["DISARM"]
    assert reason in flight.handover.reason


def test_a_landing_ends_on_a_ground_that_a_drift_of_px4s_height_has_raised(damaged):
    damaged.tell(phase=Phase.LANDING)
    damaged.height, damaged.lift = 1.8, 0.3
    for _ in range(100):
        damaged.run(DT)
        damaged.height, damaged.climb = 1.8, 0.0
    assert damaged.asked == ["DISARM"]


@pytest.mark.parametrize(("task", "cuts"), [(Phase.FLYING, 0), (Phase.LANDING, 1)])
def test_a_vehicle_that_has_become_light_is_not_dropped_again_and_again(flight, task, cuts):
    phases = []
    flight.tell(phase=task)
    flight.height, flight.lift = 20.0, 0.4
    for _ in range(400):
        flight.run(DT)
        phases.append(flight.handover.phase)
    assert [phase for phase, _ in groupby(phases)].count(HandoverPhase.STOPPING) == cuts
    assert (phases[-1], flight.asked) == (HandoverPhase.ENGAGED, [])


def test_the_watchdog_is_left_to_disarm_only_a_vehicle_that_is_at_rest(damaged):
    assert damaged.handover.last_resort == "land"
    damaged.height = 0.0
    damaged.tell(phase=Phase.LANDED)
    damaged.run(2 * DT)
    assert damaged.handover.last_resort == "disarm"


@pytest.mark.parametrize("task", [Phase.FLYING, Phase.LANDING])
def test_leaning_into_a_gale_aloft_is_no_crash(flight, task):
    flight.tell(phase=task)
    flight.tilt, flight.lift = math.radians(40), 1.3
    flight.run(5)
    assert flight.handover.phase is HandoverPhase.ENGAGED


@given(st.floats(0.05, 100), st.floats(0, math.pi), st.floats(0, 2), st.booleans(), st.floats(0, 3))
def test_whatever_is_believed_a_vehicle_in_the_air_is_never_disarmed(
    height, tilt, lift, landed, freezes_at
):
    flight = Flight()
    flight.height, flight.tilt, flight.lift = height, tilt, lift
    flight.tell(phase=Phase.LANDED if landed else Phase.FLYING)
    flight.run(freezes_at)
    flight.frozen = True
    flight.run(3 - freezes_at)
    assert all(height == 0 for name, height in flight.requests if name == "DISARM")


def test_a_landing_that_was_wrong_goes_to_px4_as_it_falls(damaged):
    damaged.tell(phase=Phase.LANDED)
    damaged.run(0.3)
    assert damaged.requests[0][0] == "land"
    assert damaged.requests[0][1] > 1.75  # it is falling at 1.5 m/s by then


def test_a_stop_with_no_proof_goes_to_px4_if_the_odometry_ends(flight):
    flight.tell(phase=Phase.LANDING)
    flight.height, flight.lift = 20.0, 0.4
    while flight.handover.phase is not HandoverPhase.STOPPING:
        flight.run(DT)
        assert flight.now < 3
    flight.run(0.4, heard=False)
    assert flight.asked == ["hold"]


def test_a_frozen_height_is_no_rest_though_the_attitude_is_live():
    detector = VEHICLE.land_detector()
    for step in range(30):
        report = detector.update(DT * step, [0, 0, 0.3, 1e-3 * step, *[0] * 8], 0.0, 0.0, True)
    assert not report.at_rest


def test_it_is_not_disarmed_on_a_height_that_is_invalid(flight):
    flight.height = 0.0
    flight.tell(phase=Phase.LANDED)
    flight.validity = Validity(height=False)
    flight.run(3)
    assert (flight.handover.phase, flight.asked) == (HandoverPhase.STOPPING, [])


def test_a_damaged_vehicle_that_loses_its_position_is_kept_and_landed(damaged):
    damaged.validity = Validity(place=False)
    damaged.run(2)
    assert (damaged.handover.sends_motors, damaged.handover.lands) == (True, True)
    damaged.validity = Validity(place=False, height=False)
    damaged.run(DT)
    assert damaged.asked == ["land"]


def test_an_offboard_that_another_program_may_have_asked_for_is_not_taken():
    flight = Flight()
    flight.handover, flight.offboard = Handover("hold"), False
    flight.readiness.shares_heartbeat = True
    flight.run(0.1)
    assert (
        "offboard_control_mode"
        in flight.handover.engage(flight.now, flight.readiness.situation(flight.now))[0]
    )
    assert not flight.handover.sends_heartbeat
    flight.offboard = True
    flight.run(1)
    assert (flight.handover.phase, flight.asked) == (HandoverPhase.WAITING, [])


@pytest.mark.parametrize("phase", list(Phase))
def test_the_pilot_always_wins(damaged, phase):
    damaged.height = 0.0 if phase is Phase.LANDED else 2.0
    damaged.tell(phase=phase)
    damaged.run(0.2)
    damaged.offboard = False
    damaged.run(3)
    assert (damaged.handover.phase, damaged.asked) == (HandoverPhase.RELEASED, [])


def test_the_modes_that_px4_cannot_enter_are_read_from_its_flags():
    names = "local_alt local_position local_position_relaxed home_position manual_control"
    flags = SimpleNamespace(
        **{f"mode_req_{name}": 0b111110 for name in names.split()},
        **dict.fromkeys(["local_altitude_invalid", "manual_control_signal_lost"], False),
        **dict.fromkeys(["local_position_invalid", "local_position_invalid_relaxed"], False),
        home_position_invalid=False,
        mode_req_global_position=1 << 4 | 1 << 5,
        global_position_invalid=True,
    )
    assert closed_modes(flags) == dict.fromkeys(["hold", "return"], "a global position")
