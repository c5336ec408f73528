"""A linear vehicle's problem: track a state, in the world."""

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.problem import Cost, Targets
from jmls_mpc_ros.core.system import JumpLinearSystem
from jmls_mpc_ros.vehicles.formulation import Formulation, riccati_costs
from jmls_mpc_ros.vehicles.settings import Settings


class LinearFormulation(Formulation):
    def __init__(self, system: JumpLinearSystem, settings: Settings) -> None:
        terminal = Q = np.tile(settings.Q, (len(system.mode_names), 1, 1))
        if settings.spec.controller.terminal_cost:
            dynamics = system.over(settings.prediction_step)
            terminal = riccati_costs(dynamics, Q, settings.R, len(settings.Q))
        super().__init__(system, settings, Cost(Q, terminal, settings.R))
        self._trim_map, self._reference = system.trim_map(), b""

    def targets(self, state: Array, reference: Array) -> Targets:
        if reference.tobytes() != self._reference:
            self._reference = reference.tobytes()
            trim = self._trim_map @ np.append(reference, 1.0)
            self._targets = Targets(reference[None, None], trim[:, None])
        return self._targets
