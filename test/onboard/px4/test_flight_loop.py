"""The flight loop flies our simulator, through each ending in docs/px4.md."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import jmls_mpc_ros as jm
from jmls_mpc_ros.onboard.controller_task import StepReport
from jmls_mpc_ros.onboard.estimator_task import EstimatorOutput
from jmls_mpc_ros.onboard.px4 import notices
from jmls_mpc_ros.onboard.px4.handover import HandoverPhase
from jmls_mpc_ros.vehicles.rigid_state import CLIMB, HEIGHT, PITCH, ROLL, YAW
from support.px4_flight import Flight

GROUND = "landing.ground=0"
both = pytest.mark.parametrize("damaged", [False, True], ids=["healthy", "damaged"])


def engaged(damaged=False, *changes):
    """A damaged one is set to hold, so that a landing shows what else has begun it."""
    flight = Flight(GROUND, "landing.after_failure=hold", *changes).engage()
    return flight.lose_a_rotor() if damaged else flight


def assert_handed_back(flight, mode, reason, within=0.3):
    flight.run_until(lambda: flight.handover.phase is HandoverPhase.RELEASED, within)
    assert (flight.px4.asked, flight.px4.mode) == ([mode], mode)
    assert reason in flight.handover.reason
    assert_silent(flight)


def assert_silent(flight):
    px4 = flight.px4
    before = (len(px4.motors), px4.heartbeat_at, list(px4.asked))
    flight.run(0.3)
    assert (len(px4.motors), px4.heartbeat_at, px4.asked) == before
    assert flight.last(EstimatorOutput).assumed_input is None


def assert_landed_and_disarmed(flight):
    flight.run_until(lambda: flight.handover.ended_flight, within=10)
    states = np.array(flight.states)
    assert (flight.px4.asked, flight.px4.armed) == (["disarm"], False)
    assert np.isnan(flight.px4.motors[-1]).all()
    assert np.abs(states[:, :2]).max() < 1
    assert states[-1, HEIGHT] < 0.05
    assert np.abs(states[-1, [ROLL, PITCH]]).max() < 0.1
    assert states[states[:, HEIGHT] < 0.2, CLIMB].min() > -0.6


# Taking over.


def test_unasked_it_offers_the_heartbeat_and_plans_to_hover_where_px4_does():
    flight = Flight("simulation.initial_state=[0.3, -0.2, 2]")
    flight.run(1.1)
    values = flight.bridge.diagnostics().values
    assert (values["phase"], flight.px4.motors, flight.px4.asked) == ("ready", [], [])
    assert_allclose(flight.last(StepReport).values["reference"][:3], [0.3, -0.2, 2], atol=0.02)
    assert float(values["motor_1"]) == pytest.approx(9.81 / 30, abs=0.05)
    assert values["ground"] == "0.50"
    assert "the nodes started in the air" in flight.bridge.diagnostics().summary()[1]
    assert not any(part.silent for part in flight.loop.diagnostics().values())


def test_the_pilots_switch_engages_and_it_flies_to_a_goal():
    flight = Flight()
    flight.run(0.3)
    assert flight.px4.select("offboard")
    flight.run(0.1)
    flight.loop.controller.take_goal(np.array([0.3, -0.2, 1.8]), None)
    flight.run(3)
    assert (flight.handover.phase, flight.px4.asked) == (HandoverPhase.ENGAGED, [])
    assert_allclose(flight.world.state[:3], [0.3, -0.2, 1.8], atol=0.05)


def test_it_is_refused_outside_the_safe_set_and_px4_cannot_enter_offboard():
    flight = Flight("simulation.initial_state=[1.2, 0, 2]")
    flight.run(0.3)
    assert "outside the safe set" in flight.bridge.engage()[0]
    assert not flight.px4.select("offboard")
    assert_silent(flight)


def test_a_request_that_was_accepted_outlasts_the_plan_that_it_was_accepted_on():
    """PX4 drifts toward a wall, and `engage` comes just before the last plan for every mode."""
    drifting = ("simulation.initial_state=[0.3, 0, 2]", "simulation.plant.wind=[0.8, 0, 0]")

    def has_no_plan(flight):
        return flight.last(StepReport).values["status"] == "recovery"

    rehearsal = Flight(*drifting)
    rehearsal.run(0.3)
    rehearsal.run_until(lambda: has_no_plan(rehearsal), within=3)
    assert rehearsal.bridge.engage() == ["no feasible plan"]

    flight = Flight(*drifting)
    flight.run(rehearsal.world.time - 0.03)
    assert not flight.bridge.engage()
    flight.run(0.06)
    assert has_no_plan(flight)
    flight.run(2)
    assert (flight.handover.phase, has_no_plan(flight)) == (HandoverPhase.ENGAGED, False)
    assert np.abs(np.array(flight.states)[:, 0]).max() < 1


def test_a_request_is_dropped_for_what_would_end_a_flight():
    flight = Flight()
    flight.run(0.3)
    assert not flight.bridge.engage()
    flight.px4.set_flags("local_position_invalid")
    flight.run(0.3)
    assert (flight.handover.reason, flight.px4.asked) == ("PX4 has no valid position", [])


def test_nothing_but_the_estimate_and_the_step_comes_before_the_motors():
    flight = engaged()
    events = []
    flight.px4.send_motors = lambda _: events.append("motors")
    flight.px4.send_heartbeat = lambda: events.append("heartbeat")
    flight.bridge.observe = lambda _: events.append("ground")
    flight.loop.controller.look_ahead = lambda: events.append("map")
    flight.run(0.06)
    assert events == ["motors", "ground", "heartbeat", "map"] * 3


def test_an_oracle_cannot_fly_px4():
    with pytest.raises(jm.ScenarioError, match=r"estimator\.type"):
        Flight("estimator.type=oracle")


# The endings.


def test_after_a_rotor_fails_it_feels_for_the_ground_lands_and_disarms():
    flight = Flight("px4.motors=[5, 1, 4, 6, 2, 3]").engage().lose_a_rotor()
    assert flight.loop.diagnostics()["estimator"].values["mode"] == "rotor_1_failed"
    assert_landed_and_disarmed(flight)


def test_the_land_service_ends_disarmed():
    flight = engaged()
    flight.loop.on_notice(notices.Land())
    assert_landed_and_disarmed(flight)


@both
def test_the_pilot_has_it_at_once(damaged):
    flight = engaged(damaged)
    flight.px4.select("position")
    flight.run(0.01)
    assert (flight.handover.phase, flight.px4.asked) == (HandoverPhase.RELEASED, [])
    assert_silent(flight)


def test_letting_go_of_a_healthy_vehicle_asks_for_the_safe_mode():
    flight = engaged()
    assert not flight.bridge.release()
    assert_handed_back(flight, "hold", "the user asked")


def test_a_healthy_vehicle_is_handed_back_at_shutdown_with_no_help_from_the_watchdog():
    flight = engaged()
    flight.bridge.shut_down(flight.step)
    assert (flight.px4.asked, flight.px4.mode, flight.watchdog.errors) == (["hold"], "hold", [])


def test_a_damaged_vehicle_is_landed_before_the_shutdown_ends():
    flight = engaged(True)
    flight.bridge.shut_down(flight.step)
    assert not flight.px4.armed
    assert_landed_and_disarmed(flight)


@both
def test_a_short_loss_of_odometry_is_ridden_out_and_a_long_one_is_not(damaged):
    flight = engaged(damaged)
    flight.px4.muted = {"vehicle_odometry"}
    flight.run(0.18)
    flight.px4.muted = set()
    flight.run(0.5)
    assert (flight.handover.phase, flight.px4.asked) == (HandoverPhase.ENGAGED, [])
    flight.px4.muted = {"vehicle_odometry"}
    flight.run_until(lambda: flight.handover.phase is HandoverPhase.RELEASED, within=0.3)
    assert flight.px4.mode == ("land" if damaged else "hold")
    assert "no usable vehicle_odometry" in flight.handover.reason
    assert "vehicle_odometry" in flight.bridge.diagnostics().silent


def test_it_hands_back_when_px4s_flags_stop():
    flight = engaged()
    flight.px4.muted = {"failsafe_flags"}
    assert_handed_back(flight, "hold", "no usable failsafe_flags", within=2.6)


def test_a_short_hang_is_ridden_out():
    flight = engaged(True)
    flight.hang(0.15)
    flight.run(0.5)
    assert (flight.handover.phase, flight.px4.asked) == (HandoverPhase.ENGAGED, [])


@both
def test_the_watchdog_hands_back_for_a_loop_that_hangs(damaged):
    flight = engaged(damaged)
    flight.hang(0.26)
    assert flight.px4.mode == ("land" if damaged else "hold")
    assert_handed_back(flight, flight.px4.mode, "the bridge hung")


def test_the_watchdog_asks_for_land_if_px4_refuses_the_safe_mode_of_a_loop_that_died():
    flight = engaged()
    flight.px4.refuses = {"hold"}
    flight.watchdog.close()
    assert flight.px4.asked == ["hold", "land"]
    assert flight.watchdog.errors == ["the bridge has ended: asked PX4 for land"]


def test_a_request_that_was_decided_across_a_hang_is_dropped():
    """The loop wakes to stale odometry and an old report of Offboard, and would ask for Hold."""
    flight = engaged()
    has_acted = flight.watchdog.has_acted

    def hang_just_after_the_look():
        flight.watchdog.has_acted = has_acted
        answer = has_acted()
        flight.px4.select("position")
        flight.hang(1)
        return answer

    flight.watchdog.has_acted = hang_just_after_the_look
    flight.run(0.5)
    assert (flight.px4.asked, flight.px4.mode) == ([], "position")
    assert flight.handover.phase is HandoverPhase.RELEASED


def test_when_the_link_dies_px4s_failsafe_has_it_and_keeps_it():
    flight = engaged()
    flight.px4.connected = False
    flight.run(1)
    flight.px4.connected = True
    flight.run_until(lambda: flight.handover.phase is HandoverPhase.RELEASED, within=0.6)
    assert (flight.px4.mode, flight.px4.asked) == ("land", [])
    assert "PX4 is in a failsafe" in flight.bridge.engage()


TROUBLES = {
    "too unsure": lambda px4: setattr(px4, "deviation", 0.5),
    "was reset by 0.6": lambda px4: px4.reset_estimate(east=0.6),
    "another program": lambda px4: setattr(px4, "other_heartbeat", True),
    "no valid position": lambda px4: px4.set_flags("local_position_invalid"),
}


@pytest.mark.parametrize("trouble", TROUBLES)
def test_in_trouble_a_healthy_vehicle_is_handed_back_in_a_mode_that_px4_can_enter(trouble):
    flight = engaged()
    TROUBLES[trouble](flight.px4)
    assert_handed_back(flight, "land" if trouble == "no valid position" else "hold", trouble)


@pytest.mark.parametrize("trouble", TROUBLES)
def test_in_trouble_a_damaged_vehicle_is_kept_and_landed(trouble):
    flight = engaged(True)
    TROUBLES[trouble](flight.px4)
    assert_landed_and_disarmed(flight)


@pytest.mark.parametrize(
    ("damaged", "flag", "mode", "reason"),
    [
        (False, "attitude_invalid", "hold", "no valid attitude"),
        (True, "local_altitude_invalid", "land", "no valid height"),
    ],
)
def test_with_no_height_or_attitude_any_vehicle_is_handed_back(damaged, flag, mode, reason):
    flight = engaged(damaged)
    flight.px4.set_flags(flag)
    assert_handed_back(flight, mode, reason)


def test_odometry_that_contradicts_itself_is_handed_back():
    flight = engaged()
    flight.px4.velocity_error[0] = 5.0
    assert_handed_back(flight, "hold", "the odometry contradicts itself", within=3)


def test_each_mode_that_px4_refuses_gives_way_to_the_next():
    flight = engaged()
    flight.px4.refuses = {"hold", "land"}
    flight.bridge.release()
    flight.run(0.1)
    assert (flight.px4.asked, flight.px4.mode) == (["hold", "land", "altitude"], "altitude")


def test_outside_the_safe_set_it_steers_back():
    flight = engaged(False, "simulation.initial_state=[0.6, 0, 2]")
    flight.px4.deviation = 0.3  # the wall moves in, past the vehicle
    flight.run_until(lambda: flight.last(StepReport).values["barrier_margin"] < 0, within=0.3)
    flight.run_until(lambda: flight.last(StepReport).values["barrier_margin"] > 0, within=3)
    assert (flight.handover.phase, flight.px4.asked) == (HandoverPhase.ENGAGED, [])


def test_a_landing_ends_on_a_ground_that_is_higher_than_expected():
    flight = engaged(False, "simulation.plant.ground=1.2")
    flight.loop.on_notice(notices.Land())
    flight.run_until(lambda: flight.handover.ended_flight, within=8)
    assert flight.px4.asked == ["disarm"]
    assert flight.world.state[HEIGHT] == pytest.approx(1.2, abs=0.05)


def test_a_vehicle_that_crashes_and_overturns_is_disarmed_on_the_ground():
    loss = "simulation.nuisances.thrust_losses=[{time: 1, rotors: [1, 2, 3], keeps: 0}]"
    flight = engaged(False, loss)
    flight.run_until(lambda: not flight.px4.armed, within=6)
    roll, pitch = flight.world.state[[ROLL, PITCH]]
    assert np.cos(roll) * np.cos(pitch) < 0.5
    assert flight.world.state[HEIGHT] < 0.5
    assert flight.px4.asked == ["disarm"]
    assert np.isnan(flight.px4.motors[-1]).all()


def test_odometry_that_was_held_up_is_not_flown_on():
    flight = engaged()
    flight.px4.advance()
    old = flight.px4.outgoing.pop("vehicle_odometry")
    flight.hang(0.15)
    sent = len(flight.px4.motors)
    old.timestamp_sample += 20_000  # so that it is due
    flight.loop.on_odometry(old)
    assert len(flight.px4.motors) == sent
    assert flight.loop.diagnostics()["estimator"].faults.counts["odometry: stale"] == 1


def test_a_small_reset_neither_moves_the_vehicle_nor_turns_it():
    flight = engaged()
    before = flight.world.state
    flight.px4.reset_estimate(east=0.3, turn=0.2)
    flight.run(2)
    assert_allclose(flight.world.state[[0, 1, 2, YAW]], before[[0, 1, 2, YAW]], atol=0.05)
    values = flight.bridge.diagnostics().values
    assert values["phase"] == "engaged"
    assert float(values["reset_offset"].split()[0]) == pytest.approx(-0.3, abs=0.02)
