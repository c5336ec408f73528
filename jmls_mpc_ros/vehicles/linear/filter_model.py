"""The filter model of a jump linear system."""

import numpy as np

from jmls_mpc_ros.arrays import Array, apply, transposed
from jmls_mpc_ros.core.imm import Imm
from jmls_mpc_ros.core.system import JumpLinearSystem


class LinearFilterModel:
    """`start_covariance` replaces what a first measurement would leave."""

    def __init__(
        self,
        system: JumpLinearSystem,
        process_noise: Array,
        measurement_noise: Array,
        start_covariance: Array | None,
    ) -> None:
        self._system, self._process_noise = system, process_noise
        self._start_covariance = start_covariance
        self.H, self.measurement_noise = system.H, measurement_noise
        self.longest_step = 100 * system.dt  # s; the model cannot bridge a longer gap

    def start(self, measurement: Array, belief: Array) -> tuple[Array, Array]:
        H = self.H[belief.argmax()]
        inverse = np.linalg.pinv(H)
        unseen = np.eye(H.shape[1]) - inverse @ H
        covariance = inverse @ self.measurement_noise @ inverse.T + unseen @ unseen.T
        given = self._start_covariance
        return inverse @ measurement, covariance if given is None else given

    def predict(self, imm: Imm, command: Array | None, dt: float) -> None:
        system = self._system
        if not system.continuous:
            dt = max(1, round(dt / system.dt)) * system.dt
        dynamics = system.over(dt)
        noise = self._process_noise[None] * (dt / system.dt)
        if command is None:
            command = (system.input_max + system.input_min) / 2
            reach = dynamics.B * (system.input_max - command)
            noise = noise + reach @ transposed(reach)
        imm.predict(dynamics.advance(imm.states, command), dynamics.A, noise)

    def innovations(self, imm: Imm, measurement: Array) -> Array:
        return measurement - apply(self.H, imm.states)
