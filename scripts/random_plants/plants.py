"""Random stabilisable plants, with walls, failures, noise and a goal, but no `controller` section.

Each is drawn in natural units, in which its rates, its walls and its inputs' bounds are near 1.
Its scenario is then written in other units.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import null_space

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.core.system import Dynamics, discretised

Random = np.random.Generator
_LEAST_CONTROLLABLE = 0.02  # the least singular value of [A - pole I, B] that counts


class Plant(NamedTuple):
    """One drawn plant in its natural units, and the units that its scenario is written in."""

    family: str
    dynamics: Dynamics  # in continuous time, by mode
    dt: float
    input_min: Array
    input_max: Array
    walls: SafeSet
    start: Array
    goal: Array
    noise: float  # the deviation of each measured state
    measured: int  # how many of the first states are measured
    state_units: Array
    input_units: Array
    is_loaded: bool

    @property
    def is_unstable(self) -> bool:
        return bool(np.linalg.eigvals(self.dynamics.A[0]).real.max() > 1e-3)

    @property
    def is_badly_scaled(self) -> bool:
        return bool((self.state_units != 1).any())

    def document(self) -> dict[str, Any]:
        x = self.state_units
        u = self.input_units
        A, B, c = discretised(self.dynamics, self.dt)
        modes, n = len(A), len(x)
        transition = np.eye(modes)
        transition[0] = [1 - 0.001 * (modes - 1), *[0.001] * (modes - 1)]
        walls = self.walls
        return {
            "model": {
                "type": "linear",
                "dt": self.dt,
                "modes": [
                    {
                        "name": f"mode_{i}",
                        "A": x[:, None] * A[i] / x,
                        "B": x[:, None] * B[i] / u,
                        "c": x * c[i],
                        "H": np.eye(self.measured, n),
                    }
                    for i in range(modes)
                ],
                "transition": transition,
                "input_min": u * self.input_min,
                "input_max": u * self.input_max,
            },
            "safe_set": [
                {"a": normal / x, "min": lower, "max": upper, "gamma": gamma}
                for normal, lower, upper, gamma in zip(
                    walls.normals, walls.lower, walls.upper, walls.gamma, strict=True
                )
            ],
            "estimator": {
                "measurement_noise": (self.noise * x[: self.measured]) ** 2,
                "process_noise": (self.noise * x) ** 2 * self.dt / 10,
            },
            "reference": x * self.goal,
            "simulation": {"initial_state": x * self.start},
        }


def random_plant(random: Random) -> Plant:
    family = str(random.choice(list(_FAMILIES)))
    while True:
        A, B = _FAMILIES[family](random)
        if _is_stabilisable(A, B) and (plant := _completed(family, A, B, random)) is not None:
            return plant


def _masses(random: Random) -> tuple[Array, Array]:
    """On springs that may push or pull. Some have no input of their own."""
    k = int(random.integers(1, 4))
    springs = random.choice([0, 0.5, 1]) * random.standard_normal((k, k))
    A = np.block([[np.zeros((k, k)), np.eye(k)], [springs, -random.uniform(0, 0.3) * np.eye(k)]])
    inputs = k - (k > 1 and random.uniform() < 0.3)
    forces = np.eye(k, inputs) + 0.3 * random.standard_normal((k, inputs))
    return A, np.vstack([np.zeros((k, inputs)), forces])


def _dense(random: Random) -> tuple[Array, Array]:
    n, m = int(random.integers(1, 6)), int(random.integers(1, 4))
    A = 0.5 * random.standard_normal((n, n)) - random.choice([0, 0.5]) * np.eye(n)
    return A, random.standard_normal((n, m))


def _chain(random: Random) -> tuple[Array, Array]:
    """Up to four integrators, of which the last may be an actuator's lag."""
    n = int(random.integers(2, 5))
    A, B, lag = np.eye(n, k=1), np.eye(n, 1, 1 - n), random.choice([0, random.uniform(1, 5)])
    A[-1, -1], B[-1] = -lag, max(lag, 1.0)
    return A, B


def _pendulum(random: Random) -> tuple[Array, Array]:
    """On a cart, upright or hanging: [position, angle, velocity, rate]."""
    gravity = random.choice([1, 1, -1]) * random.uniform(0.5, 4)
    A = np.eye(4, k=2)
    A[2, 1], A[3, 1] = random.uniform(0, 0.4) * gravity, gravity
    return A, np.array([[0], [0], [1], [random.uniform(0.7, 2.5)]])


def _thrusters(random: Random) -> tuple[Array, Array]:
    """A free body, with opposed pairs of thrusters that can only push."""
    k = int(random.integers(1, 3))
    pairs = np.hstack([np.eye(k), 0.7 * random.standard_normal((k, int(random.integers(1, 3))))])
    return np.eye(2 * k, k=k), np.vstack([np.zeros((k, 2 * pairs.shape[1])), np.c_[pairs, -pairs]])


_FAMILIES: dict[str, Callable[[Random], tuple[Array, Array]]] = {
    "masses": _masses,
    "dense": _dense,
    "chain": _chain,
    "pendulum": _pendulum,
    "thrusters": _thrusters,
}


def _is_stabilisable(A: Array, B: Array) -> bool:
    """By the test of Popov, Belevitch and Hautus."""
    pencils = (np.c_[A - pole * np.eye(len(A)), B] for pole in np.linalg.eigvals(A))
    return all(np.linalg.svd(each)[1][-1] > _LEAST_CONTROLLABLE for each in pencils)


def _completed(family: str, A: Array, B: Array, random: Random) -> Plant | None:
    """None if its load leaves it no place to rest."""
    n, m = B.shape
    lowest, highest = np.full(m, 0.0 if family == "thrusters" else -1.0), np.ones(m)
    is_loaded = bool(random.uniform() < 0.4)
    holding = is_loaded * random.uniform(lowest / 2, highest / 2)
    modes = [(A, B, -B @ holding)]
    modes += [_failed(*modes[0], family, random) for _ in range(random.integers(1, 4))]

    rows = [np.eye(n)[0], *(_normal(n, random) for _ in range(random.integers(0, 3)))]
    lower = np.where(random.uniform(size=len(rows)) < 0.8, -1.0, -np.inf)
    gamma = np.where(random.uniform(size=len(rows)) < 0.5, 0.05, random.uniform(0.1, 1, len(rows)))
    walls = SafeSet(np.array(rows), lower, np.ones(len(rows)), gamma)

    # Equilibria on a line through the origin: the goal up to 95% of the way to a wall or to 80% of
    # an input, and the start on the other side.
    rests = null_space(np.c_[A, B], 1e-9)
    ends = []
    for reach in (random.uniform(0.3, 0.95), random.uniform(0, 0.6)):
        x = (rests @ random.standard_normal(rests.shape[1]))[:n]
        u = -np.linalg.pinv(B) @ A @ x
        size = max(np.abs(x).max() / 3, np.abs(walls.normals @ x).max())
        size = max(size, np.abs(u / (0.8 - np.abs(holding))).max())
        if not size > 1e-9:
            return None
        ends.append(x * reach / size)
    goal, start = ends[0], ends[1] * -np.sign(ends[0] @ ends[1])

    spread = 3.0 * (random.uniform() < 0.4)
    by_positions = family in ("masses", "pendulum", "thrusters") and random.uniform() < 0.25
    return Plant(
        family,
        Dynamics(*map(np.array, zip(*modes, strict=True))),
        float(10 ** random.uniform(np.log10(0.04), np.log10(0.2))),
        lowest,
        highest,
        walls,
        start,
        goal,
        float(10 ** random.uniform(-4, -2.5)),
        n // 2 if by_positions else n,
        np.power(10, random.uniform(-spread, spread, n)),
        np.power(10, random.uniform(-spread, spread, m)),
        is_loaded,
    )


def _normal(n: int, random: Random) -> Array:
    normal = random.standard_normal(n) if random.integers(2) else np.eye(n)[random.integers(n)]
    return normal / np.linalg.norm(normal)


def _failed(
    A: Array, B: Array, c: Array, family: str, random: Random
) -> tuple[Array, Array, Array]:
    """A thruster sticks. Or else the inputs weaken, and the dynamics and the load may change."""
    m = B.shape[1]
    if family == "thrusters" and random.integers(2):
        stuck = random.integers(m)
        return A, B * (np.arange(m) != stuck), c + B[:, stuck] * random.uniform(0, 0.7)
    changed = A * (1 + random.choice([0, 0.2]) * random.standard_normal(A.shape))
    push = B @ (random.choice([0, 0.2]) * random.uniform(-1, 1, m))
    return changed, B * random.uniform(0.25, 1.0, m), c + push
