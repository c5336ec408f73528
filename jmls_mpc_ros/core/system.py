"""Jump Markov linear systems."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from jmls_mpc_ros.arrays import Array, apply

SAME_TIME = 1e-9  # s; times that differ by less than this differ by rounding
_CACHED_DURATIONS = 256  # discretisations kept; with jitter, their number would grow for ever


class Dynamics(NamedTuple):
    """x+ = A x + B u + c (or dx/dt, before discretising), stacked over modes on axis 0."""

    A: Array
    B: Array
    c: Array

    def advance(self, state: Array, command: Array) -> Array:
        """The next state in every mode, from one state or from one per mode."""
        return apply(self.A, state) + self.B @ command + self.c

    def at(self, *index: int) -> "Dynamics":
        """One entry of the stack."""
        return Dynamics(self.A[index], self.B[index], self.c[index])


@dataclass(frozen=True, eq=False)
class JumpLinearSystem:
    """Per-mode dynamics and measurements y = H x, with a Markov chain over the modes."""

    dynamics: Dynamics
    continuous: bool
    dt: float  # s; the step of `transition`, and of `dynamics` when they are discrete
    H: Array
    transition: Array  # row i: from mode i
    input_min: Array
    input_max: Array
    mode_names: tuple[str, ...]
    state_names: tuple[str, ...]
    input_names: tuple[str, ...]
    measurement_names: tuple[str, ...]
    position_unit: str = ""  # for plots; empty when unknown
    input_unit: str = ""
    _discretised: dict[float, Dynamics] = field(default_factory=dict, init=False, repr=False)

    def over(self, duration: float) -> Dynamics:
        """The dynamics over `duration` with the input held.

        Discrete dynamics exist at whole steps only, so they take the nearest number of those.
        """
        duration = round(duration, 9) if self.continuous else round(duration / self.dt) * self.dt
        if duration not in self._discretised:
            if len(self._discretised) >= _CACHED_DURATIONS:
                self._discretised.clear()
            self._discretised[duration] = self._discretise(duration)
        return self._discretised[duration]

    def trim_map(self) -> Array:
        """Per mode, the matrix that takes [x; 1] to the least input that best holds x."""
        A, B, c = self.dynamics
        drift = A if self.continuous else A - np.eye(A.shape[1])
        return -np.linalg.pinv(B) @ np.concatenate([drift, c[..., None]], axis=2)

    def readback(self) -> Array | None:
        """The matrix that gives the whole state from a measurement in any mode, if there is one."""
        H = self.H[0]
        shows_all = (self.H == H).all() and np.linalg.matrix_rank(H) == H.shape[1]
        return np.linalg.pinv(H) if shows_all else None

    def _discretise(self, duration: float) -> Dynamics:
        if self.continuous:
            return discretised(self.dynamics, duration)
        joint = np.linalg.matrix_power(joint_matrix(self.dynamics), round(duration / self.dt))
        return _split(joint, len(self.state_names))


def discretised(continuous: Dynamics, duration: float) -> Dynamics:
    """Exactly, with the input held."""
    joint = np.array([expm(mode * duration) for mode in joint_matrix(continuous, held=0.0)])
    return _split(joint, continuous.A.shape[1])


def joint_matrix(dynamics: Dynamics, held: float = 1.0) -> Array:
    """The matrix that advances [x; u; 1] with u held, for one mode or for a stack.

    `held` is the diagonal for u and the constant: 1 in discrete time, and 0 in continuous time.
    """
    A, B, c = dynamics
    n, m = B.shape[-2:]
    joint = np.zeros((*B.shape[:-2], n + m + 1, n + m + 1))
    joint[..., :n, :] = np.concatenate([A, B, c[..., None]], axis=-1)
    joint[..., n:, n:] = held * np.eye(m + 1)
    return joint


def _split(joint: Array, n: int) -> Dynamics:
    return Dynamics(joint[:, :n, :n].copy(), joint[:, :n, n:-1].copy(), joint[:, :n, -1].copy())


def transition_power(transition: Array, steps: float) -> Array:
    """The chain over `steps` steps. Part of a step has that part of each jump's probability."""
    if abs(steps - 1.0) < 1e-9:
        return transition
    whole = math.floor(steps)
    identity = np.eye(len(transition))
    partial = identity + (steps - whole) * (transition - identity)
    return np.linalg.matrix_power(transition, whole) @ partial
