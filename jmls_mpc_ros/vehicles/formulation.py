"""From the settings to the problem that a controller solves."""

from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg import solve_discrete_are

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.barriers import BarrierRows, Tightening
from jmls_mpc_ros.core.problem import Problem
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.core.system import Dynamics, JumpLinearSystem
from jmls_mpc_ros.vehicles.settings import Settings


class Frame(Protocol):
    axes: Array  # turns world states and barrier normals into the frame; replaced, never edited

    def state(self, world_state: Array) -> Array: ...

    def parameters(self, state: Array, reference: Array) -> Array:
        """p, from a state in the frame and a reference in the world."""


class Formulation(NamedTuple):
    problem: Problem
    frame: Frame
    rows: BarrierRows
    trim: Array  # per mode, the map from p to its trim, whether or not the cost uses it


def formulate(
    settings: Settings,
    system: JumpLinearSystem,
    frame: Frame,
    cost: tuple[Array, Array, Array, Array],
    limits: SafeSet,
    extra_noise: Array | float = 0.0,
) -> Formulation:
    """`cost` is Q, the Riccati cost, target and trim."""
    controller, safe_set, step = (
        settings.spec.controller,
        settings.safe_set,
        settings.prediction_step,
    )
    dynamics, (Q, riccati, target, trim) = system.over(step), cost
    extra = (0, len(system.state_names) - len(settings.Q))
    tightening = None
    if controller.risk is not None:
        process = np.pad(settings.process_noise * (step / system.dt), extra) + extra_noise
        inverse = np.linalg.pinv(system.H[0])
        measured = inverse @ settings.measurement_noise @ inverse.T
        tightening = Tightening(controller.risk, dynamics.A, process, measured)
    padded = np.pad(safe_set.normals, ((0, 0), extra))
    rows = BarrierRows(
        SafeSet(padded, safe_set.lower, safe_set.upper, safe_set.gamma),
        limits,
        tightening,
        controller.reentry,
    )
    gamma = np.tile(rows.all_rows.gamma, (controller.horizon, 1))
    gamma[: round(controller.barrier_lead / step)] = 1.0
    problem = Problem(
        dynamics=dynamics,
        horizon=controller.horizon,
        Q=Q,
        terminal=riccati if controller.terminal_cost else Q,
        R=settings.R,
        target=target,
        trim=trim if controller.inputs_about_trim else np.zeros_like(trim),
        input_min=system.input_min,
        input_max=system.input_max,
        gamma=gamma,
    )
    return Formulation(problem, frame, rows, trim)


def riccati_costs(dynamics: Dynamics, Q: Array, R: Array, size: int) -> Array:
    """Per mode, the infinite-horizon cost of the first `size` states; Q where there is none."""
    costs = Q.copy()
    for A, B, cost in zip(dynamics.A, dynamics.B, costs, strict=True):
        # The slight extra weight keeps an unweighed integrator, such as lost yaw, detectable.
        stage = cost[:size, :size] + 1e-9 * max(cost.max(), 1e-9) * np.eye(size)
        try:
            solution = solve_discrete_are(A[:size, :size], B[:size], stage, R)
        except (np.linalg.LinAlgError, ValueError):
            continue
        # On the edge of stabilisability, what comes back is rounding error.
        if np.linalg.eigvalsh(solution)[0] > -1e-9 and solution.max() < 1e7 * stage.max():
            cost[:size, :size] = solution
    return costs
