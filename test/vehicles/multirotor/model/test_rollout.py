"""The generated model against the simulator's plant, finite differences, and its own twin."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import jmls_mpc_ros as jm
from jmls_mpc_ros.vehicles.multirotor.model import motion
from jmls_mpc_ros.vehicles.multirotor.model.rollout import move, roll_out
from scripts.derivation.__main__ import generated_files

LOPSIDED = {
    "model.inertia": np.diag([0.03, 0.05, 0.07]) + 0.002 * (1 - np.eye(3)),
    "model.drag": 0.2,
    "model.angular_drag": 0.01,
    "model.rotor.lag_down": 0.0125,
    "model.rotors.1.axis": [0.1, -0.2, 1],
    "model.rotors.2.position": [-0.2, 0.1, 0.05],
}
STARTS = {
    "level": [1, -2, 3, 0.15, -0.1, 2, 0.3, -0.2, 0.1, 0.5, -0.5, 1],
    "spinning": [1, -2, 3, 0.5, -0.4, -3, 0.3, -0.2, 0.1, 4, -3, 28],
    "going_over": [1, -2, 3, 0.1, 1.4, 1, 0.3, -0.2, 0.1, 0, 9, 0],
}


def flight(start, changes=None):
    simulation = {"initial_state": STARTS[start], "switches": []}
    scenario = jm.load_scenario(
        "hexacopter", {**LOPSIDED, "simulation": simulation, **(changes or {})}
    )
    vehicle = scenario.vehicle
    state = np.concatenate([STARTS[start], vehicle.hovers[0].trim.thrusts, np.zeros(6)])
    return scenario, motion.body_of(vehicle.airframe), vehicle.airframe.effects, state


def attitude(state):
    return Rotation.from_euler("xyz", state[3:6])


def test_the_generated_files_are_current():
    for path, text in generated_files().items():
        assert path.read_text() == text, "run python -m scripts.derivation"


@pytest.mark.parametrize("lag", [0, 0.0125, 0.2])
@pytest.mark.parametrize("start", STARTS)
def test_the_model_follows_the_plant(start, lag):
    scenario, body, effects, state = flight(start, {"model.rotor.lag_up": lag})
    plant = scenario.vehicle.plant(scenario, np.random.default_rng(0))
    for command in np.random.default_rng(1).uniform(1, 4, (6, 6)):
        plant.advance(0.05, command, 0)
        state = move(body, effects[0], state, command, 0.05)
    truth = plant.state()
    assert (attitude(state).inv() * attitude(truth)).magnitude() < 0.02
    np.testing.assert_allclose(state[:3], truth[:3], atol=0.003)
    np.testing.assert_allclose(state[6:9], truth[6:9], atol=0.02)
    np.testing.assert_allclose(state[9:12], truth[9:], atol=0.1)


@pytest.mark.parametrize("start", STARTS)
def test_the_jacobians_match_finite_differences(start):
    _, body, effects, state = flight(start)
    state[-6:] = [0.5, -0.3, 0.2, 0.02, -0.03, 0.01]
    command = np.linspace(0.5, 5, 6)
    A, B = np.zeros((1, 1, 18, 18)), np.zeros((1, 1, 18, 6))
    roll_out(body, effects[2:3], state, command[None, None], 0.05, (A, B))
    moved = move(body, effects[2], state, command, 0.05)

    def response(change):
        changed = state + np.pad(change[:18], (0, 6))
        changed[3:6] = (attitude(state) * Rotation.from_rotvec(change[3:6])).as_euler("xyz")
        after = move(body, effects[2], changed, command + change[18:], 0.05)
        turn = (attitude(moved).inv() * attitude(after)).as_rotvec()
        return np.concatenate([(after - moved)[:3], turn, (after - moved)[6:18]])

    slopes = np.transpose([response(1e-6 * unit) / 1e-6 for unit in np.eye(24)])
    np.testing.assert_allclose(np.hstack([A[0, 0], B[0, 0]]), slopes, atol=0.006)


@pytest.mark.parametrize("start", STARTS)
def test_the_native_rollout_matches_the_python_one(start, monkeypatch):
    _, body, effects, state = flight(start, {"model.rotor.lag_down": 0.04})
    random = np.random.default_rng(2)
    state[-6:] = 0.1 * random.standard_normal(6)
    commands = random.uniform(-1, 7, (3, 4, 6))

    def results():
        jacobians = np.zeros((3, 4, 18, 18)), np.zeros((3, 4, 18, 6))
        states = roll_out(body, effects[:3], state, commands, 0.05, jacobians)
        return states, *jacobians, move(body, effects[1], state, commands[0, 0], 0.013)

    assert motion.COMPILED is not None
    native = results()
    monkeypatch.setattr(motion, "COMPILED", None)
    for ours, theirs in zip(native, results(), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-9)
