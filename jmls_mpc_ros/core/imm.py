"""The interacting multiple model filter (Blom and Bar-Shalom, 1988), over stacks of modes."""

import numpy as np

from jmls_mpc_ros.arrays import Array, apply, transposed

# A mode that can be reached keeps at least this probability, so evidence can bring it back.
_LOG_SMALLEST = np.log(1e-300)


class Imm:
    """One Kalman filter per mode. A cycle is `mix`, `predict`, `correct`."""

    def __init__(self, state: Array, covariance: Array, belief: Array) -> None:
        self.belief = belief.copy()
        self.states = np.tile(state, (len(belief), 1))
        self.covariances = np.tile(covariance, (len(belief), 1, 1))
        self._identity = np.eye(len(state))

    def mix(self, transition: Array) -> None:
        """Start each mode from the modes that may have jumped to it."""
        joint = transition.T * self.belief
        predicted = joint.sum(axis=1)
        # A mode that cannot be reached stays at zero, and follows the overall estimate.
        joint[predicted == 0] = self.belief
        self.states, self.covariances = self._blend(joint / joint.sum(axis=1, keepdims=True))
        self.belief = predicted

    def predict(self, states: Array, jacobians: Array, noise: Array) -> None:
        self.states = states
        self.covariances = jacobians @ self.covariances @ transposed(jacobians) + noise

    def correct(
        self, innovations: Array, H: Array, noise: Array, gate: float, weigh_modes: bool = True
    ) -> bool:
        """Fold in a measurement, unless it is over `gate` standard deviations from every mode."""
        cross = H @ self.covariances
        factor = np.linalg.cholesky(cross @ transposed(H) + noise)
        whiten = np.linalg.inv(factor)
        whitened = apply(whiten, innovations)
        distances = (whitened * whitened).sum(axis=1)
        reachable = self.belief > 0
        if not distances[reachable].min() <= gate**2:
            return False

        gain = transposed(whiten @ cross) @ whiten
        self.states = self.states + apply(gain, innovations)
        # Joseph's form stays positive definite under rounding.
        keep = self._identity - gain @ H
        covariances = keep @ self.covariances @ transposed(keep) + gain @ noise @ transposed(gain)
        self.covariances = (covariances + transposed(covariances)) / 2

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
        within = weights @ self.covariances.reshape(len(self.states), -1)
        between = transposed(spread * weights[:, :, None]) @ spread
        return means, within.reshape(between.shape) + between
