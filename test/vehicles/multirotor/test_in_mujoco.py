"""The public estimator and controller, on a simulator that we did not write."""

import numpy as np
import pytest

import jmls_mpc_ros as jm
from support.flights import AIRFRAMES

pytest.importorskip("mujoco")
from support.mujoco_plant import MujocoMultirotor

SHAFT = [{"a": a, "min": -1, "max": 1} for a in ([1, 0, 0], [0, 1, 0])] + [
    {"a": [0, 0, 1], "min": 1}
]


@pytest.mark.parametrize(
    ("name", "rotor", "ground", "least_spin"),
    [("f550_offset", 1, -0.4, 10), ("micro", 2, 0.4, 0), ("heavy", 3, 0.0, 0)],
)
def test_it_holds_its_place_after_a_failure_and_then_lands(name, rotor, ground, least_spin):
    changes = {"safe_set": SHAFT, "reference": [0.4, -0.4, 2]}
    landing = {"ground": 0, "after_failure": "hold"}
    scenario = jm.load_scenario(AIRFRAMES / f"{name}.yaml", {**changes, "landing": landing})
    model = scenario.document["model"]
    vehicle = MujocoMultirotor(model, [0, 0, 1.5], ground)
    estimator, controller = jm.Estimator(scenario), jm.Controller(scenario)
    last_input, states, named, running_until = None, [], set(), 0.0
    for step in range(900):
        if step == 75:
            vehicle.fail(rotor)
        if step == 500:
            assert np.abs(states[-1][:3] - changes["reference"]).max() < 0.1
            assert abs(states[-1][11]) >= least_spin
            controller.land()
        estimate = estimator.update(vehicle.measure(), last_input)
        command = controller.step(estimate.state, estimate.belief, covariance=estimate.covariance)
        last_input = command.input
        assert command.phase != "landed" or vehicle.touchdown
        vehicle.advance(last_input, scenario.dt)
        states.append(vehicle.state())
        if estimate.belief.max() > 0.9:
            named.add(scenario.mode_names[estimate.belief.argmax()])
        if (last_input > model["rotor"]["thrust_min"]).any():
            running_until = vehicle.data.time

    time, arrival = vehicle.touchdown
    assert np.abs(np.array(states)[:, :2]).max() < 1
    assert named == {"nominal", f"rotor_{rotor}_failed"}
    assert np.linalg.norm(arrival[6:9]) < 0.6
    assert np.hypot(*arrival[3:5]) < np.radians(15)
    assert running_until - time < 1
    assert command.phase == "landed"
    assert np.abs(states[-1][[3, 4, 6, 7, 8, 9, 10, 11]]).max() < 0.05


@pytest.mark.parametrize(
    ("name", "rotor"), [("hummingbird", 1), ("kingfisher", 2), ("px4_iris", 3)]
)
def test_a_quadrotor_is_saved(name, rotor):
    scenario = jm.load_scenario(AIRFRAMES / "quadrotors" / f"{name}.yaml")
    vehicle = MujocoMultirotor(scenario.document["model"], [0, 0, 5], 0.0)
    estimator, controller = jm.Estimator(scenario), jm.Controller(scenario)
    last_input, states = None, []
    for step in range(700):
        if step == 50:
            vehicle.fail(rotor)
        estimate = estimator.update(vehicle.measure(), last_input)
        command = controller.step(estimate.state, estimate.belief, covariance=estimate.covariance)
        vehicle.advance(last_input := command.input, scenario.dt)
        states.append(vehicle.state())
        if command.phase == "landed" and abs(states[-1][11]) < 0.1:
            break

    assert (command.phase, estimate.mode) == ("landed", f"rotor_{rotor}_failed")
    assert np.abs(np.array(states)[:, :2]).max() < 1
    assert np.abs(np.array(states)[:, 11]).max() > 10
    assert np.linalg.norm(vehicle.touchdown[1][6:9]) < 1
    assert np.abs(states[-1][3:5]).max() < 0.05
