import numpy as np
import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.simulation.run import Run, Step


def centre_line(along):
    return np.column_stack([along, 2 * np.sin(along / 4), np.full_like(along, 2)])


@pytest.fixture(scope="session")
def hexacopter():
    return jm.load_scenario("hexacopter", {"safe_set": []})


@pytest.fixture(scope="session")
def tunnel_run(hexacopter):
    """Makes a flight along 30 m of tunnel, which loses rotor 1 half way."""

    def make(duration=10.0, samples=101, points=20_000):
        run = Run(hexacopter.reference, hexacopter.reference)
        run.path = centre_line(np.linspace(0, 30, samples))
        run.truth_times = np.linspace(0, duration, samples).tolist()
        run.true_states = list(np.pad(run.path, ((0, 0), (0, 9))))
        run.true_modes = [int(time >= duration / 2) for time in run.truth_times]
        run.steps = [Step(time, np.ones(6), "optimal", 3, 1e-3) for time in run.truth_times]
        run.plans = [
            (time, dict.fromkeys((0, 2), run.path[k : k + 20]))
            for k, time in enumerate(run.truth_times)
        ]
        along, around = np.random.default_rng(0).uniform(0, [30, 2 * np.pi], (points, 2)).T
        ring = np.column_stack([0 * around, np.cos(around), np.sin(around)])
        run.obstacles = centre_line(along) + ring
        return run

    return make
