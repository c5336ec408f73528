"""Awkward airframes, with the default settings."""

import numpy as np
import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.onboard.engine import ControlEngine
from jmls_mpc_ros.tools.check.review import review
from jmls_mpc_ros.tools.check.survival import assess
from jmls_mpc_ros.tools.report.run_report import headline
from support.flights import AIRFRAMES, fly
from support.long import long

SPINNERS = ["f550", "f550_ppnnpn", "f550_offset"]
# With yaw inertia so near that in roll, a wobble bears next to nothing.
RUNAWAY = {
    "model.inertia": [0.0438, 0.0438, 0.046],
    "model.rotor.torque_per_thrust": 0.025,
    "simulation.duration": 16,
}


def forecast(name, changes=None):
    scenario = jm.load_scenario(AIRFRAMES / f"{name}.yaml", changes)
    return assess(scenario, scenario.switches[0][1] if scenario.switches else 1)


@pytest.mark.parametrize("drag", [0, long(0.018)])
@pytest.mark.parametrize("name", SPINNERS)
def test_a_spinning_hexacopter_holds_its_place_at_the_spin_that_check_gives(name, drag):
    run, summary = fly({"model.angular_drag": drag}, name)
    assert (summary["safe"], summary["completed"], len(summary["detections"])) == (True, True, 1)
    assert np.abs(np.array(run.true_states)[250:, :3] - [1, -1, 2]).max() < 0.1
    expected = forecast(name, {"model.angular_drag": drag})
    assert expected.survivable
    assert 1 < summary["peak_spin"] == pytest.approx(expected.spin, rel=0.15)


@pytest.mark.parametrize(
    "name", [long("neo11"), long("coaxial_x8"), "coaxial_y6", long("heavy"), "typhoon_h480"]
)
def test_an_airframe_that_barely_spins_is_safe_and_check_agrees(name):
    _, summary = fly({}, name)
    expected = forecast(name)
    assert (summary["safe"], summary["completed"], expected.survivable) == (True, True, True)
    assert summary["final_error"] < 0.05
    assert summary["peak_spin"] == pytest.approx(expected.spin, abs=0.6)


@pytest.mark.parametrize("changes", [{}, {"controller.max_detection_delay": 0.4}])
@pytest.mark.parametrize("name", ["micro", "fitted_quadrotor"])
def test_a_healthy_vehicle_stays_at_its_goal_with_steady_thrust(name, changes):
    run, summary = fly({**changes, "simulation.duration": 10}, name)
    assert np.abs(np.array(run.true_states)[-200:, :3] - summary["reference"]).max() < 0.05
    total = np.array([step.input.sum() for step in run.steps[-200:]])
    assert total.std() < 0.05 * total.mean()


def test_a_quadrotor_whose_spins_give_it_no_yaw_reaches_its_goal():
    spins = {f"model.rotors.{i}.spin": spin for i, spin in enumerate(["cw", "ccw", "cw", "ccw"])}
    _, summary = fly(
        {**spins, "reference": [1.2, 1.4, 5], "simulation.duration": 6}, "fitted_quadrotor"
    )
    assert summary["final_error"] < 0.05


def test_a_hard_turn_at_speed_costs_no_height():
    back = [{"time": 3, "position": [0, 0, 2]}]
    cruise = {"safe_set": [], "reference": [200, 0, 2], "controller.speed_limit": 5}
    flight = {"initial_state": [0, 0, 2], "goals": back, "switches": [], "duration": 6}
    run, _ = fly({**cruise, "simulation": flight}, "f550")
    assert run.true_states[150][6] > 3
    assert np.abs(np.array(run.true_states)[:, 2] - 2).max() < 0.15


def test_more_room_at_the_goal_buys_a_longer_consensus():
    engine, caps = ControlEngine(jm.load_scenario(AIRFRAMES / "f550.yaml")), []
    for goal in ([1.6, 0, 2], [0, 0, 2]):
        command = engine.step(0, np.pad(goal, (0, 9)), np.eye(7)[0], goal)
        caps.append((command.status, command.consensus_horizon))
    assert caps == [("optimal", 1), ("optimal", 2)]


def test_a_rotor_that_can_reverse_stops_the_spin():
    reverses = {"model.rotor.thrust_min": -4, "model.rotor.inertia": 0}  # which would kick it
    run, summary = fly({**reverses, "simulation.duration": 8}, "f550_offset")
    assert summary["peak_spin"] < 0.5
    assert run.steps[-1].input[3] < -0.5


def test_tilted_rotors_and_a_full_inertia_matrix_are_flown():
    inertia = [[0.04, 0.004, 0.003], [0.004, 0.05, -0.002], [0.003, -0.002, 0.08]]
    axes = {f"model.rotors.{i}.axis": [0.1, 0.03 * (-1) ** (i // 3), 1] for i in range(6)}
    run, summary = fly({**axes, "model.inertia": inertia, "simulation.duration": 12}, "f550_offset")
    assert (summary["safe"], len(summary["detections"])) == (True, 1)
    assert summary["peak_spin"] > 3  # so that both frames are flown in
    assert summary["final_error"] < 0.1
    assert run.true_states[95][4] == pytest.approx(-0.1, abs=0.08)


def test_the_walls_hold_in_the_world_at_30_rad_per_second():
    beyond = {"simulation.goals": [{"time": 10, "position": [4, -4, 2]}]}
    run, summary = fly({**RUNAWAY, **beyond, "controller.reference_governor": False}, "f550_offset")
    assert abs(run.true_states[500][11]) > 25
    assert (summary["safe"], len(summary["detections"])) == (True, 1)
    assert np.abs(run.true_states[-1][:2]).min() > 1.7
    assert "spun past controller.spin_limit" in headline(summary)


def test_it_lands_before_the_spin_passes_the_limit_or_else_says_so(caplog):
    assert forecast("f550_offset", RUNAWAY).spin == np.inf
    landing = {"landing": {"ground": 0, "after_failure": "hold"}}
    _, summary = fly({**RUNAWAY, **landing}, "f550_offset")
    assert summary["safe"]
    assert summary["landing"]["landed"] is not None
    assert summary["peak_spin"] < 30
    fly({**RUNAWAY, "simulation.duration": 6}, "f550_offset")
    assert "spin is set to pass 30 rad/s" in caplog.text


@pytest.mark.parametrize(
    "high",
    [
        {},
        {"reference": [0, 0, 30]},
        long({"simulation.paths": [{"points": [[0, 0, 30], [0, 0, 2]]}]}),
    ],
    ids=["low", "reference", "path"],
)
def test_check_refuses_a_spin_that_passes_the_limit_before_it_is_down(high):
    shaft = [{"a": [1, 0, 0], "min": -1, "max": 1}, {"a": [0, 1, 0], "min": -1, "max": 1}]
    changes = {"landing": {"ground": 0}, "safe_set": shaft, "reference": [0, 0, 1.5], **high}
    one_mode = {"model.failures.rotors": [1], "simulation.initial_state": [0, 0, 1.5]}
    scenario = jm.load_scenario(AIRFRAMES / "f550_offset.yaml", {**RUNAWAY, **changes, **one_mode})
    (finding,) = [each for each in review(scenario) if each.subject == "rotor_1_failed"]
    assert (finding.fine, "before it is down" in finding.text) == (not high, bool(high))
    assert f"from z = {30.0 if high else 1.5} m" in finding.text


def test_check_refuses_a_failure_that_needs_more_thrust_or_room_than_there_is():
    assert "10% heavy" in (weak := forecast("f550", {"model.rotor.thrust_max": 5.9})).text
    assert (weak.survivable, 0 < weak.thrust_to_spare < 0.1) == (False, True)
    sides = [{"a": normal, "min": -0.06, "max": 0.06} for normal in np.eye(3).tolist()]
    slot = {"safe_set": sides, "reference": [0, 0, 0]}
    assert "leaves the safe set" in (cramped := forecast("heavy", slot)).text
    assert not cramped.survivable
