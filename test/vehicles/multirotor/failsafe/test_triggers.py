"""The table of failsafes, on statuses that are given."""

import pytest

from jmls_mpc_ros.vehicles.multirotor.failsafe.triggers import (
    FAILSAFES,
    Action,
    FailsafeTimers,
    FlightStatus,
)

WELL = FlightStatus(**dict.fromkeys(FlightStatus._fields, False))._replace(
    driven=True, failure="", can_hover=True, thrust_margin=1.0, predicted_spin=0.0, spin_limit=30.0
)
FAILED = {"failure": "rotor_1_failed"}


def first_action(changes):
    """And the time at which it trips, within 10 s."""
    timers, status = FailsafeTimers(), WELL._replace(**changes)
    for step in range(500):
        if tripped := timers.tripped(0.02 * step, status):
            return tripped[0].action, pytest.approx(0.02 * step, abs=0.03)
    return None


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, None),
        (FAILED, None),
        ({"landed": True}, None),
        ({"overturned": True, "driven": False}, None),
        ({**FAILED, "lands_after_failure": True}, (Action.LAND, 0)),
        ({**FAILED, "thrust_margin": -0.1}, (Action.LAND, 0.3)),
        ({**FAILED, "can_hover": False}, (Action.WARN, 0)),
        ({"thrust_margin": 0.05}, (Action.LAND, 2)),
        ({"thrust_margin": 0.05, "nears_ground": True}, (Action.LAND, 0.3)),
        ({"thrust_margin": 0.05, "nears_ground": True, "suspected": True}, (Action.LAND, 2)),
        ({"predicted_spin": 31}, (Action.LAND, 0.3)),
        ({"overturned": True}, (Action.LAND, 0)),
        ({"overturned": True, "overturned_on_ground": True}, (Action.END, 0)),
        ({"overturned_on_ground": True, "driven": False}, (Action.IDLE, 0)),
        ({"tipped": True}, (Action.IDLE, 0)),
        ({"stuck": True}, (Action.IDLE, 4)),
        ({"standing_by": True, **FAILED, "lands_after_failure": True}, (Action.IDLE, 0)),
        ({"landing": True, "landed": True, **FAILED, "lands_after_failure": True}, (Action.END, 0)),
    ],
)
def test_each_status_has_its_action_after_its_dwell(changes, expected):
    assert first_action(changes) == expected


def test_a_dwell_counts_from_the_end_of_a_long_sound_flight():
    timers, spinning = FailsafeTimers(), WELL._replace(predicted_spin=31)
    trips = [bool(timers.tripped(0.04 * k, spinning if k >= 50 else WELL)) for k in range(60)]
    assert trips.index(True) == 57


def test_a_cut_of_the_motors_comes_before_any_landing_or_warning():
    cuts = [row.action in (Action.END, Action.IDLE) for row in FAILSAFES]
    assert cuts == sorted(cuts, reverse=True)
