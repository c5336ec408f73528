"""A multirotor's problem: its hover model, in a frame turned to its heading."""

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.core.system import Dynamics, JumpLinearSystem
from jmls_mpc_ros.vehicles.formulation import Formulation, formulate, riccati_costs
from jmls_mpc_ros.vehicles.multirotor.airframe import MOTORS, Airframe
from jmls_mpc_ros.vehicles.multirotor.heading_frame import HeadingFrame
from jmls_mpc_ros.vehicles.multirotor.hover import analyse_hover
from jmls_mpc_ros.vehicles.rigid_state import PITCH, RIGID_BODY, ROLL, YAW
from jmls_mpc_ros.vehicles.settings import Settings

# A far goal is approached at this share of the speed limit, which leaves the rest for a failure.
_CRUISE_SHARE = 0.7
_LIMIT_GAMMA = 1.0


def flight_formulation(
    airframe: Airframe, system: JumpLinearSystem, settings: Settings, test_thrust: float
) -> Formulation:
    controller, step, size = (
        settings.spec.controller,
        settings.prediction_step,
        len(system.state_names),
    )
    dynamics = system.over(step)
    Q, target, trim = _flight_cost(airframe, settings.Q, test_thrust)
    riccati = Q
    if controller.terminal_cost or controller.speed_limit:
        riccati = riccati_costs(
            dynamics, Q, settings.R, size - 6
        )  # disturbances only move the target
    lead = _lead(dynamics, riccati, settings.R, controller.speed_limit)
    return formulate(
        settings,
        system,
        HeadingFrame(size, airframe.weight, lead),
        (Q, riccati, target, trim),
        _limits(size, controller.tilt_limit, controller.speed_limit),
        _acceleration_noise(size, step, settings.spec.estimator.acceleration_noise),
    )


def _flight_cost(
    airframe: Airframe, state_weight: Array, test_thrust: float
) -> tuple[Array, Array, Array]:
    """Q, target and trim, with p as `HeadingFrame` has it. Both lean into the disturbances."""
    modes, n = len(airframe.effectiveness), RIGID_BODY + airframe.rotor_count + 6
    force = n - 6
    Q = np.zeros((modes, n, n))
    Q[:, :RIGID_BODY, :RIGID_BODY] = state_weight
    trim = np.zeros((modes, airframe.rotor_count, n + 5))
    hovers = [analyse_hover(airframe, mode) for mode in range(modes)]
    test_thrusts = test_thrust * hovers[0].trim
    for mode, hover in enumerate(hovers):
        trim[mode, :, -1] = np.where(airframe.effectiveness[mode] > 0, hover.trim, test_thrusts)
        trim[mode, :, force + 2 : n] = -hover.allocation
        if not hover.keeps_yaw:
            Q[mode, YAW, :] = Q[mode, :, YAW] = 0.0
    target = np.zeros((modes, n, n + 5))
    target[:, [0, 1, 2, YAW], range(n, n + 4)] = 1.0
    target[:, PITCH, force] = -1 / airframe.weight
    target[:, ROLL, force + 1] = 1 / airframe.weight
    target[:, MOTORS] = trim
    return Q, target, trim


def _lead(dynamics: Dynamics, riccati: Array, R: Array, speed_limit: float | None) -> Array:
    """The position error at which the first mode's feedback settles at cruising speed."""
    if speed_limit is None:
        return np.full(3, np.inf)
    A, B, P = dynamics.A[0], dynamics.B[0], riccati[0]
    gains = np.linalg.norm(np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A), axis=0)
    return _CRUISE_SHARE * speed_limit * np.maximum(gains[6:9], 1e-9) / np.maximum(gains[:3], 1e-9)


def _limits(size: int, tilt: float | None, speed: float | None) -> SafeSet:
    limited = [(ROLL, tilt), (PITCH, tilt), (6, speed), (7, speed), (8, speed)]
    states = [state for state, limit in limited if limit is not None]
    bounds = np.array([limit for _, limit in limited if limit is not None])
    return SafeSet(np.eye(size)[states], -bounds, bounds, np.full(len(states), _LIMIT_GAMMA))


def _acceleration_noise(size: int, step: float, deviation: float) -> Array:
    """The covariance that an unmodelled acceleration adds over one prediction step."""
    kicks = np.zeros((3, size))
    kicks[:, :3], kicks[:, 6:9] = step**2 / 2 * np.eye(3), step * np.eye(3)
    return deviation**2 * kicks.T @ kicks
