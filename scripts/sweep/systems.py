"""Random linear scenarios with a guarantee, and starts for them."""

from typing import Any

import numpy as np
from scipy.linalg import expm, null_space

from jmls_mpc_ros.arrays import Array

Document = dict[str, Any]
PERIOD = 0.2  # s
_WELL_INSIDE = 0.5  # of the way to a wall, and of the weakest mode's authority


def random_document(random: np.random.Generator) -> Document:
    """Walls are 1 from the origin, and inputs are within ±1."""
    A, B = _nominal(random)
    n, m = B.shape
    successors = int(random.integers(1, 4))
    modes = [(A, B, np.zeros(n)), *(_failed(A, B, random) for _ in range(successors))]
    if successors > 1 and random.uniform() < 0.6:  # twins, which residuals hardly tell apart
        modes[2] = (modes[1][0], modes[1][1] * random.uniform(0.98, 1.02, m), modes[1][2])
    continuous = bool(random.integers(2))
    transition = np.eye(successors + 1)
    transition[0] = [1 - 0.01 * successors, *[0.01] * successors]
    guarantee: Document = {
        "horizon": 30,
        "disturbance": random.choice([0, 1]) * random.uniform(0, 2e-3, n),
        "measurement_error": random.choice([0, 0, 1]) * random.uniform(0, 1e-3, n),
    }
    if successors > 1 or random.integers(2):
        guarantee["detection_delay"] = int(random.integers(4)) * PERIOD
    return {
        "model": {
            "type": "linear",
            "time": "continuous" if continuous else "discrete",
            "dt": PERIOD,
            "latency": random.choice([0, 0, 0, 1, 0.4 if continuous else 2]) * PERIOD,
            "modes": [
                {"name": f"mode_{index}"}
                | dict(zip("ABc", mode if continuous else held_for(*mode, PERIOD), strict=True))
                for index, mode in enumerate(modes)
            ],
            "transition": transition,
            "input_min": -1,
            "input_max": 1,
        },
        "safe_set": [_wall(n, random) for _ in range(random.integers(1, n + 1))],
        "controller": {
            "defaults": "paper",
            "horizon": 12,
            "Q": [1.0] * n,
            "R": 0.01,
            "guarantee": guarantee,
        },
    }


def held_for(A: Array, B: Array, c: Array, seconds: float) -> tuple[Array, Array, Array]:
    n, m = B.shape
    joint = expm(seconds * np.pad(np.column_stack([A, B, c]), ((0, m + 1), (0, 0))))
    return joint[:n, :n], joint[:n, n:-1], joint[:n, -1]


def start_at_rest(document: Document, random: np.random.Generator) -> Array:
    """An equilibrium of the first mode, at most half way to a wall."""
    model = document["model"]
    A, B = (model["modes"][0][name] for name in "AB")
    rests = null_space(np.hstack([A - np.eye(len(A)) * (model["time"] == "discrete"), B]), 1e-9)
    rest = rests @ random.standard_normal(rests.shape[1])
    state, command = rest[: len(A)], rest[len(A) :]
    weakest = min(np.abs(mode["B"]).sum() / np.abs(B).sum() for mode in model["modes"])
    size = max(np.abs(state).max(), np.abs(command).max() / weakest)
    size = max(size, *(abs(wall["a"] @ state) for wall in document["safe_set"]))
    return state / size * random.uniform(0, _WELL_INSIDE)


def _nominal(random: np.random.Generator) -> tuple[Array, Array]:
    """In continuous time: masses on springs that may push or pull, or a dense matrix."""
    if random.integers(2):
        k = int(random.integers(1, 4))
        springs = random.choice([0, 0.3]) * random.standard_normal((k, k))
        A = np.block(
            [[np.zeros((k, k)), np.eye(k)], [springs, -random.uniform(0, 0.2) * np.eye(k)]]
        )
        return A, np.vstack([np.zeros((k, k)), np.eye(k) + 0.2 * random.standard_normal((k, k))])
    n, m = random.integers(1, 5), random.integers(1, 4)
    return 0.3 * random.standard_normal((n, n)), random.standard_normal((n, m))


def _failed(A: Array, B: Array, random: np.random.Generator) -> tuple[Array, Array, Array]:
    """Weaker inputs, and perhaps other dynamics and a standing push."""
    changed = A + random.choice([0, 0.05]) * random.standard_normal(A.shape) * (A != 0)
    push = B @ (random.choice([0, 0.1]) * random.uniform(-1, 1, B.shape[1]))
    return changed, B * random.uniform(0.3, 1.0, B.shape[1]), push


def _wall(n: int, random: np.random.Generator) -> Document:
    normal = random.standard_normal(n) if random.integers(2) else np.eye(n)[random.integers(n)]
    wall = {"a": normal / np.linalg.norm(normal), "max": 1.0, "gamma": random.uniform(0.2, 1)}
    return wall | ({"min": -1.0} if random.uniform() < 0.8 else {})
