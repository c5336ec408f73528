import numpy as np
import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.simulation.world import World
from jmls_mpc_ros.vehicles.multirotor.estimation import sensor_noise
from jmls_mpc_ros.vehicles.multirotor.estimation.layout import (
    DELAY,
    HEALTH,
    MOVING,
    OFFSET,
    SUSPECT_HEALTH,
)
from jmls_mpc_ros.vehicles.multirotor.model import motion

LOPSIDED = {
    "model.inertia": np.diag([0.03, 0.05, 0.07]) + 0.002 * (1 - np.eye(3)),
    "model.drag": 0.2,
    "model.angular_drag": 0.01,
    "model.rotors.1.axis": [0.1, -0.2, 1],
    "model.rotors.2.position": [-0.2, 0.1, 0.05],
}


def predictor(scenario):
    """The filter's prediction, its noise, and its states with nothing learnt."""
    tracker = scenario.vehicle.tracker(scenario)
    hypotheses = tracker._hypotheses
    state, _ = hypotheses.start(np.zeros(12), np.eye(12))
    return tracker._prediction, hypotheses.noise, np.tile(state, (hypotheses.count, 1))


def spinning(spin):
    return np.array([1, -2, 3, 0.15, -0.1, 2, 0.3, -0.2, 0.1, 2, -1.5, spin])


@pytest.mark.parametrize("spin", [0, -12, 30])
def test_a_step_agrees_with_the_plant_far_within_the_sensor_noise(spin):
    start = {"initial_state": spinning(spin), "switches": []}
    scenario = jm.load_scenario("hexacopter", {**LOPSIDED, "simulation": start})
    world, (model, noise, states) = World(scenario), predictor(scenario)
    world.advance()
    states[:, :12] = spinning(spin)
    moved = model.step(np.eye(9)[0], states, model.motors.copy(), 0.02, noise, 0.0, True).states
    errors = np.abs(moved[0, :12] - world.state)
    assert (errors < 0.2 * np.sqrt(scenario.measurement_noise.diagonal())).all()


@pytest.mark.parametrize("spin", [0, 30])
@pytest.mark.parametrize("hypothesis", [0, 2])
def test_the_jacobian_matches_finite_differences(spin, hypothesis):
    model, noise, states = predictor(jm.load_scenario("hexacopter", LOPSIDED))
    noise.scalars[2] = 0.0  # any torque is brisk enough to learn the inertia from
    motors, belief = model.motors.copy(), np.eye(9)[hypothesis]

    def step(states):
        model.motors[:], model._standing[:] = motors, 0.0
        return model.step(belief, states, motors * np.linspace(0, 2, 6), 0.002, noise, 0.0, True)

    states[:, :12], states[:, OFFSET], states[:, SUSPECT_HEALTH] = (
        spinning(spin),
        [0.01, -0.02],
        0.4,
    )
    moved, jacobians, *_ = map(np.copy, step(states))
    slopes = [(step(states + 1e-6 * unit)[0] - moved)[hypothesis] / 1e-6 for unit in np.eye(34)]
    np.testing.assert_allclose(
        jacobians[hypothesis], np.transpose(slopes)[:MOVING], rtol=0.01, atol=1e-4
    )


@pytest.mark.parametrize("spin", [0, 30])
@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize("seed", range(8))
def test_native_prediction_matches_the_python_one(seed, known, spin):
    random = np.random.default_rng(seed)
    scenario = jm.load_scenario("octocopter" if seed % 2 else "hexacopter", LOPSIDED)
    (native, noise, rest), (python, *_) = predictor(scenario), predictor(scenario)
    assert motion.COMPILED is not None
    for dt in (0.02, 0.003, 0.2):
        states = rest + 0.1 * random.standard_normal(rest.shape)
        states[:, :12] += spinning(spin) if spin else random.standard_normal(12)
        states[:, DELAY : OFFSET.stop] *= 0.1
        states[:, HEALTH] = random.uniform(-0.1, 1.1, states[:, HEALTH].shape)
        command = random.uniform(-1, 12, len(native.motors))
        arguments = (random.dirichlet(np.ones(len(rest))), states, command, dt, noise, 0.01, known)
        results = (
            (*native.step(*arguments), native.motors),
            (*python.step_in_python(*arguments), python.motors),
        )
        for ours, theirs in zip(*results, strict=True):
            np.testing.assert_allclose(ours, theirs, rtol=1e-10, atol=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_native_report_and_noise_match_the_python_ones(seed):
    random = np.random.default_rng(seed)
    scenario = jm.load_scenario("octocopter" if seed % 2 else "hexacopter", LOPSIDED)
    reporter, (model, _, rest) = scenario.vehicle.tracker(scenario)._reporter, predictor(scenario)
    belief = random.dirichlet(np.ones(len(scenario.mode_names)))
    given = rest[0] + 4 * random.standard_normal(rest[0].shape), random.random(len(model.motors))
    np.testing.assert_allclose(
        reporter.state(*given, belief, []),
        reporter.assembled_in_python(*given, belief, model.motors),
        atol=1e-9,
    )
    root = random.standard_normal((len(rest[0]),) * 2)
    np.testing.assert_allclose(
        reporter.covariance(given[0], root @ root.T),
        reporter.covariance_in_python(root @ root.T),
        atol=1e-9,
    )
    arrays = *5 * random.standard_normal((2, 12)), *(random.random(n) for n in (12, (3, 12), 12))
    copies = [each.copy() for each in arrays]
    motion.COMPILED.learn_noise(0.9, 0.1, *arrays, sensor_noise.TUNING)
    sensor_noise.learn_in_python(0.9, 0.1, *copies, sensor_noise.TUNING)
    np.testing.assert_allclose(np.vstack(arrays[3:]), np.vstack(copies[3:]), atol=1e-12)
