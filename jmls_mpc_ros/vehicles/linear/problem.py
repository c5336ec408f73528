"""A linear vehicle's problem: track a state, in the world."""

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.core.system import JumpLinearSystem
from jmls_mpc_ros.vehicles.formulation import Formulation, formulate, riccati_costs
from jmls_mpc_ros.vehicles.settings import Settings

_ONE = np.ones(1)


class WorldFrame:
    """A linear model needs no other."""

    def __init__(self, size: int) -> None:
        self.axes = np.eye(size)

    def state(self, world_state: Array) -> Array:
        return world_state

    def parameters(self, state: Array, reference: Array) -> Array:
        return np.concatenate([state, reference, _ONE])


def linear_formulation(system: JumpLinearSystem, settings: Settings) -> Formulation:
    """p is [x; reference state; 1]."""
    modes, n = len(system.mode_names), len(system.state_names)
    target = np.tile(np.eye(n, 2 * n + 1, k=n), (modes, 1, 1))
    trim = np.pad(system.trim_map(), ((0, 0), (0, 0), (n, 0)))
    riccati = Q = np.tile(settings.Q, (modes, 1, 1))
    if settings.spec.controller.terminal_cost:
        riccati = riccati_costs(system.over(settings.prediction_step), Q, settings.R, n)
    no_limits = SafeSet(np.zeros((0, n)), *np.zeros((3, 0)))
    return formulate(settings, system, WorldFrame(n), (Q, riccati, target, trim), no_limits)
