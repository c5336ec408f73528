import numpy as np
import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.simulation.world import World
from jmls_mpc_ros.vehicles.multirotor import prediction

LOPSIDED = {
    "model.inertia": np.diag([0.03, 0.05, 0.07]) + 0.002 * (1 - np.eye(3)),
    "model.drag": 0.2,
    "model.angular_drag": 0.01,
    "model.rotors.1.axis": [0.1, -0.2, 1],
    "model.rotors.2.position": [-0.2, 0.1, 0.05],
}


def predictor(scenario):
    return scenario.vehicle.filter_model(scenario)._prediction


def spinning(spin):
    return np.array([1, -2, 3, 0.15, -0.1, 2, 0.3, -0.2, 0.1, 2, -1.5, spin])


@pytest.mark.parametrize("spin", [0, -12, 30])
def test_a_step_agrees_with_the_plant_far_within_the_sensor_noise(spin):
    start = {"initial_state": spinning(spin), "switches": []}
    scenario = jm.load_scenario("hexacopter", {**LOPSIDED, "simulation": start})
    world, model = World(scenario), predictor(scenario)
    world.advance()
    states = np.tile(np.pad(spinning(spin), (0, 6)), (7, 1))
    moved, _, _ = model.step(np.eye(7)[0], states, model.motors.copy(), True, 0.02)
    errors = np.abs(moved[0, :12] - world.state)
    assert (errors < 0.2 * np.sqrt(scenario.measurement_noise.diagonal())).all()


@pytest.mark.parametrize("spin", [0, 30])
def test_the_jacobian_matches_finite_differences(spin):
    model = predictor(jm.load_scenario("hexacopter", LOPSIDED))

    def step(state):
        return model.step(np.eye(7)[0], np.tile(state, (7, 1)), model.motors.copy(), True, 0.002)

    state = np.pad(spinning(spin), (0, 6))
    moved, jacobian, _ = step(state)
    slopes = [(step(state + 1e-6 * unit)[0][0] - moved[0]) / 1e-6 for unit in np.eye(18)]
    np.testing.assert_allclose(jacobian[0], np.transpose(slopes), atol=1e-4)


@pytest.mark.parametrize("spin", [0, 30])
@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize("seed", range(8))
def test_native_prediction_matches_the_python_one(seed, known, spin):
    random = np.random.default_rng(seed)
    scenario = jm.load_scenario("octocopter" if seed % 2 else "hexacopter", LOPSIDED)
    native, python = predictor(scenario), predictor(scenario)
    modes, rotors = len(scenario.mode_names), len(native.motors)
    assert prediction._COMPILED is not None
    for dt in (0.02, 0.003, 0.2):
        states = random.standard_normal(18) + 0.1 * random.standard_normal((modes, 18))
        if spin:
            states[:, :12] = spinning(spin) + 0.1 * states[:, :12]
        arguments = (
            random.dirichlet(np.ones(modes)),
            states,
            random.uniform(-1, 12, rotors),
            known,
            dt,
        )
        results = (
            (*native.step(*arguments), native.motors),
            (*python.step_in_python(*arguments), python.motors),
        )
        for ours, theirs in zip(*results, strict=True):
            np.testing.assert_allclose(ours, theirs, rtol=1e-10, atol=1e-12)
