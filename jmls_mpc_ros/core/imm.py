"""The interacting multiple model filter (Blom and Bar-Shalom, 1988), over stacks of modes."""

from types import ModuleType
from typing import Any

import numpy as np

from jmls_mpc_ros.arrays import Array, apply, floats, transposed
from jmls_mpc_ros.core import compiled

# A mode that can be reached keeps at least this probability, so evidence can bring it back.
_LOG_SMALLEST = np.log(1e-300)


class Imm:
    """Estimates the state and each mode's probability mu, with one Kalman filter per mode.

    After `restart`, a cycle is these, with T the transition matrix:

        mix         mu-_j = sum_i T_ij mu_i; filter j starts from the mixture T_ij mu_i / mu-_j
        predict     x-_j is given, and P-_j = F_j P_j F_j' + W_j
        correct     the Kalman update on the innovation e_j, with S_j = H_j P-_j H_j' + V;
                    mu_j is in proportion to mu-_j N(e_j; 0, S_j)

    A stack of matrices that is the same in every mode may have one entry, or be that matrix.
    """

    def __init__(self, modes: int, states: int) -> None:
        self.belief, self.states = np.zeros(modes), np.zeros((modes, states))
        self._identity = np.eye(states)

    def restart(self, state: Array, covariance: Array, belief: Array) -> None:
        """Every mode starts from the same Gaussian."""
        self.belief = belief.copy()
        self.states = np.tile(state, (len(belief), 1))
        self._covariances = np.tile(covariance, (len(belief), 1, 1))

    def mix(self, transition: Array) -> None:
        """Start each mode from the modes that may have jumped to it."""
        joint = transition.T * self.belief
        predicted = joint.sum(axis=1)
        # A mode that cannot be reached stays at zero, and follows the overall estimate.
        joint[predicted == 0] = self.belief
        self.states, self._covariances = self._blend(joint / joint.sum(axis=1, keepdims=True))
        self.belief = predicted

    def predict(self, states: Array, jacobians: Array, noise: Array) -> None:
        self.states = states
        self._covariances = jacobians @ self._covariances @ transposed(jacobians) + noise

    def predict_first(self, states: Array, jacobians: Array, noise: Array, drifts: Array) -> None:
        """Only the first states move, and have rows here. The rest gain the variances `drifts`."""
        self.states = states
        covariances = self._covariances
        moving = noise.shape[-1]
        covariances[:, :moving] = jacobians @ covariances
        covariances[:, :, :moving] = covariances @ transposed(jacobians)
        block = covariances[:, :moving, :moving]
        block[:] = (block + transposed(block)) / 2 + noise
        rest = np.arange(moving, states.shape[1])
        covariances[:, rest, rest] += drifts

    def correct(
        self,
        innovations: Array,
        H: Array | None,
        noise: Array,
        gate: float,
        weigh_modes: bool = True,
    ) -> bool:
        """Fold in a measurement, unless it is over `gate` standard deviations from every mode.

        With no `H`, it is of the first states.
        """
        cross = self._covariances[:, : len(noise)] if H is None else H @ self._covariances
        spread = cross[:, :, : len(noise)] if H is None else cross @ transposed(H)
        factor = np.linalg.cholesky(spread + noise)
        whiten = np.linalg.inv(factor)
        whitened = apply(whiten, innovations)
        distances = (whitened * whitened).sum(axis=1)
        reachable = self.belief > 0
        if not distances[reachable].min() <= gate**2:
            return False

        half = transposed(whiten @ cross)
        self.states = self.states + apply(half, whitened)
        if H is None:
            covariances = self._covariances - half @ transposed(half)
        else:  # Joseph's form stays positive definite under rounding, however H is scaled.
            gain = half @ whiten
            keep = self._identity - gain @ H
            covariances = keep @ self._covariances @ transposed(keep)
            covariances += gain @ noise @ transposed(gain)
        self._covariances = (covariances + transposed(covariances)) / 2

        if weigh_modes:
            log_likelihood = -distances / 2 - np.log(factor.diagonal(axis1=1, axis2=2)).sum(axis=1)
            log_weights = np.log(self.belief[reachable]) + log_likelihood[reachable]
            weights = np.zeros(len(reachable))
            weights[reachable] = np.exp(np.maximum(log_weights - log_weights.max(), _LOG_SMALLEST))
            self.belief = weights / weights.sum()
        return True

    def combined(self) -> tuple[Array, Array]:
        """The mean and covariance over all modes."""
        states, covariances = self._blend(self.belief[None])
        return states[0], covariances[0]

    def _blend(self, weights: Array) -> tuple[Array, Array]:
        """For each row of weights, the Gaussian with the moments of that mixture."""
        means = weights @ self.states
        spread = self.states - means[:, None]
        within = weights @ self._covariances.reshape(len(self.states), -1)
        between = transposed(spread * weights[:, :, None]) @ spread
        return means, within.reshape(between.shape) + between


class NativeImm(Imm):
    """The same steps in `c/imm.c`, which rewrites `belief` and `states` in place."""

    def __init__(self, core: ModuleType, modes: int, states: int, measured: int) -> None:
        super().__init__(modes, states)
        self._measured = measured
        self._bank = core.ImmBank(modes, states, measured, self.belief, self.states)

    def __reduce__(self) -> tuple[Any, ...]:
        """So that an estimator can be copied and pickled."""
        covariances = np.empty((len(self.belief), *self._identity.shape))
        self._bank.covariances(covariances)
        return _restored, (self.belief, self.states, covariances, self._measured)

    def restart(self, state: Array, covariance: Array, belief: Array) -> None:
        self._bank.restart(floats(state), floats(covariance), belief)

    def mix(self, transition: Array) -> None:
        self._bank.mix(floats(transition))

    def predict(self, states: Array, jacobians: Array, noise: Array) -> None:
        self._bank.predict(floats(states), _stack(jacobians), _stack(noise))

    def predict_first(self, states: Array, jacobians: Array, noise: Array, drifts: Array) -> None:
        self._bank.predict_first(noise.shape[-1], states, jacobians, noise, drifts)

    def correct(
        self,
        innovations: Array,
        H: Array | None,
        noise: Array,
        gate: float,
        weigh_modes: bool = True,
    ) -> bool:
        H = None if H is None else _stack(H)
        used = self._bank.correct(floats(innovations), floats(noise), H, gate, weigh_modes)
        if used is None:
            raise np.linalg.LinAlgError("an innovation's covariance is not positive definite")
        return used

    def combined(self) -> tuple[Array, Array]:
        state, covariance = np.empty(len(self._identity)), np.empty(self._identity.shape)
        self._bank.combine(state, covariance)
        return state, covariance


def _stack(matrices: Array) -> Array:
    return floats(matrices if matrices.ndim == 3 else matrices[None])


def make_imm(modes: int, states: int, measured: int) -> Imm:
    core = compiled.CORE
    return Imm(modes, states) if core is None else NativeImm(core, modes, states, measured)


def _restored(belief: Array, states: Array, covariances: Array, measured: int) -> Imm:
    modes, size = states.shape
    imm = make_imm(modes, size, measured)
    imm.restart(states[0], np.zeros((size, size)), belief)
    imm.predict(states, np.zeros((1, size, size)), covariances)
    return imm


def describe_filter() -> str:
    """Which path is in use, and how to get the quick one."""
    if compiled.CORE is None:
        return f"the IMM in Python, as {compiled.ADVICE}"
    return f"the native IMM ({compiled.VARIANT})"
