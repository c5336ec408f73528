"""One control period as a matrix, with the commands on their way, and with a jump inside it."""

import math
from itertools import pairwise

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.system import Dynamics, JumpLinearSystem, discretised

_MOST_DEGREE = 12  # of the Bézier curve; each degree adds a branch to the filter's rows
_REMAINDER = 1e-4  # share of what the jump changes, by which that curve may miss the true one


class Periods:
    """The plant over one period, as matrices that take [x; commands; 1] to the next x.

    The commands are the `waiting` ones, oldest first, and then the new one. They are scaled to ±1.
    """

    def __init__(self, system: JumpLinearSystem, latency: float) -> None:
        self.system = system
        lag = latency / system.dt
        self.middle = (system.input_max + system.input_min) / 2
        self.half = (system.input_max - system.input_min) / 2
        self.waiting = math.ceil(lag - 1e-6)
        # The share of a period for which the oldest command acts.
        self._oldest = 1.0 if abs(lag - round(lag)) < 1e-6 else lag % 1
        self.steps = [self.with_jump(mode, mode, 0.0) for mode in range(len(system.mode_names))]
        self._hulls: dict[tuple[int, int], list[Array]] = {}

    def with_jump(self, before: int, after: int, share: float) -> Array:
        """The mode changes once this share of the period has passed."""
        n, m = self.system.dynamics.B.shape[1:]
        system = self.system
        matrix = np.eye(n, n + (self.waiting + 1) * m + 1)
        for start, end in pairwise(sorted({0.0, share, self._oldest, 1.0})):
            mode, command = before if start < share else after, n + m * (start >= self._oldest)
            dynamics = system.dynamics
            if system.continuous:
                own = Dynamics(*(part[[mode]] for part in dynamics))
                dynamics, mode = discretised(own, (end - start) * system.dt), 0
            A, B, c = (part[mode] for part in dynamics)
            matrix = A @ matrix
            matrix[:, command : command + m] += B * self.half
            matrix[:, -1] += B @ self.middle + c
        return matrix

    def hull(self, before: int, after: int) -> list[Array]:
        """With the two modes' own, these enclose a period that has the jump at any time in it.

        They are the Bézier points of that curve of matrices. A discrete plant has none.
        """
        if self.system.continuous and (before, after) not in self._hulls:
            points: list[Array] = []
            for start, end in pairwise(sorted({0.0, self._oldest, 1.0})):
                points += self._control_points(before, after, start, end)[1:]
            self._hulls[before, after] = points[:-1]
        return self._hulls.get((before, after), [])

    def _control_points(self, before: int, after: int, start: float, end: float) -> list[Array]:
        def curve(places: Array) -> Array:
            shares = [end if place == 1 else start + (end - start) * place for place in places]
            return np.array([self.with_jump(before, after, share).ravel() for share in shares])

        checked = np.linspace(0.0, 1.0, 2 * _MOST_DEGREE)
        truth, shape = curve(checked), self.steps[before].shape
        # Row by row, as the states have units of their own.
        changes = np.ptp(truth, axis=0).reshape(shape).max(axis=1, keepdims=True)
        allowed = _REMAINDER * changes + 1e-12 * (1 + np.abs(self.steps[before]))
        for degree in range(1, _MOST_DEGREE + 1):
            nodes = (1 - np.cos(np.linspace(0.0, math.pi, degree + 1))) / 2
            points = np.linalg.solve(_bernstein(nodes, degree), curve(nodes))
            errors = np.abs(_bernstein(checked, degree) @ points - truth).max(axis=0)
            if (errors.reshape(shape) <= allowed).all():
                break
        return list(points.reshape(-1, *shape))


def _bernstein(places: Array, degree: int) -> Array:
    orders, places = np.arange(degree + 1), places[:, None]
    weights = [math.comb(degree, order) for order in range(degree + 1)]
    return weights * places**orders * (1 - places) ** (degree - orders)
