import numpy as np
from transforms3d.euler import euler2mat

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
