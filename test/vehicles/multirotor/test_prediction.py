import numpy as np
import pytest
from transforms3d.euler import euler2mat

import jmls_mpc_ros as jm
from jmls_mpc_ros.vehicles.multirotor import prediction
from jmls_mpc_ros.vehicles.multirotor.prediction import _kinematics


def test_kinematics_match_finite_differences():
    angles, step = np.array([0.3, -0.5, 2.2]), 1e-6
    up, up_by_angles, angle_rates = _kinematics(*angles)
    rotation = euler2mat(*angles, "sxyz")
    np.testing.assert_allclose(up, rotation[:, 2])
    for axis in range(3):
        nudged = euler2mat(*(angles + step * np.eye(3)[axis]), "sxyz")
        np.testing.assert_allclose(up_by_angles[:, axis], (nudged[:, 2] - up) / step, atol=1e-5)
        turn = rotation.T @ euler2mat(*(angles + step * angle_rates[:, axis]), "sxyz") / step
        np.testing.assert_allclose([turn[2, 1], turn[0, 2], turn[1, 0]], np.eye(3)[axis], atol=1e-5)


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize("seed", range(8))
def test_native_prediction_matches_the_python_one(seed, known):
    random = np.random.default_rng(seed)
    inertia = np.diag([0.03, 0.05, 0.1]) + 0.004 * (1 - np.eye(3))
    changes = {"model.inertia": inertia, "model.drag": 0.2, "model.angular_drag": 0.01}
    scenario = jm.load_scenario("octocopter" if seed % 2 else "hexacopter", changes)
    native, python = (scenario.vehicle.filter_model(scenario)._prediction for _ in range(2))
    modes, rotors = len(scenario.mode_names), len(native.motors)
    assert prediction._COMPILED is not None
    for dt in (0.02, 0.003, 0.2):
        states = random.standard_normal(18) + 0.1 * random.standard_normal((modes, 18))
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
