"""Relative orbital motion: the Clohessy-Wiltshire equations."""

from collections.abc import Sequence

import numpy as np

from jmls_mpc_ros.core.system import Dynamics

STATE_NAMES = ("x", "y", "z", "vx", "vy", "vz")  # radial, along-track, cross-track
INPUT_NAMES = ("force_x", "force_y", "force_z")


def clohessy_wiltshire(mean_motions: Sequence[float], mass: float) -> Dynamics:
    """Continuous dynamics of a chaser, with one mode per mean motion n of its target."""
    n = np.array(mean_motions)
    A = np.zeros((len(n), 6, 6))
    A[:, :3, 3:] = np.eye(3)
    A[:, 3, 0] = 3 * n**2
    A[:, 3, 4] = 2 * n
    A[:, 4, 3] = -2 * n
    A[:, 5, 2] = -(n**2)
    B = np.zeros((len(n), 6, 3))
    B[:, 3:] = np.eye(3) / mass
    return Dynamics(A, B, np.zeros((len(n), 6)))
