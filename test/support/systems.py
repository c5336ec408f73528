"""Scenarios for tests, and the consensus problem written out a second time, for Clarabel."""

import clarabel
import numpy as np
from scipy import sparse
from scipy.linalg import block_diag

from jmls_mpc_ros.scenario.scenario import Scenario


def random_scenario(seed, **controller):
    """A small system of any size, with bounds tight enough that h* varies."""
    random = np.random.default_rng(seed)
    n, m, modes = random.integers(1, 5), random.integers(1, 4), random.integers(2, 5)
    A = np.eye(n) + 0.15 * random.standard_normal((n, n))
    B = 0.5 * random.standard_normal((n, m))
    root = random.standard_normal((n, n))
    document = {
        "model": {
            "type": "linear",
            "dt": 0.1,
            "modes": [
                {
                    "name": f"mode_{i}",
                    "A": A + 0.03 * random.standard_normal((n, n)),
                    "B": B * random.choice([1.0, 1.0, 0.5, 0.0], m) if i else B,
                    "c": 0.04 * random.standard_normal(n),
                }
                for i in range(modes)
            ],
            "input_min": -random.uniform(0.5, 2, m),
            "input_max": random.uniform(0.5, 2, m),
        },
        "safe_set": [
            {"a": random.standard_normal(n), "max": 1.0, "gamma": random.uniform(0.1, 0.6)}
            | ({"min": -1.0} if random.random() < 0.7 else {})
            for _ in range(random.integers(1, 4))
        ],
        "controller": {
            "defaults": "paper",
            "horizon": int(random.integers(2, 9)),
            "Q": root @ root.T,
            "R": random.uniform(0.05, 1, m),
            **controller,
        },
        "reference": random.standard_normal(n),
    }
    return Scenario(document, f"random_{seed}")


def textbook_solution(scenario, state, belief, h):
    """The first input at consensus horizon h, or None if infeasible. Shares no product code."""
    A, B, c = scenario.system.over(scenario.dt)
    (modes, n, m), H, walls = B.shape, scenario.spec.controller.horizon, scenario.safe_set
    size = modes * ((H + 1) * n + H * m)
    pick = np.eye(size)
    x = pick[: modes * (H + 1) * n].reshape(modes, H + 1, n, size)
    u = pick[modes * (H + 1) * n :].reshape(modes, H, m, size)
    P = block_diag(
        *(odds * bool(k) * scenario.Q for odds in belief for k in range(H + 1)),
        *(odds * scenario.R for odds in belief for _ in range(H)),
    )
    q, equal, below = np.zeros(size), [], []
    for i in range(modes):
        equal.append((x[i, 0], state))
        for k in range(H):
            q -= belief[i] * (scenario.Q @ scenario.reference) @ x[i, k + 1]
            equal.append((x[i, k + 1] - A[i] @ x[i, k] - B[i] @ u[i, k], c[i]))
            if i and k < h:
                equal.append((u[i, k] - u[0, k], np.zeros(m)))
            below += [(u[i, k], scenario.system.input_max), (-u[i, k], -scenario.system.input_min)]
            for a, low, high, gamma in zip(
                walls.normals, walls.lower, walls.upper, walls.gamma, strict=True
            ):
                for normal, bound in ((a, high), (-a, -low)):
                    if np.isfinite(bound):
                        below.append(
                            (normal @ (x[i, k + 1] - (1 - gamma) * x[i, k]), [gamma * bound])
                        )
    rows, values = zip(*equal, *below, strict=True)
    values, equalities = np.concatenate(values), sum(len(value) for _, value in equal)
    cones = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(len(values) - equalities)]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.tol_gap_abs, settings.tol_gap_rel = False, 1e-11, 1e-11
    solution = clarabel.DefaultSolver(
        sparse.csc_matrix(np.triu(P)),
        q,
        sparse.csc_matrix(np.vstack(rows)),
        values,
        cones,
        settings,
    ).solve()
    status = str(solution.status).removeprefix("Almost")
    assert status in ("Solved", "PrimalInfeasible")
    return u[0, 0] @ solution.x if status == "Solved" else None


def assert_obeys_everything(scenario, state, plan):
    A, B, c = scenario.system.over(scenario.dt)
    walls, h = scenario.safe_set, plan.consensus_horizon
    assert (plan.inputs >= scenario.system.input_min).all()
    assert (plan.inputs <= scenario.system.input_max).all()
    assert (plan.inputs[:, :h] == plan.inputs[0, :h]).all()
    for mode, inputs in zip(plan.modes, plan.inputs, strict=True):
        x = state
        for command in inputs:
            following = A[mode] @ x + B[mode] @ command + c[mode]
            change = walls.normals @ following - (1 - walls.gamma) * (walls.normals @ x)
            assert (change <= walls.gamma * walls.upper + 1e-6).all()
            assert (change >= walls.gamma * walls.lower - 1e-6).all()
            x = following
