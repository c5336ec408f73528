import math

import pytest

from jmls_mpc_ros.core.command import Phase, Status
from jmls_mpc_ros.onboard.px4.readiness import ControllerReport as Report
from jmls_mpc_ros.onboard.px4.readiness import Validity, controller_report
from support.px4 import new_readiness, sample

NOW = 100.0
HEALTHY = {
    "odometry": (NOW, sample(NOW), 1.0),
    "failsafe_flags": (NOW, Validity()),
    "control_mode": (NOW, True, False, True),
    "vehicle_status": (NOW, 1, False, True),
    "land_detector": (NOW, False),
    "command": (NOW,),
    "controller_status": (NOW, Report(Status.OPTIMAL, 0.5, 0.01)),
}


def heard(**changes):
    readiness = new_readiness()
    for name, arguments in {**HEALTHY, **changes}.items():
        getattr(readiness, f"on_{name}")(*arguments)
    return readiness


def test_a_healthy_hover_lacks_nothing():
    situation = heard().situation(NOW)
    assert (situation.missing, situation.faults, situation.offboard) == ([], [], False)


def test_before_any_message_every_topic_is_named():
    situation = new_readiness().situation(NOW)
    assert not situation.heard
    assert sum("from PX4" in fault for fault in situation.faults) == 4


@pytest.mark.parametrize(
    ("changes", "text", "ends_control"),
    [
        ({"odometry": (NOW - 0.3, sample(NOW), 1.0)}, "vehicle_odometry", True),
        ({"failsafe_flags": (-math.inf, Validity())}, "no usable failsafe_flags", True),
        (
            {"controller_status": (NOW, Report(Status.GROUNDED, 0.5, 0.01, Phase.LANDED))},
            "has landed",
            False,
        ),
        ({"command": (NOW - 0.3,)}, "no fresh command", True),
        ({"land_detector": (NOW, True)}, "on the ground", True),
        ({"vehicle_status": (NOW - 3, 1, False, True)}, "vehicle_status", True),
        ({"controller_status": (NOW, Report(Status.HELD, 0.5, 0.0))}, "no new plans", True),
        ({"failsafe_flags": (NOW, Validity(place=False))}, "no valid position", True),
        ({"failsafe_flags": (NOW, Validity(height=False))}, "no valid height", True),
        ({"failsafe_flags": (NOW, Validity(attitude=False))}, "no valid attitude", True),
        (
            {"controller_status": (NOW, Report(Status.OPTIMAL, 0.5, 0, cramped=True))},
            "unsure",
            True,
        ),
        ({"control_mode": (NOW, False, False, True)}, "not armed", False),
        ({"control_mode": (NOW, True, True, True)}, "another program", False),
        ({"vehicle_status": (NOW, 2, False, True)}, "system id is 2", False),
        ({"vehicle_status": (NOW, 1, True, True)}, "failsafe", False),
        (
            {"controller_status": (NOW, Report(Status.OPTIMAL, -0.01, 0.0))},
            "outside the safe set",
            False,
        ),
        (
            {"controller_status": (NOW, Report(Status.RECOVERY, 0.5, 0.0))},
            "no feasible plan",
            False,
        ),
        (
            {"controller_status": (NOW, Report(Status.OPTIMAL, 0.5, 0.2))},
            "no fresh estimate",
            False,
        ),
        (
            {"controller_status": (NOW, Report(Status.OPTIMAL, 0.5, math.nan))},
            "no fresh estimate",
            False,
        ),
    ],
)
def test_each_missing_precondition_is_named(changes, text, ends_control):
    situation = heard(**changes).situation(NOW)
    assert len(situation.missing) == 1
    assert text in situation.missing[0]
    assert bool(situation.faults or situation.troubles) == ends_control


def test_one_held_step_does_not_end_control():
    readiness = heard()
    readiness.on_controller_status(NOW + 0.02, Report(Status.HELD, 0.5, 0.01))
    assert readiness.situation(NOW + 0.02).faults == []


@pytest.mark.parametrize("allocating", [False, True])
def test_offboard_is_ours_only_with_px4s_allocator_off(allocating):
    assert heard(control_mode=(NOW, True, True, allocating)).situation(NOW).offboard != allocating


@pytest.mark.parametrize(("stall", "ends_control"), [(0.19, False), (0.25, True)])
def test_a_short_stall_only_bars_engaging(stall, ends_control):
    situation = heard().situation(NOW + stall)
    assert situation.missing
    assert bool(situation.faults) == ends_control


@pytest.mark.parametrize("flown", [True, False])
def test_with_no_land_detector_the_time_of_take_off_tells(flown):
    readiness = heard(land_detector=(-math.inf, True), vehicle_status=(NOW, 1, False, flown))
    assert readiness.situation(NOW).missing == ["the vehicle is on the ground"] * (not flown)


def test_a_damaged_vehicle_can_be_given_back_to_its_landing():
    report = Report(Status.OPTIMAL, 0.5, 0.01, Phase.LANDING, damaged=True)
    assert heard(controller_status=(NOW, report)).situation(NOW).missing == []


def test_odometry_that_the_controller_refuses_bars_engaging_and_ends_control_by_name():
    values = {"status": "held", "barrier_margin": "0.5", "estimate_age": "0.01"}
    report = controller_report(values | {"refusal": "its twist is zero while it moves"})
    situation = heard(controller_status=(NOW, report)).situation(NOW)
    reason = "the controller refuses the odometry: its twist is zero while it moves"
    assert (situation.missing, situation.faults) == ([reason], [reason])
