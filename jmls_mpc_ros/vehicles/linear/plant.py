"""A simulated plant that follows its linear model."""

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.system import JumpLinearSystem
from jmls_mpc_ros.vehicles.settings import Settings
from jmls_mpc_ros.vehicles.vehicle import Plant


class LinearPlant(Plant):
    """x+ = A x + B u + c + w in the true mode. It starts under the trim of its first state."""

    def __init__(self, system: JumpLinearSystem, settings: Settings) -> None:
        self._system = system
        self._state = settings.initial_state.copy()
        self.latency = settings.spec.model.latency
        trim = system.trim_map()[settings.initial_mode] @ np.append(self._state, 1.0)
        self.first_input = np.clip(trim, system.input_min, system.input_max)

    def state(self) -> Array:
        return self._state

    def advance(self, duration: float, command: Array, mode: int) -> None:
        self._state = self._system.over(duration).advance(self._state, command)[mode]

    def disturb(self, noise: Array) -> None:
        self._state = self._state + noise
