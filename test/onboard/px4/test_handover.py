from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from jmls_mpc_ros.onboard.px4.handover import Handover, HandoverPhase, Px4Request, Px4Situation

HOVER = Px4Situation(heard=True, armed=True, offboard=False)
OFFBOARD = replace(HOVER, offboard=True)
OUTSIDE = replace(HOVER, missing=["outside"])
STALE = replace(OFFBOARD, missing=["stale"], faults=["stale"])
DISARMED = replace(HOVER, armed=False, missing=["not armed"])


class Flight(Handover):
    now = 0.0

    def run(self, situation, seconds=0.02):
        """The requests that it makes."""
        requests = []
        for _ in range(round(seconds / 0.02)):
            self.now += 0.02
            requests.append(self.step(self.now, situation))
        return list(filter(None, requests))

    @property
    def outputs(self):
        return {"heartbeat": self.sends_heartbeat, "motors": self.sends_motors}


SILENT = {"heartbeat": False, "motors": False}
OFFERING = {"heartbeat": True, "motors": False}
FLYING = {"heartbeat": True, "motors": True}


@pytest.fixture
def ready():
    flight = Flight()
    flight.run(HOVER)
    return flight


@pytest.fixture
def engaged(ready):
    ready.run(OFFBOARD)
    return ready


def test_unasked_it_only_offers_the_heartbeat(ready):
    assert ready.run(HOVER, 60) == []
    assert ready.outputs == OFFERING


def test_no_heartbeat_while_something_is_missing(ready):
    ready.run(OUTSIDE)
    assert ready.outputs == SILENT


def test_the_pilots_switch_engages(engaged):
    assert engaged.outputs == FLYING


def test_a_request_sends_the_heartbeat_first_and_motors_only_in_offboard(ready):
    assert not ready.engage(ready.now, HOVER)
    assert ready.run(HOVER) == []
    assert ready.run(HOVER, 0.14) == [Px4Request.OFFBOARD]
    assert ready.outputs == OFFERING
    assert ready.run(OFFBOARD, 1) == []
    assert ready.outputs == FLYING


def test_a_refusal_says_what_is_missing_and_is_not_remembered(ready):
    assert ready.engage(ready.now, OUTSIDE) == ["outside"]
    assert ready.run(HOVER, 2) == []


def test_it_gives_up_when_px4_does_not_enter_offboard(ready):
    ready.engage(ready.now, HOVER)
    ready.run(HOVER, 1.1)
    assert ready.run(HOVER, 5) == []
    assert "did not enter Offboard" in ready.reason


@pytest.mark.parametrize("ending", [HOVER, replace(DISARMED, offboard=True)])
def test_it_lets_go_at_once_and_asks_for_nothing(engaged, ending):
    assert engaged.run(ending) == []
    assert engaged.outputs == SILENT


def test_it_stays_out_until_asked_again(engaged):
    assert engaged.run(HOVER, 60) == []
    assert engaged.outputs == SILENT
    engaged.engage(engaged.now, HOVER)
    assert Px4Request.OFFBOARD in engaged.run(HOVER, 0.2)


def test_the_next_flight_starts_afresh(engaged):
    engaged.run(HOVER)
    engaged.run(DISARMED)
    engaged.run(HOVER)
    assert engaged.outputs == OFFERING


def test_a_fault_asks_for_the_safe_mode_at_once_and_stops_the_heartbeat(engaged):
    assert engaged.run(STALE) == [Px4Request.SAFE_MODE]
    assert not engaged.sends_heartbeat
    assert engaged.run(OFFBOARD, 0.14) == [
        Px4Request.SAFE_MODE
    ]  # even though the fault has cleared
    assert engaged.run(HOVER, 5) == []
    assert (engaged.outputs, engaged.reason) == (SILENT, "stale")


def test_requests_over_a_dead_link_end_before_they_could_overrule_the_pilot(engaged):
    engaged.run(STALE, 0.6)
    assert engaged.run(replace(STALE, heard=False), 10) == []
    assert engaged.outputs == SILENT


def test_leaving_the_safe_set_in_flight_does_not_end_control(engaged):
    assert engaged.run(replace(OUTSIDE, offboard=True), 1) == []
    assert engaged.outputs == FLYING


def test_after_a_release_it_flies_until_px4_has_taken_over(engaged):
    engaged.release(engaged.now, "asked")
    assert engaged.run(OFFBOARD) == [Px4Request.SAFE_MODE]
    assert engaged.outputs == {"heartbeat": False, "motors": True}
    engaged.run(HOVER)
    assert engaged.outputs == SILENT


def test_offboard_on_a_lingering_heartbeat_is_handed_back(ready):
    ready.run(OUTSIDE, 0.5)
    assert ready.run(replace(OUTSIDE, offboard=True)) == [Px4Request.SAFE_MODE]
    assert ready.outputs == SILENT


def test_switching_straight_back_to_offboard_is_handed_back(engaged):
    engaged.run(HOVER, 0.5)
    assert engaged.run(OFFBOARD) == [Px4Request.SAFE_MODE]
    assert engaged.outputs == SILENT


def test_another_programs_offboard_is_left_alone():
    flight = Flight()
    assert flight.run(OFFBOARD, 2) == []
    assert flight.outputs == SILENT
    assert "in Offboard already" in flight.engage(flight.now, OFFBOARD)[0]


SITUATIONS = [HOVER, OFFBOARD, OUTSIDE, STALE, DISARMED, replace(STALE, heard=False)]


@given(st.lists(st.tuples(st.sampled_from(SITUATIONS), st.sampled_from(["", "engage", "release"]))))
def test_whatever_happens_motors_need_offboard_and_offboard_needs_a_request(events):
    flight, asked = Flight(), False
    for situation, action in events:
        if action == "engage":
            asked |= not flight.engage(flight.now, situation)
        elif action == "release":
            flight.release(flight.now, "asked")
        requests = flight.run(situation, 0.2)
        assert asked or Px4Request.OFFBOARD not in requests
        ours = situation.heard and situation.armed and situation.offboard
        assert ours or not flight.sends_motors
        assert not (ours and flight.sends_heartbeat and not flight.sends_motors)
        assert not (situation.faults and flight.phase is HandoverPhase.ENGAGED)
